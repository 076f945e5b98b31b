"""Payments from the JSON of ``show``, read a payment at a time."""

from collections.abc import Iterator
from typing import Any

from mediavol.media.errors import InvalidInputError
from mediavol.media.formats.dtaus.importing.rows import PAYMENT_KEYS, Importer
from mediavol.media.formats.dtaus.model import LogicalFile, Totals
from mediavol.media.formats.dtaus.showing import HEADER_COLUMNS
from mediavol.media.formats.importing import Json
from mediavol.media.formats.jsonscanner import Scanner

_HINT = 'JSON must be as \'mediavol show --as json\' prints it: "logical_files", each with its "payments".'
_FILE_KEYS = {
    *HEADER_COLUMNS.values(),
    *("sender_name", "sender_bank_code", "sender_account", "text_key", "currency", "internal", "payments"),
    *("count", "sum_cents", "sum_accounts", "sum_bank_codes"),
}


def logical_files(scan: Json, importer: Importer) -> Iterator[LogicalFile]:
    """The text is read twice, since a logical file's own values may follow its payments."""
    headers = [_own_values(scanner) for scanner in _files(scan(_HINT), importer)]
    for index, (values, scanner) in enumerate(zip(headers, _files(scan(_HINT), importer), strict=False), 1):
        place, totals = f"logical file {index}", Totals()
        _note_unknown(values.keys() - _FILE_KEYS, importer)
        payments = _payments(scanner, importer)
        for file in importer.from_json(values, payments, place):
            counted = totals.counting(file.payments)
            yield LogicalFile(file.header, counted, file.place, file.unit)
            for _ in counted:
                pass
        for _ in payments:
            pass
        for key, found in (("count", totals.count), ("sum_cents", totals.amounts)):
            if importer.report.ok and str(values.get(key, found)) != str(found):
                message = f"{key} says {values[key]}, but the payments give {found}, which was written"
                importer.report.warning("dtaus.changed", message, place)


def _files(scanner: Scanner, importer: Importer) -> Iterator[Scanner]:
    """The scanner, each time that it stands before a logical file."""
    found = False
    for key in scanner.members():
        if key == "logical_files":
            found = True
            yield from (scanner for _ in scanner.items())
        elif (value := scanner.pass_over(key)) != "dtaus" and key == "format":
            raise InvalidInputError(f"this is the JSON of {value!r}, not of DTAUS", hint=_HINT)
        else:
            _note_unknown({key} - {"format", "layout", "code"}, importer)
    scanner.end()
    if not found:
        raise InvalidInputError('there is no "logical_files"', hint=_HINT)


def _own_values(scanner: Scanner) -> dict[str, Any]:
    values = {}
    for key in scanner.members():
        payments = key == "payments"
        values[key] = sum(scanner.value() is None for _ in scanner.items()) if payments else scanner.pass_over(key)
    if "payments" not in values:
        raise scanner.error('a logical file has no "payments"')
    return values


def _payments(scanner: Scanner, importer: Importer) -> Iterator[tuple[int, dict[str, Any]]]:
    for key in scanner.members():
        if key != "payments":
            scanner.value()
            continue
        for number in scanner.items():
            payment = scanner.value()
            if not isinstance(payment, dict):
                raise scanner.error(f"payment {number} is not an object")
            _note_unknown(payment.keys() - PAYMENT_KEYS, importer)
            yield number, payment


def _note_unknown(keys: set[str], importer: Importer) -> None:
    for key in sorted(keys):
        importer.report.warning("dtaus.ignored", f"the key {key!r} is not known, and was left out")
