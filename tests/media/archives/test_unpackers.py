"""gzip, bzip2, xz, zip and tar."""

import bz2
import gzip
import io
import lzma
import os
import random
import subprocess
import tarfile
import zipfile
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mediavol as api
from tests.media.archives.build import contents, flipped, opened, rules, tape_of, tarred, zipped
from tests.media.tape import build as tapes
from tests.support import mediavol, need_tool

FILES = {
    "a.txt": b"first\n" * 300,
    "docs/Grüße.bin": random.Random(2).randbytes(3000),
    "docs/empty": b"",
    "z": b"z" * 700,
}
COMPRESSORS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lambda data: lzma.compress(data, preset=0)}
METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]


class Pipe(io.BytesIO):
    def seek(self, *_):
        raise OSError


def streamed(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(pipe := Pipe(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return pipe.getvalue()


@pytest.mark.parametrize("suffix", COMPRESSORS)
def test_streams_that_follow_each_other_are_one_file(suffix):
    pack, long = COMPRESSORS[suffix], b"long " * 500_000
    files, _, report = contents(pack(long) + pack(b"") + pack(b"end") + bytes(700), f"notes.txt.{suffix}")
    assert files == {"notes.txt": long + b"end"} and not list(report)
    assert rules(contents(pack(b"text") + b"junk")[2]) == {(None, "archive.after-end")}


PACKERS = {
    **{f"zip {method}": lambda files, method=method: zipped(files, method) for method in METHODS},
    "zip to a pipe": streamed,
    "tar": tarred,
    **{f"tar.{suffix}": lambda files, pack=pack: pack(tarred(files)) for suffix, pack in COMPRESSORS.items()},
}


@pytest.mark.parametrize("kind", PACKERS)
def test_damage_never_passes_for_a_whole_file(kind):
    data = PACKERS[kind](FILES)
    files, _, report = contents(data)
    assert files == FILES and not list(report)
    end = len(data.rstrip(b"\0")) if kind == "tar" else len(data) - 23
    cut = [data[:size] for size in range(520, end, 211)]
    for broken in cut + [flipped(data, at) for at in range(60, end, 211) if kind != "tar"]:
        files, _, report = contents(broken)
        files.pop("source", None)
        assert set(files.values()) <= set(FILES.values())
        assert len(files) == len(FILES) or list(report)


@pytest.mark.parametrize("pack", [zipped, streamed, lambda files: streamed(files, zipfile.ZIP_STORED), tarred])
def test_a_cut_archive_gives_the_files_before_the_cut(pack):
    data = pack(FILES | {"last": random.Random(3).randbytes(40_000)})
    files, damaged, report = contents(data[:-20_000])
    assert (files, damaged) == (FILES, ["last"]) and ("last", "archive.truncated") in rules(report)


def test_a_cut_zip_is_not_taken_for_the_zip_within_it():
    data = zipped({"first": b"1", "inner.zip": zipped({"x": b"x"}), "last": bytes(900)}, zipfile.ZIP_STORED)
    assert contents(data[:-700])[:2] == ({"first": b"1", "inner.zip/x": b"x"}, ["last"])


def test_a_wrong_checksum_refuses_even_the_first_byte_but_gives_all_to_salvage():
    data = gzip.compress(FILES["a.txt"])
    with opened(flipped(data, len(data) - 6), "a.gz") as volume:
        with pytest.raises(api.DamagedError, match="any byte may be wrong"):
            volume.open("a").read(1)
        assert volume.open("a", salvage=True).read() == FILES["a.txt"]


def test_a_broken_tar_header_costs_one_file():
    data = tarred(FILES)
    files, _, report = contents(flipped(data, data.index(b"docs/Gr")))
    assert list(files) == ["a.txt", "docs/empty", "z"] and rules(report) == {(None, "archive.structure")}


@pytest.mark.parametrize(("pack", "sound"), [(tarred, ["a.txt", "docs/empty", "z"]), (zipped, list(FILES))])
def test_a_bad_block_of_the_tape_costs_only_the_files_that_it_may_have_changed(pack, sound):
    data = pack(FILES)
    blocks = [data[at : at + 512] for at in range(0, len(data), 512)]
    hit = data.index(FILES["docs/Grüße.bin"][1500:1520]) // 512
    blocks[hit] = tapes.Bad(blocks[hit])
    files, _, report = contents(tapes.simh(tapes.tape(tapes.file("BOX", blocks))))
    assert files == {f"BOX/{name}": FILES[name] for name in sound} and ("BOX", "tape.bad-block") in rules(report)


@pytest.mark.parametrize("format", ["v7", "ustar", "gnu", "pax"])
def test_what_gnu_tar_writes(format, tmp_path):
    name = {"v7": "dir/file", "ustar": "dir/" + "d" * 90 + "/" + "f" * 90}.get(format, "dir/" + "ä" * 110)
    (path := tmp_path / "in" / name).parent.mkdir(parents=True)
    path.write_bytes(b"content")
    os.utime(path, (10**9, 10**9))
    os.link(path, tmp_path / "in/same")
    (tmp_path / "in/link").symlink_to("/etc/passwd")
    (tmp_path / "in/empty").mkdir()
    command = [
        need_tool("tar", "tar"),
        "-c",
        f"--format={format}",
        "-C",
        tmp_path / "in",
        "./same",
        "dir",
        "link",
        "empty",
    ]
    with opened(subprocess.run(command, check=True, capture_output=True).stdout) as volume:
        assert {entry.name: volume.open(entry.name).read() for entry in volume.entries()} == dict.fromkeys(
            ["same", name], b"content"
        )
        assert volume.entry(name).modified == datetime.fromtimestamp(10**9) and "empty" in volume.directories()
        assert [finding.message for finding in volume.notices] == [
            "link is left out: it is a symbolic link to /etc/passwd"
        ]


def test_a_zip_that_cannot_be_read_stays_a_file_and_says_why():
    data = bytearray(zipped({"OLD.DOC": b"text" * 9}))
    data[data.index(b"PK\1\2") + 10] = 6
    files, _, report = contents(tape_of({"BOX": bytes(data)}))
    assert files == {"BOX": data} and "Implode" in str(*report) and report.ok
    data[data.index(b"PK\1\2") + 8] |= 1
    files, _, report = contents(bytes(data))
    assert files == {"source": data} and "OLD.DOC is left out: it is encrypted" in str(report.findings)


def test_names_in_a_dos_zip():
    data = zipped({"DOCS\\GRxN.TXT": b"1"}).replace(b"GRxN", "GRÜN".encode("cp437"))
    assert list(contents(data)[0]) == ["DOCS/GRÜN.TXT"]
    assert list(contents(data, codepage="866")[0]) == ["DOCS/GRЪN.TXT"]


PARTS = st.sampled_from(["..", ".", "", "a", "A", "a~2", ".views", " ", "\\", "x" * 300, "\n", "/".join("b" * 60)])


@settings(max_examples=25)
@given(
    st.sets(st.lists(PARTS, max_size=5).map(lambda parts: "/".join([*parts, "a"])), min_size=1, max_size=5),
    st.booleans(),
)
def test_no_name_leads_out_of_the_target_or_onto_another_file(tmp_path_factory, names, as_zip):
    files = {name: str(number).encode() for number, name in enumerate(sorted(names))}
    folder = tmp_path_factory.mktemp("names")
    (folder / "box").write_bytes(zipped(files) if as_zip else tarred(files, tarfile.PAX_FORMAT))
    mediavol("extract", folder / "box", folder / "1/2/out", "--deep", status=0)
    written = [path for path in folder.rglob("*") if path.is_file() and path.name != "box"]
    assert all(path.is_relative_to(folder / "1/2/out") for path in written)
    assert sorted(path.read_bytes() for path in written) == sorted(files.values())
