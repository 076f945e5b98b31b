"""DTAUS: checking, showing and writing payments, in the shapes that files have."""

import csv
import filecmp
import json
import random
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from benchmarks.row import MEDIAVOL, Match, Row
from mediavol.media.formats.dtaus.banks import directory

OBANTOO = ("java", "-cp", "/usr/share/java/obantoo-bin.jar", "de.jost_net.OBanToo.Dtaus.DtausDateiParser")
OUR_CHECK = "our `check` of 100,000 sound payments"

_PAGE = """
import subprocess, sys, urllib.request
with subprocess.Popen([sys.argv[1], "serve", sys.argv[2]], stdout=subprocess.PIPE, text=True) as server:
    try:
        root, query = server.stdout.readline().strip().split("?")
        url = f"{root}api/volumes/DTAUS0.TXT/records?{query}&offset={sys.argv[3]}"
        for _ in range(10):
            page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url).read()
        sys.stdout.buffer.write(page)
    finally:
        server.terminate()
"""
_HEAD = """
mkdir mnt
"$@" mnt &
until [ -e mnt/DTAUS0.TXT ]; do kill -0 $! || exit 1; sleep 0.005; done
head -1 mnt/.views/DTAUS0.TXT.csv
fusermount3 -u mnt
wait $!
"""


@dataclass(frozen=True)
class Wages:
    """A DTAUS0 file of payments to every listed bank, with 0 to 6 extension parts."""

    count: int = 100_000
    per_file: int = 10**9
    name: str = "M]STERPERSON"
    line_end: str = ""

    def saved(self, folder: Path, scale: float) -> tuple[Path, int]:
        count = int(self.count * scale)
        path = folder / f"dtaus-{count}-{self.per_file}-{self.name[:4]}-{len(self.line_end)}" / "DTAUS0.TXT"
        if not path.exists():
            path.parent.mkdir()
            with open(path, "w", encoding="ascii", newline="") as file:
                file.writelines(record + self.line_end for record in self._records(count))
        return path, count

    def _records(self, count: int) -> Iterator[str]:
        rng, banks = random.Random(5), sorted(directory().names)
        for first in range(0, count, self.per_file):
            accounts = bank_codes = amounts = 0
            yield f"0128AGK37040044{0:08}{f'MUSTER GMBH {first}':27}150126    0532013000{first:010}{'1':>48}"
            for number in (numbers := range(first, min(count, first + self.per_file))):
                bank, account, cents = rng.choice(banks), rng.randrange(1, 10**10), rng.randrange(1, 10**6)
                accounts, bank_codes, amounts = accounts + account, bank_codes + bank, amounts + cents
                parts = [f"02ZEILE {line + 2:<21}" for line in range(rng.choice((0, 0, 0, 0, 1, 1, 2, 3, 6)))]
                yield (
                    f"{187 + 29 * len(parts):04}C{0:08}{bank}{account:010}{0:013}53000 {0:011}370400440532013000"
                    f"{cents:011}   {f'{self.name} {number}':35}{'MUSTER GMBH':27}{f'LOHN {number}':27}1  "
                    f"{len(parts):02}{''.join(parts[:2]):69}{''.join(parts[2:]):{128 * (len(parts) > 2) or ''}}"
                )
            yield f"0128E     {len(numbers):07}{0:013}{accounts:017}{bank_codes:017}{amounts:013}{'':51}"


SOUND, LARGE, SMALL_FILES = Wages(), Wages(500_000), Wages(per_file=10)
Prepare = Callable[[Path, float], Match]


def _lines_with(text: bytes, folder: Path) -> int:
    with open(folder / "stdout", "rb") as file:
        return sum(text in line for line in file)


def _our_check(folder: Path, scale: float) -> list[str | Path]:
    return [MEDIAVOL, "check", SOUND.saved(folder, scale)[0]]


def _stated_cents(path: Path) -> int:
    """By the E records."""
    with open(path, "rb") as file:
        return sum(int(section[64:77]) for section in iter(lambda: file.read(128), b"") if section[:5] == b"0128E")


def _beside_obantoo(folder: Path, scale: float) -> Match:
    path, _ = LARGE.saved(folder, scale)

    def both_accept(ours: Path, peer: Path) -> bool:
        return _lines_with(b"OK: 0 errors, 0 warnings (checked 1 dtaus", ours) == _lines_with(b"Fertig", peer) == 1

    return Match([MEDIAVOL, "check", path], [*OBANTOO, path], both_accept)


def _check(wages: Wages, verdict: str) -> Prepare:
    def prepare(folder: Path, scale: float) -> Match:
        path, count = wages.saved(folder, scale)
        ours = ["sh", "-c", '"$@"; [ $? -le 1 ]', "-", MEDIAVOL, "check", str(path)]  # the status 1 is no failure here
        return Match(
            ours, _our_check(folder, scale), lambda out, _: _lines_with(verdict.format(count).encode(), out) == 1
        )

    return prepare


def _show_csv(wages: Wages, dialect: str) -> Prepare:
    def prepare(folder: Path, scale: float) -> Match:
        path, _ = wages.saved(folder, scale)

        def agree(ours: Path, _: Path) -> bool:
            with open(ours / "stdout", encoding="utf-8-sig", newline="") as file:
                rows = csv.DictReader(file, delimiter=";" if dialect == "de" else ",")
                return 100 * sum(Decimal(row["amount"].replace(",", ".")) for row in rows) == _stated_cents(path)

        return Match([MEDIAVOL, "show", path, "--as", "csv", "--dialect", dialect], _our_check(folder, scale), agree)

    return prepare


def _show_json(wages: Wages) -> Prepare:
    def prepare(folder: Path, scale: float) -> Match:
        path, _ = wages.saved(folder, scale)

        def agree(ours: Path, _: Path) -> bool:
            with open(ours / "stdout", "rb") as lines:
                payments = (json.loads(line.rstrip(b",\n")) for line in lines if b"LOHN" in line)
                return bool(sum(payment["amount_cents"] for payment in payments) == _stated_cents(path))

        return Match([MEDIAVOL, "show", path, "--as", "json"], _our_check(folder, scale), agree)

    return prepare


def _write(folder: Path, scale: float) -> Match:
    path, _ = SOUND.saved(folder, scale)
    with open(sheet := folder / "wages.csv", "wb") as file:
        subprocess.run([MEDIAVOL, "show", path, "--as", "csv"], stdout=file, check=True)
    ours = [MEDIAVOL, "dtaus", "write", str(sheet), path.name, "--medium", "file"]
    return Match(ours, _our_check(folder, scale), lambda out, _: filecmp.cmp(out / path.name, path, shallow=False))


def _page(folder: Path, scale: float) -> Match:
    path, count = LARGE.saved(folder, scale)
    offset, fetch = count // 5 - 100, [sys.executable, "-c", _PAGE, MEDIAVOL, str(path)]

    def agree(ours: Path, _: Path) -> bool:
        names = [row[0] for row in json.loads((ours / "stdout").read_bytes())["rows"]]
        return names == [f"MÜSTERPERSON {number}" for number in range(offset, offset + 100)]

    return Match([*fetch, str(offset)], [*fetch, "0"], agree)


def _head(folder: Path, scale: float) -> Match:
    head = ["bash", "-c", _HEAD, "-", MEDIAVOL, "mount"]
    ours, peer = ([*head, str(LARGE.saved(folder, size)[0])] for size in (scale, scale / 100))
    return Match(ours, peer, lambda *both: all(_lines_with(b"name,bank_code,", one) == 1 for one in both))


_FAULTY = _check(Wages(name="Musterperson"), "FAILED: {} errors, 0 warnings")
_LINES = _check(Wages(line_end="\r\n"), "OK: 0 errors, 1 warning")
_MANY = _check(SMALL_FILES, "OK: 0 errors, 0 warnings")

ROWS = [
    Row("dtaus-check", "`check` 500,000 DTAUS payments, every rule", "OBanToo reading them", 0.05, _beside_obantoo),
    Row("dtaus-faults", "`check` 100,000 payments with a fault in each", OUR_CHECK, 3, _FAULTY),
    Row("dtaus-files", "`check` 100,000 payments, 10 to a logical file", OUR_CHECK, 3, _MANY),
    Row("dtaus-lines", "`check` 100,000 payments with a line end after each", OUR_CHECK, 3, _LINES),
    Row("dtaus-csv", "`show --as csv` of 100,000 payments", OUR_CHECK, 3, _show_csv(SOUND, "en")),
    Row("dtaus-csv-de", "the same with `--dialect de`", OUR_CHECK, 3, _show_csv(SOUND, "de")),
    Row("dtaus-csv-files", "the same, 10 to a logical file", OUR_CHECK, 4, _show_csv(SMALL_FILES, "de")),
    Row("dtaus-json", "`show --as json` of 100,000 payments", OUR_CHECK, 3, _show_json(SOUND)),
    Row("dtaus-json-files", "the same, 10 to a logical file", OUR_CHECK, 4, _show_json(SMALL_FILES)),
    Row("dtaus-write", "`dtaus write` of 100,000 payments from CSV", OUR_CHECK, 10, _write),
    Row("dtaus-page", "`serve`, and page 1,000 of 500,000 payments ten times", "page 1 ten times", 2, _page),
    Row("dtaus-head", "`mount`, and `head -1` of the CSV view of 500,000 payments", "of 5,000", 1.2, _head),
]
