"""200,000 pharmacy claims, of which every twentieth reverses an earlier one."""

import json
import random
import sys
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from benchmarks.row import MEDIAVOL, Match, Row
from mediavol.media.formats.calinx.layout import AMOUNTS, FIELD, FIELDS, SIZE, STATUS

_PANDAS = f"""
import sys, pandas
print(len(pandas.read_fwf(sys.argv[1], widths={[field.width for field in FIELDS]}, header=None, dtype=str)))
"""

# fmt: off
_CONSTANT = {
    1: "SAMPLEPLAN", 2: "0099", 3: "24060", 4: date(2024, 2, 29), 5: "30", 6: "00", 7: "00", 8: "00", 9: "GROUP1",
    14: "JANE", 16: "2", 17: "1", 18: "EMPLOYER", 21: "PLACEBO 10MG TABLET", 24: "PLACEBO", 26: "10MG", 27: "TAB",
    28: "ORAL", 30: 30, 31: "01", 32: 2, 34: "3", 35: "Y", 37: "0512345", 38: "01", 39: date(2024, 2, 28), 43: "HMO",
    45: "0", 46: "01", 47: "AB0000000", 48: "DOCTOR", 50: "03", 51: "PCP1", 54: "MEDGROUP", 55: "0", 56: "1",
}
# fmt: on


def _filled(base: str, values: dict[int, object]) -> str:
    for number, value in values.items():
        field = FIELD[number]
        base = base[: field.first - 1] + field.format(value) + base[field.last :]
    return base


def _claim(base: str, rng: random.Random, number: int) -> str:
    cost, co_pay = Decimal(rng.randrange(1000, 50_000)).scaleb(-2), rng.choice([0, 5, 10])
    values = {
        10: f"P{rng.randrange(10**9):09d}",
        13: f"SAMPLE{rng.randrange(9999)}",
        15: date(1930, 1, 1) + timedelta(rng.randrange(33_000)),
        19: date(2024, 1, 1) + timedelta(rng.randrange(58)),
        20: f"{rng.randrange(5000) * 19_999_999:011d}",
        29: rng.randrange(1, 180),
        33: f"{rng.randrange(10**7):07d}",
        40: co_pay,
        41: cost - co_pay,
        42: cost,
        44: f"C{number:012d}",
    }
    return _filled(base, values)


def _claims(folder: Path, scale: float) -> tuple[Path, int]:
    path, count, rng = folder / "claims.txt", max(20, round(200_000 * scale)), random.Random(0)
    if not path.exists():
        base, pending = _filled(" " * SIZE, _CONSTANT), ""
        with open(path, "w", newline="\r\n") as file:
            for number in range(count):
                record = _claim(base, rng, number)
                if number % 20 == 0:
                    pending = record
                elif number % 20 == 19:
                    negated = {one.number: Decimal(one.parse(pending[one.span])).copy_negate() for one in AMOUNTS}
                    record = _filled(pending, {**negated, STATUS.number: "1"})
                file.write(f"{record}\n")
    return path, count


def _check(folder: Path, scale: float) -> Match:
    path, count = _claims(folder, scale)

    def agree(ours: Path, peer: Path) -> bool:
        verdict = {"ok": True, "findings": [], "formats": {path.name: "calinx"}}
        return json.loads((ours / "stdout").read_text()) == verdict and int((peer / "stdout").read_text()) == count

    return Match([MEDIAVOL, "check", path, "--json"], [sys.executable, "-c", _PANDAS, path], agree)


def _show(form: str) -> Row:
    def prepare(folder: Path, scale: float) -> Match:
        path, count = _claims(folder, scale)

        def agree(ours: Path, _: Path) -> bool:
            with open(ours / "stdout", "rb") as lines:
                return sum(b"SAMPLEPLAN" in line for line in lines) == count

        return Match([MEDIAVOL, "show", path, "--as", form], None, agree)

    return Row(f"calinx-{form}", f"`show --as {form}` of 200,000 CALINX records", None, None, prepare)


ROWS = [
    Row("calinx-check", "`check` 200,000 CALINX records, every rule", "`pandas.read_fwf`", 0.25, _check),
    _show("csv"),
    _show("json"),
]
