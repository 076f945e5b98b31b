"""Pharmacy claims, of which every twentieth reverses an earlier one."""

import csv
import filecmp
import json
import random
import subprocess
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
_PANDAS_CSV = f"""
import sys, pandas
frame = pandas.read_fwf(sys.argv[1], widths={[field.width for field in FIELDS]}, header=None, dtype=str)
frame.to_csv(sys.stdout, index=False, header={[field.name for field in FIELDS]})
"""
OUR_CHECK = "our `check` of 60,000 sound claims"

# fmt: off
_CONSTANT = {
    1: "SAMPLEPLAN", 2: "0099", 3: "24060", 4: date(2024, 2, 29), 5: "30", 6: "00", 7: "00", 8: "00", 9: "GROUP1",
    14: "JANE", 17: "1", 18: "EMPLOYER", 21: "PLACEBO 10MG TABLET", 24: "PLACEBO", 26: "10MG", 27: "TAB",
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


def _claims(folder: Path, size: float, gender: str = "2") -> tuple[Path, int]:
    count, rng = max(20, round(size)), random.Random(0)
    path = folder / f"claims-{count}-{gender}.txt"
    if not path.exists():
        base, pending = _filled(" " * SIZE, {**_CONSTANT, 16: gender}), ""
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
    path, count = _claims(folder, 200_000 * scale)

    def agree(ours: Path, peer: Path) -> bool:
        verdict = {"ok": True, "findings": [], "formats": {path.name: "calinx"}}
        return json.loads((ours / "stdout").read_text()) == verdict and int((peer / "stdout").read_text()) == count

    return Match([MEDIAVOL, "check", path, "--json"], [sys.executable, "-c", _PANDAS, path], agree)


def _faults(folder: Path, scale: float) -> Match:
    (sound, count), (faulty, _) = (_claims(folder, 60_000 * scale, gender) for gender in "2F")
    ours = ["sh", "-c", '"$@"; [ $? = 1 ]', "-", MEDIAVOL, "check", str(faulty)]
    verdict = f"FAILED: {count} errors, 0 warnings"
    return Match(ours, [MEDIAVOL, "check", sound], lambda out, _: verdict in (out / "stdout").read_text())


def _csv(folder: Path, scale: float) -> Match:
    path, count = _claims(folder, 60_000 * scale)

    def values(row: dict[str, str], raw: bool) -> list[object]:
        """pandas leaves dates and amounts as the file has them."""
        net = FIELD[41].parse(row["net_amount_due"].ljust(8)) if raw else Decimal(row["net_amount_due"])
        return [row["claim_number"], row["patient_last_name"], date.fromisoformat(row["date_of_birth"]), net]

    def agree(ours: Path, peer: Path) -> bool:
        with open(ours / "stdout", encoding="utf-8-sig") as one, open(peer / "stdout") as other:
            pairs = zip(csv.DictReader(one), csv.DictReader(other), strict=True)
            return sum(values(own, raw=False) == values(theirs, raw=True) for own, theirs in pairs) == count

    return Match([MEDIAVOL, "show", path, "--as", "csv"], [sys.executable, "-c", _PANDAS_CSV, path], agree)


def _json(folder: Path, scale: float) -> Match:
    path, count = _claims(folder, 60_000 * scale)

    def agree(ours: Path, _: Path) -> bool:
        with open(ours / "stdout", "rb") as lines:
            return sum(b"SAMPLEPLAN" in line for line in lines) == count

    return Match([MEDIAVOL, "show", path, "--as", "json"], [MEDIAVOL, "check", path], agree)


def _write(folder: Path, scale: float) -> Match:
    path, _ = _claims(folder, 60_000 * scale)
    with open(sheet := folder / "claims.csv", "wb") as file:
        subprocess.run([MEDIAVOL, "show", path, "--as", "csv"], stdout=file, check=True)
    ours = [MEDIAVOL, "calinx", "write", str(sheet), path.name]
    return Match(ours, [MEDIAVOL, "check", path], lambda out, _: filecmp.cmp(out / path.name, path, shallow=False))


ROWS = [
    Row("calinx-check", "`check` 200,000 CALINX records, every rule", "`pandas.read_fwf`", 0.25, _check),
    Row("calinx-faults", "`check` 60,000 claims with a fault in each", OUR_CHECK, 3, _faults),
    Row("calinx-csv", "`show --as csv` of 60,000 claims", "pandas `read_fwf` and `to_csv`", 0.4, _csv),
    Row("calinx-json", "`show --as json` of 60,000 claims", OUR_CHECK, 4, _json),
    Row("calinx-write", "`calinx write` of 60,000 claims from CSV", OUR_CHECK, 10, _write),
]
