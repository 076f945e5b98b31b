"""Each unpacker, as a source of its own and within a tape."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
from contextlib import suppress

import mediavol
from mediavol.media.volume import access
from mediavol.service import jsonstream
from mediavol.service.describing import listing
from tests.fuzz.target import Target
from tests.media.archives.build import Library, cards, netdata, sent, spanned, tape_of, tarred, zipped
from tests.media.tape.build import aws, rdw

FILES = {"a": b"first" * 9, "dir/" + "long" * 30: b"second"}
FIXED = Library({"B": cards("B", 4), "A": [], "C": cards("C", 1)}, aliases=[("D", "B")], statistics=True, tracks=2)
VARIABLE = Library({"A": [b"one", b"two", b"three"]}, "VB", per_record=2)


def run(data, folder):
    (folder / "input").write_bytes(data)
    with suppress(mediavol.MediaError), mediavol.open(folder / "input") as volume:
        volume.entries()
    with mediavol.open(folder / "input", deep=True) as volume:
        list(jsonstream.dump(listing(volume)))
        access(volume).picture()
        folders = volume.directories()
        for entry in volume.entries()[:50]:
            assert not {"", ".", ".."} & set(entry.name.split("/")) and entry.name not in folders
            assert len(volume.open(entry.name, salvage=entry.damaged).read()) == entry.size
            assert entry.timestamp is None or isinstance(entry.timestamp, float)
            with suppress(mediavol.DamagedError):
                assert sum(map(len, volume.records(entry.name))) == entry.size


def compressed_seeds(_folder):
    packers = (gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0))
    return [pack(data) for pack in packers for data in (b"text", tarred(FILES), tape_of({"A": b"a"}))]


def zip_seeds(_folder):
    methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
    return [*(zipped(FILES, method) for method in methods), tape_of({"BOX": zipped({"a.aws": tape_of({"A": b"a"})})})]


def run_tar(data, folder):
    """Each block that looks like a header gets a right checksum, so that a change reaches its fields."""
    blocks = [bytearray(data[at : at + 512]) for at in range(0, len(data), 512)]
    for block in blocks:
        if block.startswith(b"ustar", 257):
            block[148:156] = b"%06o\0 " % (sum(block[:148]) + 256 + sum(block[156:]))
    run(b"".join(blocks), folder)


def tar_seeds(_folder):
    return [tarred(FILES, format)[:4096] for format in (tarfile.GNU_FORMAT, tarfile.PAX_FORMAT)]


def unload_seeds(_folder):
    forms = (b"".join, lambda records: b"".join(map(rdw, records)), lambda records: aws([*spanned(records, 200), None]))
    return [form(library.records()) for form in forms for library in (FIXED, VARIABLE)]


def netdata_seeds(_folder):
    return [FIXED.transmitted(), netdata(sent(None, [b"note", b""], "VB"), sent("A.B", cards("A", 4)))]


TARGETS = [
    Target("archive-compressed", compressed_seeds, run),
    Target("archive-zip", zip_seeds, run),
    Target("archive-tar", tar_seeds, run_tar),
    Target("archive-iebcopy", unload_seeds, run),
    Target("archive-netdata", netdata_seeds, run),
]
