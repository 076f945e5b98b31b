"""The character sets of data element 0001, and text that does not keep to the one that it declares."""

import codecs
import re
from contextlib import suppress
from functools import cache

from mediavol.media.formats.edifact.reading.transport import Transport
from mediavol.media.formats.edifact.segments import MARKS
from mediavol.media.text import codepages
from mediavol.media.text.textinput import likely_codepage

CODECS = {
    "UNOA": "ascii",
    "UNOB": "ascii",
    "UNOC": "iso8859-1",
    "UNOD": "iso8859-2",
    "UNOE": "iso8859-5",
    "UNOF": "iso8859-7",
    "UNOG": "iso8859-3",
    "UNOH": "iso8859-4",
    "UNOI": "iso8859-6",
    "UNOJ": "iso8859-8",
    "UNOK": "iso8859-9",
    "UNOL": "iso8859-15",
    "UNOW": "utf-8",
    "UNOX": "iso2022_jp_2",
    "UNOY": "utf-8",
}

_LEVEL_A = "A-Z0-9 .,\\-()/='+:?!\"%&*;<>_"  # ISO 646 less lower case and the positions left to national use
_C1 = re.compile(rb"[\x80-\x9f]")
_HARMLESS = bytes([*range(0x80), *range(0xC0, 0x100)])  # without other bytes, neither pattern can match
# Leaves out the pairs that would be rare letters in UTF-8, but are "É»" or "ß«" in Latin-1.
_UTF8_LIKE = re.compile(rb"[\xc2-\xc5\xc8\xcc\xce-\xdb][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}")

# ISO 2022 escapes and their sets in the ISO 2375 register: for bytes below 128 (G0), and for the others (G1).
_LEFT = {
    **dict.fromkeys((b"(B", b"(J", b"$@", b"$B", b"$A", b"$(A", b"$(B", b"$(C", b"$(D"), "iso2022_jp_2"),
    b"(I": "iso2022_jp_ext",
}
_RIGHT = {
    **{
        b"-" + bytes([final]): f"iso8859-{part}" for final, part in zip(b"ABCDLGFHMb", (*range(1, 10), 15), strict=True)
    },
    b"$)A": "gb2312",
    b"$)B": "euc_jp",
    b"$)C": "euc_kr",
    b"%G": "utf-8",
    b"%@": "iso8859-1",
}
_ESCAPE = re.compile(rb"\x1b([ -/]*[0-~]?)")
SHIFTED = rb"\x1b(?:\$\(?[@-~]|\(I)[^\x1b]*+(?=\x1b)|\x0e[!-~]*+\x0f"
"""A run in a set other than ASCII. Its bytes can equal those of separators."""


@cache
def _repertoire(identifier: str) -> re.Pattern[str]:
    """Matches as far as the set has the characters."""
    codec = CODECS.get(identifier, "")
    if codec == "ascii":
        return re.compile(f"[{_LEVEL_A}{'a-z' if identifier == 'UNOB' else ''}{MARKS}]*+")
    if codec.startswith("iso8859"):
        return re.compile(f"[ -~{MARKS}{bytes(range(160, 256)).decode(codec, 'ignore')}]*+")
    return re.compile("[^\0-\x1f\x7f-\x9f\ufffd]*+")


class Charset:
    """Decodes one interchange. `stand_in` names the encoding that was last used in place of the declared one,
    and `lacking` the last ISO 2022 escape that could not be followed.
    """

    def __init__(self, identifier: str, transport: Transport, encoding: str | None, separators: bytes) -> None:
        self._arguments = identifier, transport, encoding, separators
        self._repertoire = _repertoire(identifier if identifier in CODECS else "")
        self.shifts = identifier == "UNOX" and not transport.unicode
        self.stand_in: str | None = None
        self.lacking: str | None = None
        self._codec = CODECS.get(identifier, "ascii")
        self._transport = transport
        self._legacy = _ascii_page(encoding)
        self._right = "iso8859-1"
        self._plain_separators = separators.isascii()

    def fresh(self) -> "Charset":
        """The same set for another interchange, which owes nothing to the text of this one."""
        return Charset(*self._arguments)

    def decode(self, data: bytes, terminator: bytes) -> str:
        """Whole segments. Each is judged by itself, so the result does not depend on how many come at once."""
        if self._transport.characters:
            return codecs.charmap_decode(data, "strict", self._transport.characters)[0]
        if self._transport.unicode:
            return data.decode(errors="replace")
        if not self._plain_separators:  # each byte has to stay a character of its own
            return self.service_characters(data)
        if self.shifts:
            return self._extended(data)
        if data.isascii():
            return data.decode()
        if (text := self._as_declared(data)) is not None:
            return text
        return terminator.decode().join(map(self._segment, data.split(terminator)))

    def first_foreign(self, text: str) -> int | None:
        """The index of the first character that the declared set does not have."""
        found = self._repertoire.match(text)
        return found.end() if found and found.end() < len(text) else None

    def service_characters(self, data: bytes) -> str:
        if self._transport.characters:
            return codecs.charmap_decode(data, "strict", self._transport.characters)[0]
        return data.decode(self._codec if self._codec.startswith("iso8859") else "iso8859-1", "replace")

    def _as_declared(self, data: bytes) -> str | None:
        telling = self._codec != "utf-8" and data.translate(None, _HARMLESS)
        if telling and (_C1.search(telling) or _UTF8_LIKE.search(data)):
            return None
        try:
            return data.decode(self._codec)
        except UnicodeDecodeError:
            return None

    def _segment(self, data: bytes) -> str:
        if data.isascii():
            return data.decode()
        if (text := self._as_declared(data)) is not None:
            return text
        with suppress(UnicodeDecodeError):
            text, self.stand_in = data.decode(), "UTF-8"
            return text
        if self._codec.startswith("iso8859") and not _C1.search(data):
            return data.decode(self._codec, "replace")
        if not self._legacy and self._codec not in ("ascii", "iso8859-1", "utf-8"):
            return data.decode(self._codec, "replace")
        self.stand_in = self._legacy = self._legacy or (likely_codepage(data) if _C1.search(data) else "cp1252")
        return data.decode(self._legacy, "replace")

    def _extended(self, data: bytes) -> str:
        """ISO 2022. A segment starts in ASCII; the set for the upper half stays until another is named."""
        first, *rest = _ESCAPE.split(data)
        parts = [self._both_halves(first)]
        for escape, run in zip(rest[::2], rest[1::2], strict=True):
            if escape in _LEFT and run.isascii() and escape != b"(B":
                parts.append((b"\x1b" + escape + run).decode(_LEFT[escape], "replace"))
                continue
            if escape in _RIGHT:
                self._right = _RIGHT[escape]
            elif escape not in _LEFT:
                self.lacking = " ".join(["ESC", *escape.decode()])
                if escape.startswith(b"$") and b")" not in escape:  # pairs of bytes, none of them a separator
                    parts.append("\ufffd" * (len(run) // 2))
                    continue
                parts.append("\ufffd")
            parts.append(self._both_halves(run))
        return "".join(parts)

    def _both_halves(self, data: bytes) -> str:
        """Between shift-out and shift-in, the upper half is written with the bytes of the lower."""
        data = re.sub(rb"\x0e([!-~]*)\x0f", lambda run: bytes(code | 0x80 for code in run[1]), data)
        return data.decode(self._right, "replace")


@cache
def _ascii_page(encoding: str | None) -> str | None:
    """The option's code page, unless it cannot be meant for this file."""
    page = codepages.lookup(encoding) if encoding else None
    return page if page and b"UNB+'".decode(page, "replace") == "UNB+'" else None
