"""Finds the layout from a file's first bytes. Every file is offered here, so this imports next to nothing."""

import re
from dataclasses import dataclass

_BCD = rb"[\x00-\x09\x10-\x19\x20-\x29\x30-\x39\x40-\x49\x50-\x59\x60-\x69\x70-\x79\x80-\x89\x90-\x99]"
_SIGNED = rb"[\x0a-\x0f\x1a-\x1f\x2a-\x2f\x3a-\x3f\x4a-\x4f\x5a-\x5f\x6a-\x6f\x7a-\x7f\x8a-\x8f\x9a-\x9f]"
_KIND = rb"[\xc7\xd3][\xd2\xc2]"


def _packed(*widths: int) -> bytes:
    return b"".join(b"%s{%d}%s" % (_BCD, width - 1, _SIGNED) for width in widths)


TAPE_RECORD = b"(?s:\xc1%s%s|\xc3%s|\xc5[@\0]{5}%s.{7}%s)" % (
    _KIND,
    _packed(5),
    _packed(5, 5, 6, 13, 3),
    _packed(4),
    _packed(9),
)
"""What a tape record looks like from its type on, and other data does not."""
_DAMAGED_TAPE_HEADER = b"(?s:(?:\xc1..|.%s)%s.{27}%s|\xc1%s.{37}%s)" % (
    _KIND,
    _packed(5, 5),
    _packed(4),
    _KIND,
    _packed(4),
)
_TAPE_HEADER_LENGTH = b"\0\x96(?:\0\0|@@)\xc1" + _KIND

_TEXT_STARTS = (
    r"0(?:128|256)(?:[AE\0]|\Z)",
    r"0[1-6][0-9]{2}C[0-9]{8}",
    r".{5}[GL][KB][0-9]{16}.{27}[0-9]{6}",
    r"(?:.{128}|.{256})[\r\n]*0[1-6][0-9]{2}C[0-9]{44}",
)
BYTE_ORDER_MARK = b"\xef\xbb\xbf"


@dataclass(frozen=True)
class Form:
    """How a file is stored. `lead` is what a first tape record has before its type: nothing, its length
    field (4 bytes), or the block's length field as well (8).
    """

    layout: str
    ebcdic: bool
    lead: int = 0


def detect(head: bytes) -> Form | None:
    """The form of a file that is meant to be DTAUS, sound or not."""
    for lead in (0, 4, 8):
        if re.match(b"%s|%s" % (TAPE_RECORD, _DAMAGED_TAPE_HEADER), head[lead:]):
            return Form("tape", True, lead)
        if lead and re.match(_TAPE_HEADER_LENGTH, head[lead - 4 :]):
            return Form("tape", True, lead)
    for ebcdic, text in _readings(head):
        if re.match("|".join(_TEXT_STARTS), text, re.DOTALL) and not lookalike(head):
            cassette = text.startswith("0256") or re.search("0256E {5}[0-9]{7}", text)
            return Form("cassette" if cassette and not text.startswith("0128") else "disk", ebcdic)
    return None


def lookalike(head: bytes) -> str | None:
    for _, text in _readings(head):
        if re.match("0256Q[0-9]{8}", text):
            return "DTAZV, the German format for foreign payments"
        if re.match(r"01[0-9 ]{6}.{40}8(?:2[67]|3[0267]|90).{77}(?:\r?\n)?0[12]", text):
            return "Swiss DTA"
    return None


def _readings(head: bytes) -> list[tuple[bool, str]]:
    head = head.removeprefix(BYTE_ORDER_MARK).lstrip(b"\r\n")
    return [(False, head.decode("latin-1")), (True, head.decode("cp273"))]
