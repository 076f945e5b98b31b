"""Decodes a line that is not plain ASCII so that its columns stay in place."""

import re
import unicodedata
from contextlib import suppress

from mediavol.media.formats.calinx.framing import Place
from mediavol.media.formats.calinx.layout import FIELDS, SIZE
from mediavol.media.formats.calinx.rules import field_faults
from mediavol.media.text.textinput import likely_codepage

_ESCAPED_AS_LATIN_1 = {0xDC00 + code: code for code in range(0x80, 0x100)}


class Decoder:
    """UTF-8 takes several bytes for a letter, and writers fill a field either to its number of characters or
    to its number of bytes. The reading that leaves fewer fields faulty is taken.

    Other text is Latin-1, unless `page` is given, or it has bytes that only Windows, DOS or a Mac would write.
    """

    def __init__(self, page: str | None, place: Place) -> None:
        self._page = page
        self._place = place
        self._bytes_first = False

    def __call__(self, line: bytes) -> str:
        escaped = line.decode(errors="surrogateescape")
        if len(escaped) == len(line) or self._page not in (None, "utf-8"):
            return self._by_bytes(line)
        valid = not re.search("[\udc80-\udcff]", escaped)
        text = escaped if valid else escaped.translate(_ESCAPED_AS_LATIN_1)
        by_characters = [unicodedata.normalize("NFC", text), text]
        if valid and len(by_characters[0]) == SIZE:
            return by_characters[0]
        by_bytes = self._by_bytes(line)
        readings = [by_bytes, *by_characters] if self._bytes_first or not valid else [*by_characters, by_bytes]
        best = min(dict.fromkeys(readings), key=_badness)
        self._bytes_first = best is by_bytes
        return best

    def _by_bytes(self, line: bytes) -> str:
        parts = [line[field.span] for field in FIELDS] + [line[SIZE:]]
        return "".join([part.decode() if part.isascii() else self._field(part).ljust(len(part)) for part in parts])

    def _field(self, data: bytes) -> str:
        if self._page in (None, "utf-8"):
            with suppress(UnicodeDecodeError):
                return unicodedata.normalize("NFC", data.decode())[: len(data)]
        if self._page:
            return data.decode(self._page, "replace")
        page = likely_codepage(data) if re.search(rb"[\x80-\x9f]", data) else "latin-1"
        self._place.once("calinx.encoding", f"text is not UTF-8, and was read as {page}; --encoding names another")
        return data.decode(page, "replace")


def _badness(text: str) -> tuple[int, bool]:
    errors = sum(fault.severity == "error" for fault in field_faults(text.ljust(SIZE)))
    return errors, len(text) != SIZE
