"""--deep through each way in."""

import gzip
import os
import subprocess

import pytest

import mediavol as api
from mediavol.media.driver import Medium
from mediavol.service.describing import holding_more
from tests.media.archives.build import (
    Library,
    cards,
    contents,
    opened,
    rules,
    spanned,
    tape_of,
    tarred,
    unload_file,
    zipped,
)
from tests.media.tape import build as tapes
from tests.service.http.conftest import payroll, serve  # noqa: F401
from tests.service.mount.conftest import binding, mount  # noqa: F401
from tests.support import COMMAND, mediavol, need_module

LIBRARY = Library({"ABEND": cards("ABEND", 5), "NOTE": [b"a needle in ASCII".ljust(80)]})
TAPE = tapes.aws(
    tapes.tape(unload_file("SYS1.MACLIB", spanned(LIBRARY.records())), tapes.file("PLAIN", [b"x"], sequence=2))
)


@pytest.fixture
def tape(tmp_path):
    (tmp_path / "a.aws").write_bytes(TAPE)
    return tmp_path / "a.aws"


def diskette(folder, files):
    api.create(folder / "d.img", "360k", volume_id="123456", force=True)
    with api.open(folder / "d.img", "w") as volume:
        for name, data in files.items():
            volume.put(name, data)
    return (folder / "d.img").read_bytes()


def names(*arguments):
    return [file["name"] for file in mediavol("ls", *arguments, "--json", status=0).json()["files"]]


def test_ls_notes_that_there_is_more_only_where_there_is(tape, tmp_path):
    assert names(tape) == ["SYS1.MACLIB", "PLAIN"]
    assert mediavol("ls", tape).stderr.endswith("more inside, as in SYS1.MACLIB; --deep shows it\n")
    assert names(tape, "--deep") == ["SYS1.MACLIB/ABEND", "SYS1.MACLIB/NOTE", "PLAIN"]
    assert not mediavol("ls", tape, "--deep").stderr
    diskette(tmp_path, {f"F{number}": b"text" for number in range(40)} | {"LAST.ZIP": zipped({"a": b"a"})})
    assert "LAST.ZIP" in mediavol("ls", tmp_path / "d.img").stderr
    diskette(tmp_path, {"FALSE.ZIP": b"text"})
    assert not mediavol("ls", tmp_path / "d.img").stderr


def test_neither_a_card_nor_a_drive_is_looked_into(card_set, tape, monkeypatch):
    with api.open(card_set / "egk_g21.xml") as card, api.open(tape) as drive:
        for kind in Medium.__subclasses__():
            monkeypatch.setattr(kind, "chunks", lambda *_: pytest.fail("it was read"))
        assert holding_more(card, str(card_set / "egk_g21.xml")) is None
        assert holding_more(drive, "/dev/nst0") is None
        with api.open(card_set / "egk_g21.xml", deep=True) as deep:
            assert rules(deep.notices) == {(None, "file.option-unused")}


def test_an_inner_card_image_gets_no_pin(card_set):
    data = zipped({"a.xml": (card_set / "egk_g21.xml").read_bytes(), "note": b"n"})
    with opened(data, auth=card_set / "hba_doctor.xml", ask_pin=lambda _: pytest.fail("a PIN was asked for")) as volume:
        assert b"Mustermann" in volume.open("a.xml/PD.xml").read()
        with pytest.raises(api.AccessDeniedError):
            volume.open("a.xml/NFD.xml")


def test_a_folder_is_extracted_by_its_name_and_its_own_bytes_are_still_read(tape, tmp_path):
    mediavol("extract", tape, tmp_path / "out", "sys1.maclib", "--deep", status=0)
    assert os.listdir(tmp_path / "out") == ["SYS1.MACLIB"]
    assert sorted(os.listdir(tmp_path / "out/SYS1.MACLIB")) == ["ABEND", "NOTE"]
    assert mediavol("cat", tape, "SYS1.MACLIB", "--deep", status=0).stdout == b"".join(LIBRARY.records())


def test_images_within_images(tmp_path):
    data = tape_of({"DISK": gzip.compress(diskette(tmp_path, {"REELS/A.AWS": TAPE, "ZEROS": bytes(8)}))})
    with opened(data) as volume:
        assert volume.directories() == [
            "DISK",
            "DISK/DISK",
            "DISK/DISK/REELS",
            "DISK/DISK/REELS/A.AWS",
            "DISK/DISK/REELS/A.AWS/SYS1.MACLIB",
        ]
        assert list(volume.records("DISK/DISK/REELS/A.AWS/SYS1.MACLIB/ABEND")) == cards("ABEND", 5)
        assert volume.open("DISK/DISK/ZEROS").read() == bytes(8) and not list(api.check(volume))


def test_it_only_reads(tape):
    with pytest.raises(api.ReadOnlyError):
        api.open(tape, "w", deep=True)
    with api.open(tape, deep=True) as volume, pytest.raises(api.ReadOnlyError):
        volume.put("SYS1.MACLIB/NEW", b"new")


def test_what_cannot_be_opened_is_told_and_stays_a_file():
    files = {"UNLOAD": LIBRARY.records()[0], "BLANK": bytes(368_640), "SOUND": zipped({"a": b"a"})}
    sound, _, report = contents(tape_of(files))
    assert sound == {"UNLOAD": files["UNLOAD"], "BLANK": files["BLANK"], "SOUND/a": b"a"}
    assert [(one.severity, one.file, one.rule) for one in report] == [
        ("error", "UNLOAD", "archive.not-opened"),
        ("warning", "BLANK", "archive.not-opened"),
    ]


def test_a_broken_tape_without_labels_is_believed_only_by_its_name():
    data = tapes.simh([b"odd" * 9]) + b"no frame at all" * 9 + tapes.simh([b"more" * 9] * 4)
    files, damaged, _ = contents(zipped({"program.so": data, "reel.tap": data}))
    assert (files, damaged) == ({"program.so": data}, ["reel.tap/FILE0001"])


def test_inner_damage_is_told_under_the_inner_name(tmp_path):
    bad = tapes.simh(tapes.tape(tapes.file("BAD", [tapes.Bad(b"data")]), tapes.file("GOOD", [b"good"], sequence=2)))
    (path := tmp_path / "box.zip").write_bytes(zipped({"in/a.tap": bad, "note": b"n"}))
    findings = mediavol("check", path, "--deep", "--json", status=1).json()["findings"]
    assert [(one["file"], one["rule"]) for one in findings] == [("in/a.tap/BAD", "tape.bad-block")]
    assert mediavol("cat", path, "in/a.tap/BAD", "--deep", status=1).stdout == b"data"
    assert not mediavol("cat", path, "in/a.tap/GOOD", "--deep", status=0).stderr


def test_a_format_is_judged_by_the_rules_of_the_medium_that_it_lies_on(payroll, tmp_path):  # noqa: F811
    (tape := tmp_path / "pay.aws").write_bytes(payroll)
    payments = mediavol("cat", tape, "DTAUS").stdout
    mediavol(
        "dtaus",
        "write",
        tape,
        tmp_path / "pay.img",
        "--medium",
        "360k",
        "--volume-id",
        "123456",
        status=0,
    )
    with api.open(tmp_path / "pay.img", "w") as volume:
        volume.put("NOTES.ZIP", zipped({"a": b"a"}))
    files = {"pay.aws": payroll, "pay.img": (tmp_path / "pay.img").read_bytes()}
    (tmp_path / "box.tar").write_bytes(tarred(files | {"wrong.aws": tape_of({"OTHER": payments})}))
    checked = mediavol("check", tmp_path / "box.tar", "--deep", "--json", status=1).json()
    assert list(checked["formats"].values()) == ["dtaus"] * 3
    assert {one["file"] for one in checked["findings"] if one["severity"] == "error"} == {"wrong.aws/OTHER"}
    shown = mediavol("show", tmp_path / "box.tar", "pay.aws/DTAUS", "--deep", "--as", "csv", status=0)
    assert shown.stdout == mediavol("show", tape, "--as", "csv").stdout


def test_a_pipe():
    done = subprocess.run(
        [*COMMAND, "cat", "/dev/stdin", "stdin/a", "--deep"], input=zipped({"a": b"text"}), capture_output=True
    )
    assert done.stdout == b"text"


def test_fsspec(tape):
    need_module("fsspec", "fsspec")
    import fsspec

    system = fsspec.filesystem("mediavol", fo=str(tape), deep=True, text=True, trim=True)
    assert system.isdir("SYS1.MACLIB") and system.glob("*/A*") == ["SYS1.MACLIB/ABEND"]
    assert system.cat("SYS1.MACLIB/ABEND").startswith(b"ABEND LINE 0\n")


def test_the_server(serve, tmp_path):  # noqa: F811
    (tmp_path / "box.zip").write_bytes(zipped({"a.aws": TAPE, "note": b"n"}))
    client = serve(tmp_path, deep=True)
    (url,) = (volume["links"]["self"] for volume in client.get("/api/volumes").json()["volumes"])
    assert client.get(f"{url}/files").json()["files"][0]["name"] == "a.aws/SYS1.MACLIB/ABEND"
    part = client.get(f"{url}/files/a.aws/SYS1.MACLIB/ABEND", headers={"Range": "bytes=80-159"})
    assert part.content == cards("ABEND", 2)[1]
    assert client.get(f"{url}/picture").is_success and client.get(f"{url}/findings").json()["ok"]


@pytest.mark.parametrize("binding", ["mfusepy-libfuse3"], indirect=True)
def test_grep_finds_a_member_through_a_mount_of_a_tape_in_a_tgz(mount, tmp_path):  # noqa: F811
    (tmp_path / "a.tgz").write_bytes(gzip.compress(tarred({"a.aws": TAPE})))
    folder = mount(tmp_path / "a.tgz", "--deep").path

    def grep(text):
        return subprocess.run(["grep", "-rl", text, "."], cwd=folder, capture_output=True, text=True, check=True).stdout

    assert "./SYS1.MACLIB/NOTE" in grep("a needle").split()
    assert grep("ABEND LINE 3") == "./.views/SYS1.MACLIB/ABEND.txt\n"
