"""Decodes a line that is not plain ASCII so that its columns stay in place."""

import re
import unicodedata
from contextlib import suppress

from mediavol.media.formats.calinx.layout import FIELDS, SIZE
from mediavol.media.formats.calinx.rules import field_faults
from mediavol.media.textinput import likely_codepage


class Decoder:
    """UTF-8 takes several bytes for a letter, and writers fill a field either to its number of characters or
    to its number of bytes. The reading that leaves fewer fields faulty is taken.

    Other text is Latin-1, unless `page` is given, or it has bytes that only Windows, DOS or a Mac would write.
    """

    def __init__(self, page: str | None) -> None:
        self._page = page
        self._by_bytes = False

    def __call__(self, line: bytes) -> str:
        try:
            text = line.decode()
        except UnicodeDecodeError:
            return self._fields(line)
        if len(text) == SIZE and text.endswith(" ") and unicodedata.is_normalized("NFC", text):
            return text
        if self._page and self._page != "utf-8":
            return self._fields(line)
        by_bytes, by_characters = self._fields(line), [unicodedata.normalize("NFC", text), text]
        readings = [by_bytes, *by_characters] if self._by_bytes else [*by_characters, by_bytes]
        best = min(readings, key=_badness)
        self._by_bytes = best is by_bytes
        return best

    def _fields(self, line: bytes) -> str:
        parts = [line[field.span] for field in FIELDS] + [line[SIZE:]]
        return "".join(part.decode() if part.isascii() else self._field(part).ljust(len(part)) for part in parts)

    def _field(self, data: bytes) -> str:
        if self._page and self._page != "utf-8":
            return data.decode(self._page, "replace")
        with suppress(UnicodeDecodeError):
            return unicodedata.normalize("NFC", data.decode())[: len(data)]
        if self._page:
            return data.decode(self._page, "replace")
        return data.decode(likely_codepage(data) if re.search(rb"[\x80-\x9f]", data) else "latin-1", "replace")


def _badness(text: str) -> tuple[int, bool]:
    errors = sum(fault.severity == "error" for fault in field_faults(text.ljust(SIZE)))
    return errors, len(text) != SIZE
