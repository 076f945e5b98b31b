"""SEPA: converting 100,000 credits, and as many debits with a mandate each."""

import random
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from benchmarks.row import MEDIAVOL, Match, Row
from mediavol.media.formats.dtaus.model import money
from mediavol.media.formats.dtaus.sepa.ibans import BankRules

PAYMENTS = 100_000
_BANKS = ("37040044", "50010517", "10050000", "76010085", "70150000", "43060967")


def _input(folder: Path, kind: str, count: int) -> tuple[Path, Path, Path]:
    """Payments to different accounts with right check digits, their mandates, and a file that holds their sum."""
    path, table, total = (folder / f"sepa-{kind}.{extension}" for extension in ("dta", "csv", "sum"))
    if total.exists():
        return path, table, total
    rng, rules = random.Random(7), BankRules()
    rules.iban("370400440532013000")  # fails here, and not in the loop, if kontocheck is missing
    done = accounts = bank_codes = amounts = 0
    with open(path, "w", encoding="ascii") as file, open(table, "w", encoding="ascii") as mandates:
        file.write(f"0128A{kind}37040044{0:08}{'MUSTER GMBH':27}150126    0532013000{0:010}{'1':>48}")
        mandates.write("BLZ;Konto;IBAN;Mandatsreferenz;Mandatsdatum;Sequenz\n")
        account = 100_000_000
        while done < count:
            bank, account, cents = rng.choice(_BANKS), account + rng.randrange(1, 50), rng.randrange(1, 10**6)
            with suppress(ValueError):
                iban = rules.iban(f"{bank}{account:010}")
                mandates.write(f"{bank};{account};{iban};M-{done};01.10.2013;{'RCUR' if done % 9 else 'FRST'}\n")
                done, accounts, bank_codes, amounts = (
                    done + 1,
                    accounts + account,
                    bank_codes + int(bank),
                    amounts + cents,
                )
                file.write(
                    f"0216C{0:08}{bank}{account:010}{0:013}{'53' if kind == 'GK' else '05'}000 {0:011}37040044"
                    f"0532013000{cents:011}   {f'M]STERPERSON {done}':35}{'MUSTER GMBH':27}{f'NUMMER {done}':27}1  "
                    f"01{'02JANUAR':69}"
                )
        file.write(f"0128E     {count:07}{0:013}{accounts:017}{bank_codes:017}{amounts:013}{'':51}")
    total.write_text(f"<NbOfTxs>{count}</NbOfTxs><CtrlSum>{money(amounts)}</CtrlSum>")
    return path, table, total


def _row(key: str, work: str, kind: str) -> Row:
    def prepare(folder: Path, scale: float) -> Match:
        count = max(1, int(PAYMENTS * scale))
        path, table, total = _input(folder, kind, count)
        command = [MEDIAVOL, "dtaus", "sepa", str(path), "out.xml", f"--execution-date={date.today() + timedelta(7)}"]
        command += [f"--mandates={table}", "--creditor-id=DE98ZZZ09999999999"] if kind == "LK" else []

        def agree(ours: Path, _: Path) -> bool:
            with open(ours / "out.xml", encoding="utf-8") as lines:
                return total.read_text() in lines.read(500) and sum("<InstdAmt" in line for line in lines) == count

        return Match(command, None, agree)

    return Row(key, work, None, None, prepare)


ROWS = [
    _row("sepa-credits", "`dtaus sepa` of 100,000 credits, with IBANs from kontocheck", "GK"),
    _row("sepa-debits", "`dtaus sepa` of 100,000 debits, with a table of as many mandates", "LK"),
]
