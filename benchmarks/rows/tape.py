"""Extracting and listing large tapes, beside Hercules' hetget and hetmap."""

import filecmp
import random
import re
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from pathlib import Path

import mediavol
from benchmarks.row import MEDIAVOL, Match, Row

_WORDS = "ACCOUNT BALANCE CREDIT DEBIT INTEREST LEDGER PAYMENT SAMPLE STREET TRANSFER EUR DEM OF TO".split()  # noqa: SIM905


def _records(shortest: int, longest: int) -> Iterator[bytes]:
    """Words and figures in EBCDIC, which compress about as well as business data does."""
    rng = random.Random(1)

    def record() -> bytes:
        words = (rng.choice(_WORDS) if rng.random() < 0.7 else str(rng.randrange(10**7)) for _ in range(longest // 3))
        return " ".join(words)[: rng.randint(shortest, longest)].encode("cp037")

    return cycle([record() for _ in range(20011)])


def _tape(folder: Path, name: str, size: float, recfm: str) -> Path:
    path = folder / name
    if not path.exists():
        draft = path.with_stem("draft")
        mediavol.create(draft, "tape", volume_id="BENCH", force=True)
        with mediavol.open(draft, "w") as volume:
            if recfm == "FB":
                volume.put("DATA", islice(_records(80, 80), int(size / 80)), recfm="FB", lrecl=80)
            else:
                volume.put("DATA", islice(_records(90, 250), int(size / 170)), recfm="VB", lrecl=254)
        draft.rename(path)
    return path


def _same_file(ours: Path, peer: Path) -> bool:
    return filecmp.cmp(ours / "out" / "DATA", peer / "DATA", shallow=False)


def _extract(
    name: str, size: float, recfm: str, ours: tuple[str, ...], peer: tuple[str, ...]
) -> Callable[[Path, float], Match]:
    def prepare(folder: Path, scale: float) -> Match:
        tape = _tape(folder, name, size * scale, recfm)
        return Match([MEDIAVOL, "extract", tape, "out", *ours], ["hetget", *peer, tape, "DATA", "1"], _same_file)

    return prepare


def _list(folder: Path, scale: float) -> Match:
    def agree(ours: Path, peer: Path) -> bool:
        size = re.search(r"^DATA +([0-9]+)", (ours / "stdout").read_text(), re.MULTILINE)
        return size is not None and f"Uncompressed bytes  : {size[1]}\n" in (peer / "stdout").read_text()

    tape = _tape(folder, "fb.aws", 500e6 * scale, "FB")
    return Match([MEDIAVOL, "ls", tape], ["hetmap", tape], agree)


ROWS = [
    Row("tape-fb", "extract 500 MB, FB 80, AWS", "hetget", 0.75, _extract("fb.aws", 500e6, "FB", (), ())),
    Row("tape-text", "the same with --text", "hetget -a", 0.4, _extract("fb.aws", 500e6, "FB", ("--text",), ("-a",))),
    Row(
        "tape-vb",
        "extract 500 MB, VB records of about 170 bytes",
        "hetget -u",
        1.2,
        _extract("vb.aws", 500e6, "VB", (), ("-u",)),
    ),
    Row(
        "tape-het", "extract 200 MB, VB, HET with zlib", "hetget -u", 1.2, _extract("vb.het", 200e6, "VB", (), ("-u",))
    ),
    Row("tape-list", "list that 500 MB FB tape", "hetmap", 2.5, _list),
]
