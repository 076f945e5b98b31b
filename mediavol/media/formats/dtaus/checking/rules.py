"""The rules of Anhang x.5 and of the record descriptions, applied one record at a time.

In a large file only one record of each signature comes here, so bulk.py must know what a rule asks about a field.
"""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from mediavol.media.findings import Report, Severity
from mediavol.media.formats.dtaus import annexes, checkdigit
from mediavol.media.formats.dtaus.annexes import Annex
from mediavol.media.formats.dtaus.banks import Directory
from mediavol.media.formats.dtaus.checking.forms import Forms
from mediavol.media.formats.dtaus.layout import MOST_PARTS, PART_FIELDS, Layout
from mediavol.media.formats.dtaus.model import KINDS, LAST_DAY_OF_THE_MARK, day, number

BANK_CODES = range(10_000_000, 90_000_000)
"""The first digit is neither 0 nor 9."""
CUSTOMER_NUMBERS = range(10**11)
"""The first of the 12 digits is 0."""
MOST_OF_A_TYPE = {"01": 1, "02": 13, "03": 1}
SUMMED = ("amount", "account", "bank_code", "dm_amount")
KINDS_KEPT = 8
CONTROL_SUMS = (
    ("count", "count", "count", "C records"),
    ("sum_accounts", "account", "sum-accounts", "as the sum of the accounts"),
    ("sum_bank_codes", "bank_code", "sum-bank-codes", "as the sum of the bank codes"),
    ("sum_amounts", "amount", "sum-amount", "as the sum of the amounts"),
)

_DAYS_TO_EXECUTION = 15
_BLANK = (" ", "\0")

Values = dict[str, Any]


@dataclass
class Progress:
    """What is known of the logical file that is open. `kind` is empty where A3 does not tell."""

    kind: str = ""
    marks: bool = False
    """It is a file from the time of the DM."""
    year: int | None = None
    """That of its creation."""
    sums: Counter[str] = field(default_factory=Counter)
    unknown: set[str] = field(default_factory=set)
    """The sums to which a field belongs that could not be read."""
    previous: tuple[int, int] = (0, 0)
    """The last bank code and account."""

    @property
    def by_customer(self) -> bool:
        return self.kind.endswith("K")


class Rules:
    def __init__(self, layout: Layout, annex: Annex, banks: Directory, forms: Forms) -> None:
        self.layout, self.annex, self.banks, self.forms = layout, annex, banks, forms
        self.screen = forms.screen
        self.open: Progress | None = None
        self.kinds: list[str] = []
        """The kinds of the first few logical files."""
        self.logical_files = 0
        self._shape, self._place = layout.shape("A"), ""

    def record(self, record: bytes, place: str) -> None:
        type = self.layout.type_of(record)
        (self.payment if type == "C" else self.header if type == "A" else self.trailer)(record, place)

    def opened_by(self, header: bytes) -> Progress:
        """The logical file that this A record would open. Nothing is reported or remembered."""
        aside = Rules(self.layout, self.annex, self.banks, Forms(self.layout, Report(), None, binding=False))
        aside.header(header, "")
        return aside.open or Progress()

    def header(self, record: bytes, place: str) -> None:
        if self.open:
            self.screen.note("error", "dtaus.missing-trailer", "the logical file before it has no E record", place)
        values = self._read("A", 0, record, place)
        kind = values["kind"]
        if kind not in KINDS:
            self._error("kind", "kind", f"{kind!r} is none of GK, LK, GB and LB")
        elif self.annex.customers_only and kind.endswith("B"):
            self._warning("bank-file", "kind", f"only GK and LK are provided for on {self.annex.carrier}, not {kind}")
        file = self._begin(kind if kind in KINDS else "")
        self._parties(values, file)
        self._reference(values["reference"])
        created = self._dates(values)
        file.year = created.year if created else None
        file.marks = values["currency"] in _BLANK and (created is None or created <= LAST_DAY_OF_THE_MARK)
        if file.marks:
            self._warning("dm", "currency", "the currency is blank, so the amounts are in DM; no bank takes them now")
        else:
            self._currency(values, file)

    def payment(self, record: bytes, place: str) -> None:
        file = self.open or self._headless(place)
        parts = self.layout.parts_in(record)
        values = self._read("C", parts, record, place)
        self._accounts(values, file)
        self._text_key(values, file)
        self._amount(values, file)
        self._currency(values, file)
        self._name(values, "name")
        self._name(values, "sender_name")
        self._parts([values[type] for type, _ in PART_FIELDS[:parts]], values["parts"])
        self._internal(values, file, "C6b", "C8", "C13")
        self._order(values, file)
        file.sums["count"] += 1
        for name in SUMMED:
            if values[name] is None:
                file.unknown.add(name)
            else:
                file.sums[name] += values[name]

    def trailer(self, record: bytes, place: str) -> None:
        file = self.open or self._headless(place)
        values = self._read("E", 0, record, place)
        for name, summed, rule, what in CONTROL_SUMS:
            if values[name] not in (None, file.sums[summed]) and summed not in file.unknown:
                self._error(rule, name, f"it states {values[name]} {what}, but the records give {file.sums[summed]}")
        stated, pfennigs = values["sum_dm_amounts"], file.sums["dm_amount"]
        binding = pfennigs > 0 and not file.sums["amount"]  # a DM file that keeps its amounts in C9
        if stated not in (None, pfennigs) and (stated or binding) and "dm_amount" not in file.unknown:
            message = f"it states {stated} as the sum of the DM amounts, but the records give {pfennigs}"
            self._note("error" if binding else "warning", "sum-dm-amount", "sum_dm_amounts", message)
        self.open = None

    def end(self, place: str) -> None:
        """`place` is that of the last record."""
        if self.open:
            self.screen.note("error", "dtaus.missing-trailer", "no E record follows it", place)
        elif not self.logical_files:
            self.screen.note("error", "dtaus.missing-header", "the file holds no whole record", None)

    def _begin(self, kind: str) -> Progress:
        self.open = Progress(kind)
        self.logical_files += 1
        if len(self.kinds) < KINDS_KEPT:
            self.kinds.append(kind)
        return self.open

    def _headless(self, place: str) -> Progress:
        self.screen.note("error", "dtaus.missing-header", "no A record comes before it", place)
        return self._begin("")

    def _read(self, type: str, parts: int, record: bytes, place: str) -> Values:
        self._shape, self._place = self.layout.shape(type, parts), place
        values = self.forms.read(self._shape, record, place)
        stated = len(record) + 4 if self.layout.packed else values["length"]
        counted = values.get("parts")
        right = self.layout.length(type, parts if counted is None or counted > MOST_PARTS else counted)
        if stated not in (None, right):
            reason = f" for the {counted} extension parts of C18" if counted is not None else ""
            message = f"the record's length is {stated}, but must be {right}{reason}"
            self.forms.note("error", "length", message, place, f"{type}1")
        return values

    def _parties(self, values: Values, file: Progress) -> None:
        if values["bank_code"] or file.by_customer:  # a bank may address a file to no bank
            self._bank_code(values, "bank_code")
        if values["sending_bank_code"] and file.by_customer:
            message = f"{values['sending_bank_code']:08d} stands here, but only a bank fills this field"
            self._warning("reserve", "sending_bank_code", message)
        if file.by_customer:
            self._account(values, "account")
        self._name(values, "name")
        self._internal(values, file, "A8")

    def _reference(self, text: str) -> None:
        digits = text.strip(" \0")
        if digits and number(digits) is None:
            self._error("numeric", "reference", f"{text!r} is not a number")
        elif digits != text:
            self.forms.habit("optional", "the reference number has blanks instead of zeros", self._place, "A10")

    def _dates(self, values: Values) -> date | None:
        digits, text = values["created"], values["execution_date"]
        created, execution = None if digits is None else day(f"{digits:06d}"), day(text)
        if digits is not None and not created:
            self._error("date", "created", f"{digits:06d} is no date of the form DDMMYY")
        if not text.strip(" \x000"):
            if text.strip(" "):
                self.forms.habit("fill", "an absent date is NUL or zeros instead of blanks", self._place, "A11b")
        elif not execution:
            self._error("date", "execution_date", f"{text!r} is no date of the form DDMMYYYY")
        elif created and not 0 <= (execution - created).days <= _DAYS_TO_EXECUTION:
            message = f"{execution} is not within {_DAYS_TO_EXECUTION} days from the creation date, {created}"
            self._error("execution-date", "execution_date", message)
        return created

    def _accounts(self, values: Values, file: Progress) -> None:
        if self._bank_code(values, "bank_code") and values["bank_code"] not in self.banks.names:
            message = f"the bank code {values['bank_code']} is not in {self.banks.title}"
            self._note(self.banks.severity, "unknown-bank", "bank_code", message)
        self._account(values, "account")
        customer = values["customer_number"]
        if customer is not None and customer not in CUSTOMER_NUMBERS:
            # Anhang 7 and 8 let banks put a mark there.
            severity: Severity = "warning" if file.kind.endswith("B") else "error"
            self._note(severity, "customer-number", "customer_number", f"{customer} does not start with 0")
        self._bank_code(values, "sender_bank_code")
        self._account(values, "sender_account")

    def _bank_code(self, values: Values, name: str) -> bool:
        if values[name] is None:
            return False
        if values[name] not in BANK_CODES:
            self._error("bank-code", name, f"the bank code {values[name]:08d} starts with 0 or 9")
        return values[name] in BANK_CODES

    def _account(self, values: Values, name: str) -> None:
        if values[name] == 0:
            self._error("account", name, "the account number is 0")

    def _name(self, values: Values, name: str) -> None:
        if not values[name]:
            self._error("name", name, "the name is blank")
        elif values[name].startswith(" "):
            self._warning("alignment", name, f"{values[name]!r} is not left-justified")

    def _text_key(self, values: Values, file: Progress) -> None:
        key = values["text_key"]
        if key is None:
            return
        if objection := annexes.objection(self.annex, file.kind, key, values["text_key_supplement"], file.year):
            severity, rule, message, field = objection
            self.forms.note(severity, rule, message, self._place, field)
        if key == checkdigit.KEY:
            reference = values["purpose"][: checkdigit.DIGITS + 1]
            if len(reference) <= checkdigit.DIGITS or number(reference) is None:
                message = f"with the text key 67, {values['purpose']!r} must start with a reference of 13 digits"
                self._error("check-digit", "purpose", message)
            elif (digit := checkdigit.check_digit(reference[:-1])) != reference[-1]:
                self._error(
                    "check-digit", "purpose", f"the reference {reference} should end in the check digit {digit}"
                )

    def _amount(self, values: Values, file: Progress) -> None:
        pfennigs = values["dm_amount"]
        in_marks = file.marks or values["currency"] in _BLANK
        if values["amount"] == 0 and not (in_marks and pfennigs != 0):
            self._error("amount", "amount", "the amount is 0")
        if pfennigs and file.by_customer and not in_marks:
            self._warning("reserve", "dm_amount", f"{pfennigs} stands here, but only a bank fills this field")

    def _currency(self, values: Values, file: Progress) -> None:
        flag = values["currency"]
        if file.marks and flag not in _BLANK:
            self._error("currency", "currency", f"the currency is {flag!r}, in a file whose A record says DM")
        elif not file.marks and flag != "1":
            self._error("currency", "currency", f"the currency is {flag!r}, not '1' for euro")

    def _parts(self, types: list[str], counted: int | None) -> None:
        if counted is not None and counted > MOST_PARTS:
            self._error("extension-count", "parts", f"{counted} extension parts are stated; the most is {MOST_PARTS}")
        highest = ""
        for index, (type, (name, _)) in enumerate(zip(types, PART_FIELDS, strict=False)):
            if type not in MOST_OF_A_TYPE:
                self._error("extension-type", name, f"{type!r} is none of the types 01, 02 and 03")
            elif type < highest:
                self._error("extension-order", name, f"a part of type {type} follows one of type {highest}")
            elif types[:index].count(type) >= MOST_OF_A_TYPE[type]:
                self._error("extension-repeat", name, f"at most {MOST_OF_A_TYPE[type]} parts may be of type {type}")
            if type in MOST_OF_A_TYPE:
                highest = max(highest, type)

    def _internal(self, values: Values, file: Progress, *names: str) -> None:
        for name in names if file.by_customer else ():
            value = values[name]
            if value and value != " " * self._shape.fields[name].width:
                self._warning("reserve", name, f"{value!r} stands here, but only a bank fills this field")

    def _order(self, values: Values, file: Progress) -> None:
        key = values["bank_code"], values["account"]
        if None in key:
            return
        if self.annex.sorted and key < file.previous:
            message = "bank code {} and account {} come after {} and {}".format(*key, *file.previous)
            name = "account" if key[0] == file.previous[0] else "bank_code"
            self._error("sort-order", name, f"{message}; {self.annex.carrier} must be sorted by them")
        file.previous = key

    def _error(self, rule: str, name: str, message: str) -> None:
        self._note("error", rule, name, message)

    def _warning(self, rule: str, name: str, message: str) -> None:
        self._note("warning", rule, name, message)

    def _note(self, severity: Severity, rule: str, name: str, message: str) -> None:
        self.forms.note(severity, rule, message, self._place, self._shape.fields[name].id)
