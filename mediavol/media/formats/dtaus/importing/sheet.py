"""Payments from a spreadsheet: our own export, or a list of names, accounts and amounts."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, groupby

from mediavol.media.errors import InvalidInputError
from mediavol.media.formats.dtaus.importing.rows import Importer
from mediavol.media.formats.dtaus.model import Header, LogicalFile
from mediavol.media.formats.dtaus.showing import HEADER_COLUMNS, LINE_BREAK, PAYMENT_COLUMNS
from mediavol.media.formats.importing import Columns, Sheet

# As they are compared: without underscores, and with umlauts spelt out.
_HEADINGS = {
    "name": "empfaenger empfaengername beguenstigter zahlungspflichtiger kontoinhaber payee payer recipient",
    "bank_code": "blz bankleitzahl empfaengerblz",
    "account": "konto kontonummer kontonr kto ktonr empfaengerkonto accountnumber accountno",
    "amount": "betrag",
    "purpose": "verwendungszweck zweck vwz",
    "currency": "waehrung whg waehr wkz waehrungskennzeichen waehrungscode curr ccy currencycode",
    "text_key": "textschluessel",
    "text_key_supplement": "textschluesselergaenzung",
    "customer_number": "internekundennummer",
    "execution_date": "ausfuehrungsdatum",
    "created": "erstellungsdatum",
    "sender_name": "auftraggeber auftraggebername absender",
    "sender_bank_code": "auftraggeberblz absenderblz",
    "sender_account": "auftraggeberkonto absenderkonto",
}
_COLUMNS = {
    **{name.replace("_", ""): name for name in (*PAYMENT_COLUMNS, *HEADER_COLUMNS, "logical_file", "amount_cents")},
    **{heading: name for name, headings in _HEADINGS.items() for heading in headings.split()},
}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "_": None})
_SPLIT_AMOUNT = re.compile("[0-9]+,[0-9]{1,2}")
_NEEDED = ("name", "bank_code", "account", "amount")
_OF_THE_FILE = ("logical_file", *HEADER_COLUMNS, "currency")
_SENDER = ("sender_name", "sender_bank_code", "sender_account")

Row = tuple[int, dict[str, str]]


def _column(heading: str) -> str | None:
    key = heading.translate(_UMLAUTS)
    if (match := re.fullmatch("(.+?)0?([1-9]|1[0-4])", key)) and _COLUMNS.get(match[1]) == "purpose":
        return f"purpose_{int(match[2]):02d}"
    return "amount" if re.fullmatch("(amount|betrag)(in)?(euro?)?", key) else _COLUMNS.get(key)


COLUMNS = Columns(
    _column,
    "dtaus.ignored",
    hint="A CSV file needs a header row with name, bank_code, account and amount, or Name, BLZ, Konto and Betrag.",
)


def logical_files(sheet: Sheet, importer: Importer) -> Iterator[LogicalFile]:
    """A new logical file starts where the values of the A record change."""
    found = {column.removesuffix("_cents") for column in sheet.columns}
    if lacking := [name for name in _NEEDED if name not in found]:
        raise InvalidInputError(f"there is no column for {', '.join(lacking)}", hint=COLUMNS.hint)
    groups = groupby(_with_headers(_rows(sheet, importer), importer), key=lambda item: item[:2])
    for index, ((header, numbered), group) in enumerate(groups):
        rows = (row for _, _, row in group)
        first = next(rows)
        place = f"line {first[0]}"
        if index and not numbered:
            importer.report.warning(
                "dtaus.changed", "the sender, kind or date changes, so a new logical file starts", place
            )
        yield LogicalFile(header, importer.payments(chain([first], rows), header, "line"), place, "line")


def _rows(sheet: Sheet, importer: Importer) -> Iterator[Row]:
    """Without their blank cells, and with the purpose in one."""
    purposes = sorted(name for name in sheet.columns if name.startswith("purpose"))
    may_split = sheet.separator == "," and not importer.decimal and "amount" in sheet.columns
    for line, row in sheet:
        # An unquoted decimal comma moves the cents into the next column, unnoticed where that is text or is left out.
        neighbour, cents = sheet.beside("amount") if may_split else (None, "")
        if (neighbour or "purpose").startswith("purpose") and _SPLIT_AMOUNT.fullmatch(f"{row.get('amount')},{cents}"):
            message = f"{row['amount']},{cents} may be one amount; put quotes around it, or give --decimal ."
            importer.report.error("dtaus.input", message, f"line {line}, amount")
        cells = {name: text for name, cell in row.items() if (text := cell.strip())}
        if len(purposes) > 1 or "purpose" not in row:
            cells["purpose"] = LINE_BREAK.join(cells[name] for name in purposes if name in cells)
        yield line, cells


def _with_headers(rows: Iterator[Row], importer: Importer) -> Iterator[tuple[Header, str | None, Row]]:
    """A row that says nothing of its file, such as one added below our export, belongs to the file above it."""
    line, shared = 0, dict[str, str]()

    @lru_cache(maxsize=16)
    def header_of(cells: tuple[tuple[str, str], ...]) -> Header | None:
        return importer.header(dict(cells), f"line {line}")

    for line, cells in rows:
        if "kind" in cells or "kind" not in shared:
            shared = {name: cells[name] for name in _OF_THE_FILE if name in cells}
        own = {name: cells[name] for name in (*_OF_THE_FILE, *_SENDER) if name in cells}
        if header := header_of(tuple({**shared, **own}.items())):
            yield header, own.get("logical_file", shared.get("logical_file")), (line, cells)
