"""Finds where EDIFACT starts in a text. Every file is offered here, so this imports next to nothing."""

import re

LONGEST_BANNER = 4096
"""A banner and the header after it must lie within so many characters."""

_SIGN = r"[^A-Za-z0-9\s]"
# A header with its separator; or what follows a tag that is damaged. Prose such as "UNABLE" is neither.
_START = rf"UNA{_SIGN}{{2}}|UNA.{{0,8}}U[NI]B|(?:UN[BGH]|UI[BH])[+\x1d]|.{{0,13}}{_SIGN}UNO[A-Z]{_SIGN}[1-4]\W"
_HEADER = rf"(?:UNA[^A-Za-z0-9]{{5,6}}?\s*)?U[NI]B(?P<element>{_SIGN})[A-Z]{{4}}{_SIGN}[1-4]{_SIGN}"
_LINE_ENDS = "\r\n\x85"
_FILL = " \t\0\x1a"


def starts(text: str) -> bool:
    """Whether the text is meant to be EDIFACT from its start, or from the end of a banner."""
    start = text.lstrip(_LINE_ENDS + " \t\0")[:80]
    if any(re.match(_START, form, re.S) for form in (start, re.sub("[\r\n]", "", start))):
        return True
    return banner(text) > 0


def banner(text: str) -> int:
    """The length of what a mailbox or a vendor has put before the first UNA or UNB; 0 if there is no such thing.

    The header starts a line, or follows a record on the first. Anywhere else it is a quotation.
    """
    found = re.search(_HEADER, text) if "UNB" in text or "UIB" in text else None
    if not found:
        return 0
    before = text[: found.start()]
    lines = re.split(f"[{_LINE_ENDS}]", before.lstrip(_LINE_ENDS))
    if len(lines) > 1 and re.search("[!-~]", lines[-1]):
        return 0
    last = re.split(f"[{_LINE_ENDS}]", before.rstrip(_LINE_ENDS))[-1]
    if len(last) < 12 and len(set(re.findall("[^A-Za-z0-9]", last))) > 4:  # a UNA whose tag is damaged
        return 0
    return len(before) if is_banner(before, found["element"]) else 0


def is_banner(text: str, element: str) -> bool:
    """Not so the rest of a damaged interchange, nor the binary header of an archive."""
    flat = re.sub(f"[{_LINE_ENDS}]", "", text).rstrip(_FILL)
    segments = rf"U[NI][BEGHOPTZ][+\x1d{re.escape(element)}]|UNA{_SIGN}{{2}}|UN[HT]({_SIGN}).*UN[TZ]\1"
    return "\0" not in flat and not re.search(segments, flat)
