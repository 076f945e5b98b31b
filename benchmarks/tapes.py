"""Large tapes for the benchmarks, made quickly by repeating a few megabytes of blocks."""

import random
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path

from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload
from mediavol.media.tape import containers
from mediavol.media.tape.blocks import Item, Mark
from mediavol.media.tape.labels.ibm_iso import IbmIso
from mediavol.media.tape.labels.sections import FileLabel
from mediavol.media.tape.records import blocking, recfm

_WORDS = "ACCOUNT BALANCE CREDIT DEBIT INTEREST LEDGER PAYMENT SAMPLE STREET TRANSFER EUR DEM OF TO".split()  # noqa: SIM905

# The record format and length, and the lengths of the text in a record
_SHAPES = {
    "fb": ("FB", 80, 80, 80),
    "packed": ("FB", 80, 64, 64),
    "padded": ("FB", 80, 20, 72),
    "cards": ("F", 80, 80, 80),
    "vb": ("VB", 254, 90, 250),
    "v": ("V", 254, 90, 250),
    "vbs": ("VBS", 254, 90, 250),
}


def lines(shortest: int, longest: int) -> list[str]:
    """Words and figures, which compress about as well as business data does."""
    rng = random.Random(1)
    text = " ".join(rng.choice(_WORDS) if rng.random() < 0.7 else str(rng.randrange(10**7)) for _ in range(800_000))
    return [text[at : at + rng.randint(shortest, longest)] for at in range(0, 409 * 49 * longest, longest)]


def _records(shape: str) -> list[bytes]:
    records, rng = [line.encode("cp037") for line in lines(*_SHAPES[shape][2:])], random.Random(2)
    if shape == "packed":
        return [record + bytes.fromhex(f"{rng.randrange(10**9):015}c{rng.randrange(10**6):015}d") for record in records]
    return [record.ljust(80, b"\x40") for record in records]


def tape(folder: Path, name: str, size: float, files: int = 1) -> Path:
    """`name` is a shape and an extension. The first file is DATA; each has about `size` bytes, or else one block."""
    if (path := folder / f"{files}-{size:.0f}-{name}").exists():
        return path
    shape, framing, scheme = Path(name).stem, containers.choose(name, None), IbmIso("cp037", "BENCH", None, ibm=True)
    form = recfm.choose(PutOptions(*_SHAPES[shape][:2]), "U")
    blocks = list(blocking.blocks(Payload.of(_records(shape)), form)) if size else [b"\xc1" * 800]
    repeats = max(1, round(size / sum(map(len, blocks))))

    def packed(items: Iterable[Item]) -> bytes:
        return b"".join(framing.pack_mark() if isinstance(item, Mark) else framing.pack(item) for item in items)

    with open(draft := path.with_stem("draft"), "wb") as file:
        file.write(packed(scheme.volume_labels()))
        for number in range(1, files + 1):
            label = FileLabel(f"DATA{number if number > 1 else ''}", "BENCH", 1, number, date(1990, 1, 1), form=form)
            file.write(packed([*scheme.header(label), *blocks]))
            file.writelines([packed(blocks)] * (repeats - 1) if repeats > 1 else ())
            file.write(packed(scheme.trailer(replace(label, blocks=len(blocks) * repeats), continued=False)[:-1]))
        file.write(framing.pack_mark())
    return draft.rename(path)
