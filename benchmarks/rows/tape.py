"""Extracting, listing and writing large tapes of every ordinary shape, beside Hercules' hetget and hetmap."""

import filecmp
import hashlib
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.row import MEDIAVOL, Match, Row
from benchmarks.tapes import lines, tape
from mediavol.media import rdw
from mediavol.media.chunk import Bytes

Prepare = Callable[[Path, float], Match]

_PUT = '"$1" create new.aws --medium tape --volume-id BENCH && "$1" put new.aws "${@:2}" --name DATA'
_MOUNTED = """
mkdir mnt
"$1" mount "$2" mnt &
until [ -e mnt/DATA ]; do kill -0 $! || exit 1; sleep 0.005; done
"$3" -c "$4"
fusermount3 -u mnt
wait $!
"""
_READS = """
import os, random
file, rng = os.open("mnt/DATA", os.O_RDONLY), random.Random(1)
for at in (rng.randrange(os.fstat(file).st_size - 4096) for _ in range(100)):
    print(at, os.pread(file, 4096, at).hex())
"""


def _pieces(path: Path) -> Iterator[bytes]:
    with open(path, "rb") as file:
        yield from iter(partial(file.read, 1 << 20), b"")


def _digest(pieces: Iterable[Bytes]) -> bytes:
    digest = hashlib.sha1()
    for piece in pieces:
        digest.update(piece)
    return digest.digest()


def _same_file(ours: Path, peer: Path) -> bool:
    return filecmp.cmp(ours / "out" / "DATA", peer / "DATA", shallow=False)


def _same_records(ours: Path, peer: Path) -> bool:
    return _digest(chunk.data for chunk in rdw.to_chunks(_pieces(ours / "out" / "DATA"))) == _digest(
        _pieces(peer / "DATA")
    )


def _same_text(ours: Path, peer: Path) -> bool:
    """The two show packed fields in ways of their own. hetget gives a byte for each, even if that ends a line."""
    with open(ours / "out" / "DATA", "rb") as mine, open(peer / "DATA", "rb") as theirs:
        return all(line[:64] == theirs.read(81)[:64] for line in mine) and not theirs.read(1)


def _extract(name: str, size: float, ours: str, peer: str, agree: Callable[[Path, Path], bool] = _same_file) -> Prepare:
    def prepare(folder: Path, scale: float) -> Match:
        image = tape(folder, name, size * scale)
        return Match(
            [MEDIAVOL, "extract", image, "out", *ours.split()], ["hetget", *peer.split(), image, "DATA", "1"], agree
        )

    return prepare


def _same_listing(ours: Path, peer: Path) -> bool:
    """hetmap counts the descriptor words among the bytes."""
    files = re.findall(r"^(DATA[0-9]*) +([0-9]+) +\S+ +(\w+)", (ours / "stdout").read_text(), re.MULTILINE)
    mapped = (peer / "stdout").read_text()
    sizes = map(int, re.findall(r"Uncompressed bytes +: ([0-9]+)", mapped)[1::3])
    names = list(dict.fromkeys(re.findall(r"Dataset ID +: '(\w+)", mapped)))
    return [name for name, _, _ in files] == names and all(
        whole * (1 if form == "FB" else 0.97) <= int(size) <= whole
        for (_, size, form), whole in zip(files, sizes, strict=False)
    )


def _list(name: str) -> Prepare:
    def prepare(folder: Path, scale: float) -> Match:
        image = tape(folder, name, 500e6 * scale)
        return Match([MEDIAVOL, "ls", image], ["hetmap", image], _same_listing)

    return prepare


def _list_many(folder: Path, scale: float) -> Match:
    image = tape(folder, "fb.aws", 0, int(5000 * min(scale, 1.99)))  # a label numbers 9,999 files
    return Match([MEDIAVOL, "ls", image], ["hetmap", image], _same_listing)


def _first_of_many(folder: Path, scale: float) -> Match:
    ours, peer = (tape(folder, "fb.aws", 0, files) for files in (int(5000 * min(scale, 1.99)), 1))
    return Match(
        [MEDIAVOL, "cat", ours, "DATA"],
        [MEDIAVOL, "cat", peer, "DATA"],
        lambda *folders: all((one / "stdout").read_bytes() == b"\xc1" * 800 for one in folders),
    )


def _random_reads(folder: Path, scale: float) -> Match:
    images = [tape(folder, name, 300e6 * scale) for name in ("vbs.aws", "fb.aws")]

    def read_right(image: Path, result: Path) -> bool:
        subprocess.run(["hetget", "-u", image, result / "DATA", "1"], check=True, capture_output=True)
        reads = [line.split() for line in (result / "stdout").read_text().splitlines()]
        with open(result / "DATA", "rb") as file:
            return [file.read(4096).hex() for at, _ in reads if file.seek(int(at)) >= 0] == [data for _, data in reads]

    ours, peer = (["bash", "-c", _MOUNTED, "-", MEDIAVOL, str(image), sys.executable, _READS] for image in images)
    return Match(ours, peer, lambda *folders: all(map(read_right, images, folders)))


def _was_put(ours: Path, peer: Path) -> bool:
    subprocess.run(["hetget", "-u", ours / "new.aws", ours / "DATA", "1"], check=True, capture_output=True)
    return filecmp.cmp(ours / "DATA", peer / "DATA", shallow=False)


def _put_text(folder: Path, scale: float) -> Match:
    text = "".join(f"{line}\n" for line in lines(20, 72)).encode()
    with open(path := folder / "lines.txt", "wb") as file:
        file.writelines([text] * max(1, round(100e6 * scale / len(text))))
    return Match(
        ["bash", "-c", _PUT, "-", MEDIAVOL, path, "--text", "--recfm", "FB", "--lrecl", "80"],
        ["dd", f"if={path}", "of=DATA", "bs=1M", "cbs=80", "conv=ebcdic,block,fsync"],
        _was_put,
    )


def _put_rdw(folder: Path, scale: float) -> Match:
    image = tape(folder, "vb.aws", 100e6 * scale)
    with open(path := folder / "records.rdw", "wb") as file:
        subprocess.run([MEDIAVOL, "cat", image, "DATA", "--rdw"], stdout=file, check=True)
    ours = ["bash", "-c", _PUT, "-", MEDIAVOL, str(path), "--rdw", "--recfm", "VB", "--lrecl", "254"]
    return Match(ours, ["hetget", "-u", image, "DATA", "1"], _was_put)


ROWS = [
    Row("tape-fb", "extract 500 MB, FB 80, AWS", "`hetget`", 0.75, _extract("fb.aws", 500e6, "", "")),
    Row("tape-text", "the same with `--text`", "`hetget -a`", 0.4, _extract("fb.aws", 500e6, "--text", "-a")),
    Row(
        "tape-packed",
        "`--text`, 300 MB of records with packed fields",
        "`hetget -a`",
        0.4,
        _extract("packed.aws", 300e6, "--text", "-a", _same_text),
    ),
    Row(
        "tape-trim",
        "`--text --trim --encoding cp273`, 300 MB",
        "`hetget -a -s`",
        0.4,
        _extract("padded.aws", 300e6, "--text --trim --encoding cp273", "-a -s"),
    ),
    Row("tape-cards", "extract 300 MB of unblocked cards", "`hetget`", 1.0, _extract("cards.aws", 300e6, "", "")),
    Row("tape-vb", "extract 500 MB, VB of about 170 bytes", "`hetget -u`", 0.8, _extract("vb.aws", 500e6, "", "-u")),
    Row("tape-v", "extract 300 MB, unblocked V", "`hetget -u`", 1.0, _extract("v.aws", 300e6, "", "-u")),
    Row("tape-vbs", "extract 300 MB, VBS", "`hetget -u`", 1.0, _extract("vbs.aws", 300e6, "", "-u")),
    Row("tape-het", "extract 200 MB, VB, HET with zlib", "`hetget -u`", 0.8, _extract("vb.het", 200e6, "", "-u")),
    Row(
        "tape-rdw",
        "extract 500 MB, VB, with `--rdw`",
        "`hetget -u`",
        1.0,
        _extract("vb.aws", 500e6, "--rdw", "-u", _same_records),
    ),
    Row("tape-list-fb", "`ls` of 500 MB, FB", "`hetmap`", 2, _list("fb.aws")),
    Row("tape-list-vb", "`ls` of 500 MB, VB", "`hetmap`", 4, _list("vb.aws")),
    Row("tape-many-list", "`ls` of a tape of 5,000 files", "`hetmap`", None, _list_many),
    Row("tape-many-cat", "`cat` of the first of them", "the same on a tape of one", None, _first_of_many),
    Row("tape-random", "mount 300 MB, VBS, and read in 100 places", "the same in FB", 2, _random_reads),
    Row("tape-put-text", "`put --text` of 100 MB as FB 80", "`dd conv=ebcdic,block`", None, _put_text),
    Row("tape-put-rdw", "`put --rdw` of 100 MB as VB", "`hetget -u` reading it", None, _put_rdw),
]
