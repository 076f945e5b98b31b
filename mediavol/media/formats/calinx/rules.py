"""The rules about one record. No message quotes a value: where columns have slipped, any field may hold a name."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mediavol.media.findings import Severity
from mediavol.media.formats.calinx.fields import ClaimField, Code, Date, Digits, Text
from mediavol.media.formats.calinx.layout import (
    ACTION,
    AMOUNTS,
    CONDITIONS,
    DELETE,
    FIELDS,
    HEADER,
    INDICATOR,
    ORIGINAL,
    OVERWRITE,
    PAID,
    RESERVED,
    REVERSED,
    STATUS,
    SUBMISSION,
)

_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\ufffd]")


class Fault(NamedTuple):
    rule: str
    field: ClaimField
    message: str
    severity: Severity = "error"


def faults(record: str, first: str) -> Iterator[Fault]:
    """`first` is the record whose header the others have to share."""
    yield from field_faults(record)
    yield from _conditions(record)
    yield from _submission(record)
    yield from _signs(record)
    for field in HEADER:
        if record[field.span] != first[field.span]:
            yield Fault("calinx.header", field, "it differs from the file's header, which all records share")
    if record[RESERVED.span] != RESERVED.blank:
        yield Fault("calinx.reserved", RESERVED, "it is reserved, but not blank", "warning")


def field_faults(record: str) -> Iterator[Fault]:
    plain = record.isascii() and record.isprintable()
    for field in FIELDS:
        text = record[field.span]
        if text == field.blank:
            if field.status == "R":
                yield Fault("calinx.required", field, "it is required, but blank")
        elif isinstance(field, Code):
            if text not in field.meanings:
                yield Fault("calinx.code", field, f"it is none of the codes {', '.join(field.meanings)}")
        elif isinstance(field, Digits):
            yield from _number(field, text)
        elif isinstance(field, Text) and text[0] == " ":
            yield Fault("calinx.format", field, "it starts with a blank, but has to be left-justified")
        elif not plain and _UNPRINTABLE.search(text):
            yield Fault("calinx.format", field, "it holds a control character, or a byte that is no character")
        elif not plain and not text.isascii():
            yield Fault("calinx.character", field, "it holds a character that is not ASCII", "warning")


def has_sound_header(record: str) -> bool:
    return not any(fault.field in HEADER and fault.severity == "error" for fault in field_faults(record))


def _number(field: Digits, text: str) -> Iterator[Fault]:
    try:
        field.parse(text)
    except ValueError:
        if isinstance(field, Date) and text.isascii() and text.isdigit():
            yield Fault("calinx.date", field, "there is no such date (CCYYMMDD)")
        else:
            yield Fault("calinx.format", field, f"it has to be {field.form}")


def _conditions(record: str) -> Iterator[Fault]:
    for condition in CONDITIONS:
        field, on, cause = condition.field, condition.on, record[condition.on.span]
        if isinstance(on, Code) and cause not in on.meanings:
            continue
        due = cause in condition.codes if condition.codes else cause != on.blank
        if due != (record[field.span] != field.blank):
            rule = "record-indicator" if field is INDICATOR else "conditional" if due else "not-applicable"
            state = f"{on} is {' or '.join(condition.codes) or 'filled'}"
            message = f"it is required when {state}" if due else f"it has to be blank unless {state}"
            yield Fault(f"calinx.{rule}", field, message)


def _submission(record: str) -> Iterator[Fault]:
    """Endnote 7."""
    number, action = record[SUBMISSION.span], record[ACTION.span]
    known = number.isdigit() and isinstance(ACTION, Code) and action in ACTION.meanings
    if known and (number == "00") != (action == ORIGINAL):
        yield Fault("calinx.submission", SUBMISSION, f"it has to be 00 if, and only if, {ACTION} is 00")


def _signs(record: str) -> Iterator[Fault]:
    """Endnotes 8 and 45. Zero passes with either sign."""
    status = record[STATUS.span]
    for field in AMOUNTS:
        digits, sign = record[field.span][:-1], record[field.last - 1]
        if digits.isdigit() and digits.strip("0"):
            if (status, sign) == (REVERSED, " "):
                yield Fault("calinx.reversal-sign", field, "it has to be negative in a reversal")
            elif (status, sign) == (PAID, "-"):
                yield Fault("calinx.paid-sign", field, "it is negative, though the claim is not reversed", "warning")
    if status == REVERSED and record[INDICATOR.span] in (OVERWRITE, DELETE):
        message = "a reversal is sent as a new record; this one changes an earlier reversal, not the claim"
        yield Fault("calinx.reversal-indicator", INDICATOR, message, "warning")
