"""Turns the payments of sound logical files into SEPA transactions, and finds what stands in the way."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Finding, Report
from mediavol.media.formats.dtaus import checkdigit
from mediavol.media.formats.dtaus.layout import LINE
from mediavol.media.formats.dtaus.model import EURO, KINDS, Header, LogicalFile, Payment
from mediavol.media.formats.dtaus.sepa import pain
from mediavol.media.formats.dtaus.sepa.batches import Batches
from mediavol.media.formats.dtaus.sepa.ibans import BankRules
from mediavol.media.formats.dtaus.sepa.identifiers import standard_iban
from mediavol.media.formats.dtaus.sepa.tables import Mandate, Tables

_MESSAGES = {"GK": pain.TRANSFERS, "LK": pain.DEBITS}
_PURPOSE_CODES = {"52": "RINP", "53": "SALA", "54": "CBFF", "56": "GOVT", "67": "IVPT", "69": "CHAR"}
_SAVINGS, _STANDING_AUTHORITY = "54", "04"
_CARD_SUPPLEMENTS = frozenset(f"{number:03d}" for number in (*range(5, 22), *range(505, 522)))
_EEA = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK"


@dataclass(frozen=True)
class Choices:
    """What the user has said beside the tables."""

    execution_date: date | None
    creditor_id: str | None
    has_mandates: bool
    sequence: str | None
    scheme: str | None
    cut_purpose: bool


def joined(lines: Iterable[str | None]) -> str:
    """The lines of a name or a purpose as one text. After a full line, the next may go on within a word."""
    text, full = "", False
    for line in lines:
        text += (line or "") if full else f" {(line or '').lstrip()}".rstrip()
        full = len(line or "") == LINE
    return text.strip()


class Converter:
    """Errors go to `report`. Warnings are kept in `database`, since each counts, however many there are."""

    def __init__(self, database: sqlite3.Connection, tables: Tables, choices: Choices, report: Report) -> None:
        self.batches = Batches(database)
        self.first: Header | None = None
        self.read = self.left_out = pain.Total()
        self._run, self._tables, self._choices, self._report = database.execute, tables, choices, report
        self._rules = BankRules()
        self._iban = lru_cache(1024)(self._find_iban)
        self._computed = False
        self._schemes = Counter[str]()
        self._file, self._place = "", ""
        database.executescript(
            """
            CREATE TABLE warnings (subject UNIQUE, rule, message, file, place);
            CREATE TABLE used (mandate_id PRIMARY KEY, iban, place) WITHOUT ROWID;
            """
        )

    @property
    def message(self) -> pain.Message:
        return _MESSAGES[self.first.kind if self.first else "GK"]

    def add(self, file: LogicalFile, number: int, name: str) -> None:
        """Take the logical file with this number in the source, from the file with this name."""
        header, self._file, self._place = file.header, name, file.place
        self._admit(header, number)
        day = self._day(header)
        own = self._iban(header.bank_code + header.account, header.name)
        for payment in file.payments:
            self._place, cents = f"{file.unit} {payment.number}", payment.cents or 0
            self.read = self.read.plus(cents)
            sender = pain.Party(joined((payment.sender_name, payment.sender_name_extension)), own or "")
            if converted := (self._transfer if header.kind == "GK" else self._debit)(payment, sender, day):
                self._note_losses(payment, header)
                self.batches.add(number, header, converted[0], cents, converted[1])
        if (same := self.batches.end_file(number)) and self._report.ok:
            self._place = file.place
            message = f"the logical file {number} is a copy of {same}, and would be paid twice; give --logical-file"
            self._error("repeated", message)

    def end(self) -> None:
        if len(self._schemes) > 1:
            counts = " and ".join(f"{count} {scheme}" for scheme, count in self._schemes.items())
            self._report.error("sepa.schemes", f"the {counts} debits need a file each; run once for each --scheme")
        if self._computed and self._rules.stale:
            message = "IBANs were computed from kontocheck's bank data, which are out of date; --ibans takes true ones"
            self._report.warning("sepa.bank-data", message)

    def warnings(self) -> Iterator[Finding]:
        for row in self._run("SELECT rule, message, file, place FROM warnings ORDER BY rowid"):
            yield Finding("warning", *row)

    def _admit(self, header: Header, number: int) -> None:
        where, self.first = f"{self._file}, logical file {number}", self.first or header
        if header.kind not in _MESSAGES:
            message = f"it holds {KINDS[header.kind]} ({header.kind}), which are booked or returned already"
            raise InvalidInputError(message, where=where, hint="Only a customer's orders, GK and LK, are converted.")
        if header.currency != EURO:
            raise InvalidInputError("its amounts are in DM, and SEPA pays only euro", where=where)
        if header.kind != self.first.kind:
            message = f"it holds {KINDS[header.kind]}, and an earlier one {KINDS[self.first.kind]}"
            raise InvalidInputError(message, where=where, hint="Convert each by itself, with --logical-file.")
        if header.kind == "LK" and not self._choices.creditor_id:
            hint = "Give --creditor-id, which the Bundesbank issues, and the table of --mandates."
            raise InvalidInputError("debits need the creditor identifier", where=where, hint=hint)

    def _day(self, header: Header) -> date:
        day, today = self._choices.execution_date or header.execution_date, date.today()
        if not day:
            self._error("date", "the file has no execution date; give --execution-date")
        elif day < today:
            self._error("date", f"the execution date {day} is past; if this is still to be paid, give --execution-date")
        elif day == today and header.kind == "LK":
            self._error("date", "a debit must reach the bank a day before it is due; give a later --execution-date")
        return day or today

    def _find_iban(self, account: str, name: str) -> str | None:
        listed, computed, standard = self._tables.iban(account), None, standard_iban(account)
        shown = f"{name}, {account[:8]} / {account[8:]}"
        try:
            computed = self._rules.iban(account)
        except ValueError as reason:
            if not listed and self._tables.note_missing("iban", account, name):
                self._error("no-iban", f"{shown}: no table gives the IBAN, and {reason}")
        if not (iban := listed or computed):
            return None
        self._computed |= not listed
        if iban != standard:
            source = "the table" if listed else "the bank's own rule"
            self._warn("iban", f"{shown}: {iban} by {source}, not {standard} by the standard rule", account)
        elif computed not in (None, iban):
            message = f"{shown}: {iban} was taken from the table, but the bank's own rule gives {computed}"
            self._warn("iban-doubt", f"{message}; was the table made by the standard rule?", account)
        if iban[:2] not in _EEA.split():
            message = f"{shown}: {iban} is outside the EEA; the bank may refuse it, or want a BIC and an address"
            self._warn("iban-abroad", message, account)
        return iban

    def _other_party(self, payment: Payment) -> pain.Party:
        name = joined((payment.name, payment.name_extension))
        return pain.Party(name, self._iban(payment.bank_code + payment.account, name) or "")

    def _transfer(self, payment: Payment, sender: pain.Party, day: date) -> tuple[str, str]:
        """The terms of its batch, and the transaction."""
        payee, text, key = self._other_party(payment), joined(payment.purpose), payment.text_key
        if key == _SAVINGS:  # the rate of the savings bonus and the year have no field of their own
            text = f"{payment.text_key_supplement}/{text}"
        bare_reference = int(key) == checkdigit.KEY and len(text) == checkdigit.DIGITS + 1
        remittance = pain.structured(text) if bare_reference else self._remittance(text, payee)
        xml = pain.transfer(_end_to_end(payment), payment.cents or 0, payee, _PURPOSE_CODES.get(key), remittance)
        return pain.transfer_terms(day, sender), xml

    def _debit(self, payment: Payment, sender: pain.Party, day: date) -> tuple[str, str] | None:
        payer, text = self._other_party(payment), joined(payment.purpose)
        mandate = self._mandate(payment, payer, text)
        if mandate and self._choices.scheme not in (None, mandate.scheme):
            self.left_out = self.left_out.plus(payment.cents or 0)
            return None
        remittance = self._remittance(text, payer)
        if not mandate:
            return "", ""
        self._use(mandate, payer)
        self._schemes[mandate.scheme] += 1
        terms = pain.debit_terms(day, sender, self._choices.creditor_id or "", mandate.scheme, mandate.sequence)
        cents = payment.cents or 0
        return terms, pain.debit(_end_to_end(payment), cents, payer, mandate.mandate_id, mandate.signed, remittance)

    def _mandate(self, payment: Payment, payer: pain.Party, purpose: str) -> Mandate | None:
        account = payment.bank_code + payment.account
        shown = f"{payer.name}, {payment.bank_code} / {payment.account}"
        listed = self._tables.mandates(account, payer.iban)
        fitting = [mandate for mandate in listed if mandate.fits(payment.customer_number, purpose)]
        if len(fitting) > 1:
            names = ", ".join(repr(mandate.mandate_id) for mandate in fitting[:4])
            advice = "tell them apart in a column customer_number or purpose_contains"
            self._error("mandate", f"{shown}: {len(fitting)} mandates fit ({names}); {advice}")
        elif not fitting and self._tables.note_missing("mandate", account, payer.name):
            fault = "its mandates are for another customer number or purpose" if listed else "no table gives a mandate"
            self._error("no-mandate", f"{shown}: {fault}" + "; give --mandates" * (not self._choices.has_mandates))
        if len(fitting) != 1:
            return None
        (mandate,) = fitting
        if not mandate.scheme and payment.text_key == _STANDING_AUTHORITY:
            message = "an Abbuchungsauftrag (text key 04) needs a new mandate; give its scheme, B2B or CORE"
            self._error("mandate", f"{shown}: {message}, in the table")
            return None
        if not (sequence := mandate.sequence or self._choices.sequence):
            self._error("mandate", f"{shown}: the mandate has no sequence; give it in the table, or give --sequence")
            return None
        return mandate._replace(scheme=mandate.scheme or "CORE", sequence=sequence)

    def _use(self, mandate: Mandate, payer: pain.Party) -> None:
        key = mandate.mandate_id.upper()  # banks compare references without regard to case
        if not self._run("INSERT OR IGNORE INTO used VALUES (?, ?, ?)", (key, payer.iban, self._place)).rowcount:
            iban, place = self._run("SELECT iban, place FROM used WHERE mandate_id = ?", (key,)).fetchone()
            if iban and payer.iban not in ("", iban):
                self._error("mandate", f"the mandate {mandate.mandate_id!r} is for another account in {place}")
            elif mandate.sequence in ("OOFF", "FNAL"):
                message = f"{mandate.sequence} allows one debit, but {place} has the mandate {mandate.mandate_id!r} too"
                self._error("mandate", message)

    def _remittance(self, text: str, party: pain.Party) -> str:
        if len(text) <= pain.LONGEST_TEXT:
            return pain.unstructured(text)
        size, text = len(text), " ".join(text.split())
        fault = f"{party.name}: the purpose has {size} characters, and SEPA takes {pain.LONGEST_TEXT}"
        if not (rest := text[pain.LONGEST_TEXT :]):
            self._warn("blanks", f"{fault}, so each run of blanks became one")
        elif self._choices.cut_purpose:
            self._warn("purpose-cut", f"{fault}; {rest.lstrip()!r} was cut off")
        else:
            self._error("purpose", f"{fault}; shorten it, or give --cut-purpose")
        return pain.unstructured(text[: pain.LONGEST_TEXT].rstrip())

    def _note_losses(self, payment: Payment, header: Header) -> None:
        key, supplement = payment.text_key, payment.text_key_supplement
        if key != _SAVINGS and supplement in _CARD_SUPPLEMENTS:
            self._error("card", f"the text key {key}{supplement} marks a card payment, which has a scheme of its own")
        elif key != _SAVINGS and supplement != "000":
            message = f"the supplement {supplement} of the text key has no field, and is left out here and further on"
            self._warn("supplement", message, supplement)
        named, booked = (payment.sender_bank_code, payment.sender_account), (header.bank_code, header.account)
        if named != booked:
            message = "the sender's account is {} / {} here, but that of the A record was taken, {} / {}"
            self._warn("sender", message.format(*named, *booked), "".join(named + booked))

    def _error(self, rule: str, message: str) -> None:
        self._report.about(self._file).error(f"sepa.{rule}", message, self._place)

    def _warn(self, rule: str, message: str, subject: str | None = None) -> None:
        """A rule warns only once of one `subject`."""
        row = subject and f"{rule} {subject}", f"sepa.{rule}", message, self._file, self._place
        self._run("INSERT OR IGNORE INTO warnings VALUES (?, ?, ?, ?, ?)", row)


def _end_to_end(payment: Payment) -> str:
    return payment.customer_number if payment.customer_number.strip("0") else pain.NOT_PROVIDED
