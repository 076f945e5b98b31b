"""Orders: in an interchange of 4 MB, and each in an interchange of its own."""

import json
import random
import sys
from pathlib import Path

from benchmarks.row import MEDIAVOL, Match, Row

_PYDIFACT = """
import sys, warnings
from pydifact.segmentcollection import Interchange
warnings.simplefilter("ignore")
print(sum(1 for _ in Interchange.from_file(sys.argv[1], encoding="iso8859-1").get_messages()))
"""


def _order(rng: random.Random, number: int) -> str:
    segments = [
        f"UNH+{number}+ORDERS:D:01B:UN:EAN010",
        f"BGM+220+PO{number:08d}+9",
        "DTM+137:20240229:102",
        "NAD+BY+4000001000005::9++Max Mustermann?'s Café+Musterstraße 1+Musterstadt++12345+DE",
        "NAD+SU+4000002000004::9",
    ]
    for line in range(1, rng.randint(2, 8)):
        segments += [f"LIN+{line}++{rng.randrange(10**13):013d}:SRV", f"QTY+21:{rng.randint(1, 999)}"]
        segments += [f"PRI+AAA:{rng.randint(1, 999)}.{rng.randrange(100):02d}"]
    return "'\n".join([*segments, "UNS+S", f"UNT+{len(segments) + 2}+{number}", ""])


def _header(syntax: str, prepared: str, reference: int) -> str:
    return f"UNA:+.? '\nUNB+{syntax}+4000001000005:14+4000002000004:14+{prepared}+{reference}'\n"


def _interchange(folder: Path, scale: float) -> tuple[Path, int]:
    """The file, and the number of its messages."""
    path, count, rng = folder / "orders.edi", max(1, round(9_450 * scale)), random.Random(0)
    if not path.exists():
        with open(path, "w", encoding="latin-1") as file:
            file.write(_header("UNOC:3", "240229:1530", 1))
            file.writelines(_order(rng, number) for number in range(1, count + 1))
            file.write(f"UNZ+{count}+1'\n")
    return path, count


def _check(folder: Path, scale: float) -> Match:
    path, count = _interchange(folder, scale)

    def agree(ours: Path, peer: Path) -> bool:
        """No finding means that we counted as many messages as UNZ does."""
        return (
            json.loads((ours / "stdout").read_text())["findings"] == [] and int((peer / "stdout").read_text()) == count
        )

    return Match([MEDIAVOL, "check", path, "--json"], [sys.executable, "-c", _PYDIFACT, path], agree)


def _small_interchanges(key: str, work: str, syntaxes: list[str]) -> Row:
    def prepare(folder: Path, scale: float) -> Match:
        count, rng = max(1, round(14_000 * scale)), random.Random(0)
        orders = [_order(rng, number) for number in range(1, count + 1)]
        many, one = folder / f"{key}.edi", folder / "one-interchange.edi"
        with open(many, "w", encoding="latin-1") as file:
            for number, order in enumerate(orders):
                syntax = syntaxes[number % len(syntaxes)]
                prepared = f"{'20' * syntax.endswith('4')}2402{number % 29 + 1:02}:{number % 24:02}{number % 59:02}"
                file.write(f"{_header(syntax, prepared, number)}{order}UNZ+1+{number}'\n")
        one.write_text(f"{_header('UNOC:3', '240229:1530', 1)}{''.join(orders)}UNZ+{count}+1'\n", "latin-1")

        def agree(*folders: Path) -> bool:
            return all(json.loads((place / "stdout").read_text())["findings"] == [] for place in folders)

        return Match([MEDIAVOL, "check", many, "--json"], [MEDIAVOL, "check", one, "--json"], agree)

    return Row(key, work, "our `check` of one interchange of 14,000", 4, prepare)


def _show(form: str, mark: bytes) -> Row:
    def prepare(folder: Path, scale: float) -> Match:
        path, count = _interchange(folder, scale)

        def agree(ours: Path, _: Path) -> bool:
            with open(ours / "stdout", "rb") as lines:
                return sum(mark in line for line in lines) == count

        return Match([MEDIAVOL, "show", path, "--as", form], None, agree)

    return Row(f"edifact-{form}", f"`show --as {form}` of a 4 MB interchange", None, None, prepare)


ROWS = [
    Row("edifact-check", "`check` a 4 MB interchange", "pydifact", 0.07, _check),
    _small_interchanges("edifact-many", "`check` 14,000 interchanges of one message", ["UNOC:3"]),
    _small_interchanges("edifact-mixed", "the same, each in another syntax than the last", ["UNOC:3", "UNOC:4"]),
    _show("csv", b",UNS,"),
    _show("json", b'"UNS"'),
]
