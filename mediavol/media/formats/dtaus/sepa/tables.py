"""The user's tables of IBANs and mandates, and the table of what they lack."""

import re
import sqlite3
from collections.abc import Callable, Sequence
from datetime import date
from typing import IO, NamedTuple

from mediavol.media.errors import InvalidInputError, MediaError, from_os_error
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus.importing import values
from mediavol.media.formats.dtaus.sepa import headings, identifiers
from mediavol.media.formats.format import Table
from mediavol.media.formats.importing import Choice, Sheet, heading_key, is_workbook, open_records
from mediavol.media.formats.importing.cells import Day, Number


def _signed(text: str) -> str:
    if (day := values.calendar_day(text)) > date.today():
        raise ValueError("is in the future")
    return day.isoformat()


def _mandate_id(text: str) -> str:
    if isinstance(text, Day) or (isinstance(text, Number) and not re.fullmatch("[0-9]{1,15}", text)):
        raise ValueError("is a date or a number that the spreadsheet may have changed; format the cell as text")
    return identifiers.mandate_id(str(text))


def _words(text: str) -> str:
    return " ".join(values.permitted(text)[0].split())


_ACCOUNT: dict[str, Callable[[str], str]] = {
    "bank_code": values.bank_code,
    "account": lambda text: values.digits(text, 10),
    "iban": identifiers.iban,
}
_MANDATE: dict[str, Callable[[str], str]] = {
    "mandate_id": _mandate_id,
    "signed": _signed,
    "sequence": identifiers.sequence,
    "scheme": identifiers.scheme,
    "customer_number": lambda text: values.digits(text, 12),
    "purpose_contains": _words,
}


class Mandate(NamedTuple):
    """What the table leaves blank is empty. The last two tell apart the mandates for one account."""

    mandate_id: str
    signed: str
    sequence: str
    scheme: str
    customer_number: str
    purpose_contains: str

    def fits(self, customer_number: str, purpose: str) -> bool:
        if self.customer_number not in ("", customer_number):
            return False
        words = self.purpose_contains
        return not words or re.search(rf"(?<!\w){re.escape(words)}(?!\w)", " ".join(purpose.split())) is not None


class Tables:
    """An account is the 18 digits of its bank code and number. The rows lie in `database`, as there may be many."""

    def __init__(self, database: sqlite3.Connection, choice: Choice, report: Report) -> None:
        self._run = database.execute
        self._report = report
        self._sheet, self._chosen = choice.sheet, headings.chosen_fields(choice)
        self._unmet = {heading_key(heading): heading for _, heading in choice.headings}
        database.executescript(
            f"""
            CREATE TABLE ibans (account PRIMARY KEY, iban, place) WITHOUT ROWID;
            CREATE TABLE mandates (payer, {", ".join(_MANDATE)}, PRIMARY KEY (payer, {", ".join(_MANDATE)}))
                WITHOUT ROWID;
            CREATE TABLE missing (account UNIQUE, name, iban DEFAULT 0, mandate DEFAULT 0);
            """
        )

    def read(self, ibans: Sequence[str], mandates: Sequence[str], encoding: str | None) -> None:
        """Take the IBANs of all these tables, and the mandates of the latter."""
        for path in dict.fromkeys([*ibans, *mandates]):
            try:
                with open(path, "rb") as file:
                    self._read(file, path, encoding, path in mandates)
            except OSError as error:
                raise from_os_error(error, path) from error
            except MediaError as error:
                error.where = ", ".join(filter(None, (path, error.where)))
                raise
        for heading in self._unmet.values():
            raise InvalidInputError(f"no table has a column {heading!r}", where="--column")

    def _read(self, file: IO[bytes], path: str, encoding: str | None, mandates: bool) -> None:
        report, hint = self._report.about(path), headings.MANDATE_HINT if mandates else headings.IBAN_HINT
        choice = Choice(self._sheet) if is_workbook(file) else None
        sheet = open_records(file, encoding, headings.columns(self._chosen, hint), report, choice)
        if not isinstance(sheet, Sheet):
            raise InvalidInputError("it is JSON, not a table", hint=hint)
        for heading in sheet.headings.values():
            self._unmet.pop(heading_key(heading), None)
        lacking = [name for name in (("mandate_id", "signed") if mandates else ("iban",)) if name not in sheet.columns]
        for number, cells in () if mandates and lacking else sheet:
            place = f"{sheet.unit} {number}"
            if row := _parsed(cells, _ACCOUNT | _MANDATE if mandates else _ACCOUNT, place, report):
                self._add(row, path, place, report)
                lacking = [] if "iban" in row else lacking  # IBANs may stand in the column of the accounts
        if lacking:
            raise InvalidInputError(f"there is no column for {', '.join(lacking)}", hint=hint)

    def _add(self, row: dict[str, str], file: str, place: str, report: Report) -> None:
        iban, account = row.get("iban", ""), row.get("bank_code", "") + row.get("account", "")
        mandate = Mandate(*(row.get(name, "") for name in _MANDATE))
        if len(account) < 18 and (account or not iban):
            report.error("sepa.input", "it needs both a bank code and an account, or an IBAN alone", place)
            return
        account = account or (iban[4:] if iban.startswith("DE") else "")
        if iban and account:
            self._run("INSERT OR IGNORE INTO ibans VALUES (?, ?, ?)", (account, iban, f"{file}, {place}"))
            other, there = self._run("SELECT iban, place FROM ibans WHERE account = ?", (account,)).fetchone()
            if other != iban:
                report.error("sepa.input", f"the same account has the IBAN {other} in {there}", place)
        if bool(mandate.mandate_id) != bool(mandate.signed):
            report.error("sepa.input", "a mandate needs both its reference and the day of signing", place)
        elif mandate.mandate_id:
            payer = account if "account" in row else iban
            self._run(f"INSERT OR IGNORE INTO mandates VALUES (?{', ?' * len(mandate)})", (payer, *mandate))

    def iban(self, account: str) -> str | None:
        found = self._run("SELECT iban FROM ibans WHERE account = ?", (account,)).fetchone()
        return str(found[0]) if found else None

    def mandates(self, account: str, iban: str | None) -> list[Mandate]:
        query = f"SELECT DISTINCT {', '.join(_MANDATE)} FROM mandates WHERE payer IN (?, ?)"
        return list(map(Mandate._make, self._run(query, (account, iban))))

    def note_missing(self, what: str, account: str, name: str) -> bool:
        """`what` is ``iban`` or ``mandate``. Returns whether that is news."""
        self._run("INSERT OR IGNORE INTO missing (account, name) VALUES (?, ?)", (account, name))
        return self._run(f"UPDATE missing SET {what} = 1 WHERE account = ? AND NOT {what}", (account,)).rowcount == 1

    def missing(self) -> Table | None:
        """A row to fill in for each account that lacks something."""
        count, mandates = self._run("SELECT count(*), max(mandate) FROM missing").fetchone()
        blank = ("iban", "mandate_id", "signed", "sequence", "scheme") if mandates else ("iban",)
        rows = (
            (name, account[:8], account[8:], " and ".join(["IBAN"] * iban + ["mandate"] * mandate), *[""] * len(blank))
            for account, name, iban, mandate in self._run("SELECT * FROM missing ORDER BY rowid")
        )
        return Table(("name", "bank_code", "account", "missing", *blank), rows) if count else None


def _parsed(
    cells: dict[str, str], parsers: dict[str, Callable[[str], str]], place: str, report: Report
) -> dict[str, str] | None:
    """The values of the cells that are filled; None if one is wrong, or if the row gives no IBAN and no mandate."""
    texts = {
        name: cell if cell == text else text for name in parsers if (text := (cell := cells.get(name, "")).strip())
    }
    if "iban" not in texts and "account" in texts and identifiers.like_iban(texts["account"]):
        texts["iban"] = texts.pop("account")
        texts.pop("bank_code", None)
    if isinstance(texts.get("mandate_id"), Number):
        report.warning("sepa.number", "mandate references are stored as numbers, so they have no leading zeros")
    row, filled_in = {}, not texts.keys().isdisjoint(("iban", "mandate_id", "signed"))
    for name, text in texts.items():
        try:
            row[name] = str(parsers[name](text))
        except ValueError as error:
            if not filled_in:
                report.warning("sepa.ignored", "this row gives no IBAN and no mandate, and was left out", place)
                break
            report.error("sepa.input", f"{text!r} {error}", f"{place}, {name}")
    return row if filled_in and len(row) == len(texts) else None
