"""Returned debits (Rücklastschriften, Anhang 7) and returned transfers (Rücküberweisungen, Anhang 8)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from mediavol.media.errors import InvalidInputError
from mediavol.media.formats.dtaus.annexes import RETURNED_DEBIT, RETURNED_TRANSFER
from mediavol.media.formats.dtaus.banks import Directory
from mediavol.media.formats.dtaus.importing import values
from mediavol.media.formats.dtaus.importing.rows import option
from mediavol.media.formats.dtaus.model import EURO, Header, LogicalFile, Payment

# Name, key, text. A key alone stands for its first line. Two texts are shortened to fit 27 characters.
DEBIT_REASONS = (
    ("none", 0, ""),
    ("closed", 1, "KONTO ERLOSCHEN"),
    ("wrong-account", 2, "KTO-NR. FALSCH"),
    ("savings-account", 2, "SPARKONTO"),
    ("name-mismatch", 2, "KTO-NR/NAME NICHT IDENTISCH"),
    ("no-authority", 3, "KEINE EINZUGSERMÄCHTIGUNG"),
    ("recall", 4, "RÜCKRUF"),
    ("objection", 5, "WEGEN WIDERSPRUCHS"),
    ("chargeback", 6, "RÜCKGABE/CHARGEBACK AND.SYS"),
    ("no-gse-paper", 7, "NICHTVORLAGE GSE-PAPIER"),
    ("no-ise-declaration", 8, "ISE - KEINE NE-ERKLÄRUNG"),
)
TRANSFER_REASONS = (
    ("closed", 1, "KONTO ERLOSCHEN"),
    ("wrong-account", 2, "KONTO-NR/BLZ FALSCH"),
    ("contract-fulfilled", 3, "VERTRAG ERFÜLLT"),
    ("contract-interrupted", 3, "VERTRAG UNTERBROCHEN"),
    ("not-permitted", 3, "GUTSCHR. UNZULÄSSIG"),
    ("recall", 4, "RÜCKRUF"),
    ("name-mismatch", 5, "KTO-NR/NAME NICHT IDENTISCH"),
    ("abroad", 6, "RÜCKGABE AUS DEM AUSLAND"),
)

_STANDING_ORDER = "04"  # Abbuchungsauftrag; 05 is the Einzugsermächtigung
_NO_AUTHORITY, _OBJECTION = 3, 5
_MOST_FEE = 9999


@dataclass(frozen=True)
class Return:
    """`presented` is the day on which a debit was presented or charged. `sender_name` is the returning bank's."""

    reason: str
    fee: int
    day: date
    presented: date | None
    sender_name: str | None

    @classmethod
    def as_typed(
        cls, reason: str, fee: str | None, day: str | None, presented: str | None, sender_name: str | None
    ) -> "Return":
        return cls(
            reason,
            option("fee", fee, values.amount) if fee else 0,
            option("date", day, values.calendar_day) if day else date.today(),
            option("presented", presented, values.calendar_day) if presented else None,
            sender_name,
        )


def returned(files: Iterable[LogicalFile], numbers: Sequence[range], how: Return, banks: Directory) -> LogicalFile:
    """The logical file that returns the payments with these numbers, which count from 1."""
    original, picked = _pick(files, numbers)
    debits = original.kind.startswith("L")
    if how.fee and not debits:
        raise InvalidInputError("no fee may be charged for a returned transfer", where="--fee")
    if how.fee > _MOST_FEE:
        raise InvalidInputError("the fee can be at most 99.99", where="--fee")
    code, text = _reason(how.reason, DEBIT_REASONS if debits else TRANSFER_REASONS)
    presented = how.presented or original.execution_date or original.created or how.day
    if debits and presented > how.day:
        raise InvalidInputError(f"a debit presented on {presented} cannot be returned on {how.day}", where="--date")
    for payment in picked:
        _refuse_unfit(payment, debits and code == _OBJECTION)
    payments = [_debit(one, code, text, presented, how) if debits else _transfer(one, code, text) for one in picked]
    return LogicalFile(_header(original, picked, how, banks), iter(payments), "the header", "payment")


def _pick(files: Iterable[LogicalFile], numbers: Sequence[range]) -> tuple[Header, list[Payment]]:
    found: list[tuple[Header, list[Payment]]] = []
    count = 0
    for file in files:
        if found:
            raise InvalidInputError("the source has several logical files", hint="Choose one with --logical-file.")
        picked = []
        for count, payment in enumerate(file.payments, 1):
            if any(count in span for span in numbers):
                picked.append(replace(payment, number=count))
        found.append((file.header, picked))
    for number in (end for span in numbers for end in (span[0], span[-1])):
        if not 1 <= number <= count:
            message = f"there is no payment {number}; the logical file has {count}"
            raise InvalidInputError(message, hint="'mediavol show' gives the payments' numbers.")
    return found[0]


def _reason(reason: str, table: tuple[tuple[str, int, str], ...]) -> tuple[int, str]:
    for name, code, text in table:
        if reason.strip().lower() in (name, str(code)):
            return code, text
    raise InvalidInputError(
        f"{reason!r} is no reason to return a {'debit' if table is DEBIT_REASONS else 'transfer'}",
        where="--reason",
        hint=f"Choose from {', '.join(f'{name} ({code})' for name, code, _ in table)}.",
    )


def _refuse_unfit(payment: Payment, objection: bool) -> None:
    if int(payment.text_key) in (RETURNED_DEBIT, RETURNED_TRANSFER):
        message = "it is a return itself"
    elif payment.currency != EURO:
        message = "it is in DM, and returns are in euro"
    elif objection and payment.text_key == _STANDING_ORDER:
        message = "only a debit with the text key 05 can be objected to, and this has 04"
    else:
        return
    raise InvalidInputError(message, where=f"payment {payment.number}")


def _header(original: Header, picked: list[Payment], how: Return, banks: Directory) -> Header:
    """From the bank that holds the accounts; for accounts at several banks, from the bank that took the file."""
    holders = {payment.bank_code for payment in picked}
    sender = holders.pop() if len(holders) == 1 else original.bank_code
    name = how.sender_name or banks.names.get(int(sender)) or f"BLZ {sender}"
    most = 1 if how.sender_name else 9  # only a name from the directory is shortened
    first = option("sender_name", name, lambda text: values.spread([values.permitted(text)[0]], most))[0]
    return Header(
        kind=f"{original.kind[0]}B",
        name=first,
        bank_code=picked[0].sender_bank_code,
        account=picked[0].sender_account if original.kind.endswith("K") else "0" * 10,
        created=how.day,
        reference="0" * 10,
        sending_bank_code=sender,
        currency=EURO,
    )


def _turned(payment: Payment, key: int, code: int, lines: list[str]) -> Payment:
    """The two parties change places. C6 and C16 go back as they came, and no extension part does."""
    return replace(
        payment,
        name=payment.sender_name,
        bank_code=payment.sender_bank_code,
        account=payment.sender_account,
        sender_name=payment.name,
        sender_bank_code=payment.bank_code,
        sender_account=payment.account,
        name_extension=None,
        sender_name_extension=None,
        text_key=f"{key:02d}",
        text_key_supplement=f"{payment.text_key}{code}",
        purpose=(*(payment.purpose[:1] or ("",)), *filter(None, lines)),
        internal=(),
    )


def _transfer(payment: Payment, code: int, text: str) -> Payment:
    return _turned(payment, RETURNED_TRANSFER, code, [text])


def _debit(payment: Payment, code: int, text: str, presented: date, how: Return) -> Payment:
    cents = payment.cents or 0
    amount = f"DM{_figure(payment.pfennigs, 9)}" if payment.pfennigs else f"EU{_figure(cents, 9)}"
    if code == _OBJECTION:
        lines = [f"BELASTET AM {presented:%d%m%y} ZURÜCK", f"{how.day:%d%m%y} {amount} ENT-"]
    else:
        lines = [f"VORGELEGT AM {presented:%d.%m.%y} NICHT", f"BEZAHLT {amount} ENT-"]
    if code == _NO_AUTHORITY and payment.text_key == _STANDING_ORDER:
        text = "KEIN ABBUCHUNGSAUFTRAG"
    lines += [f"GELT FREMD{_figure(how.fee, 2)}EIGEN00,00EU", text]
    return replace(_turned(payment, RETURNED_DEBIT, code, lines), cents=cents + how.fee, pfennigs=0)


def _figure(cents: int, digits: int) -> str:
    return f"{cents // 100:0{digits}d},{cents % 100:02d}"
