"""DTAUS: checking half a million payments, and showing them."""

import random
from collections.abc import Callable
from pathlib import Path

from benchmarks.row import MEDIAVOL, Match, Row
from mediavol.media.formats.dtaus.banks import directory

PAYMENTS = 500_000
OBANTOO = ("java", "-cp", "/usr/share/java/obantoo-bin.jar", "de.jost_net.OBanToo.Dtaus.DtausDateiParser")


def _input(folder: Path, scale: float) -> tuple[Path, int]:
    """Wages in DTAUS0 to every listed bank, with 0 to 6 extension parts."""
    path, count = folder / "DTAUS0.TXT", int(PAYMENTS * scale)
    if path.exists():
        return path, count
    rng, banks = random.Random(5), sorted(directory().names)
    accounts = bank_codes = amounts = 0
    with open(path, "w", encoding="ascii") as file:
        file.write(f"0128AGK37040044{0:08}{'MUSTER GMBH':27}150126    0532013000{0:010}{'1':>48}")
        for number in range(count):
            bank, account, cents = rng.choice(banks), rng.randrange(1, 10**10), rng.randrange(1, 10**6)
            accounts, bank_codes, amounts = accounts + account, bank_codes + bank, amounts + cents
            parts = [f"02ZEILE {line + 2:<21}" for line in range(rng.choice((0, 0, 0, 0, 1, 1, 2, 3, 6)))]
            file.write(
                f"{187 + 29 * len(parts):04}C{0:08}{bank}{account:010}{0:013}53000 {0:011}370400440532013000"
                f"{cents:011}   {f'M]STERPERSON {number}':35}{'MUSTER GMBH':27}{f'LOHN {number}':27}1  "
                f"{len(parts):02}{''.join(parts[:2]):69}{''.join(parts[2:]):{128 * (len(parts) > 2) or ''}}"
            )
        file.write(f"0128E     {count:07}{0:013}{accounts:017}{bank_codes:017}{amounts:013}{'':51}")
    return path, count


def _lines_with(text: bytes, folder: Path) -> int:
    with open(folder / "stdout", "rb") as file:
        return sum(text in line for line in file)


def _check(folder: Path, scale: float) -> Match:
    path, _ = _input(folder, scale)

    def both_accept(ours: Path, peer: Path) -> bool:
        return _lines_with(b"OK: 0 errors, 0 warnings (checked 1 dtaus", ours) == _lines_with(b"Fertig", peer) == 1

    return Match([MEDIAVOL, "check", path], [*OBANTOO, path], both_accept)


def _show(form: str) -> Callable[[Path, float], Match]:
    def prepare(folder: Path, scale: float) -> Match:
        path, count = _input(folder, scale)
        return Match([MEDIAVOL, "show", path, "--as", form], None, lambda ours, _: _lines_with(b"LOHN", ours) == count)

    return prepare


ROWS = [
    Row("dtaus-check", "`check` 500,000 DTAUS payments, every rule", "OBanToo reading them", 0.05, _check),
    Row("dtaus-csv", "`show --as csv` of those payments", None, None, _show("csv")),
    Row("dtaus-json", "`show --as json` of those payments", None, None, _show("json")),
]
