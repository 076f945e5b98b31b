"""The character set, and the codes in which it is stored (Anhang 1.1 (4), 4.1 (4))."""

import codecs
import re

from mediavol.media.text import codepages

PLAIN = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 .,&-/+*$%"
UMLAUTS = "ÄÖÜß"
PERMITTED = frozenset(PLAIN + UMLAUTS)

EBCDIC, DTAUS0, DTAUS1, FOREIGN = "EBCDIC", "DTAUS0", "DTAUS1", "Windows or UTF-8"

CODECS = {EBCDIC: "cp273", DTAUS0: codepages.lookup("din66003"), DTAUS1: "cp437"}
_READ = {DTAUS0: CODECS[DTAUS0], DTAUS1: CODECS[DTAUS1], FOREIGN: "cp1252"}

MISPRINTED_U = 0x90
"""Anhang 4.1 prints this for Ü in DTAUS1; Anhang 6.1 and code page 437 have 0x9A."""

UTF8 = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
"""Letters and punctuation in UTF-8. No run of permitted characters in another code looks like it."""

_CODE_OF = {byte: code for code, codec in _READ.items() for byte in UMLAUTS.encode(codec)} | {MISPRINTED_U: DTAUS1}
_NO_UMLAUTS = bytes(byte for byte in range(256) if byte not in _CODE_OF)


def _ascii_table() -> str:
    """The codes keep their umlauts in different places, so one table reads them all."""
    table = list(bytes(range(256)).decode("latin-1"))
    for codec in _READ.values():
        for letter in UMLAUTS + "äöü":
            table[letter.encode(codec)[0]] = letter
    table[MISPRINTED_U] = "Ü"
    return "".join(table)


_TABLES = {False: _ascii_table(), True: bytes(range(256)).decode(CODECS[EBCDIC])}


def decode(data: bytes, ebcdic: bool) -> str:
    """A character for each byte."""
    return codecs.charmap_decode(data, "strict", _TABLES[ebcdic])[0]


def decode_utf8(data: bytes) -> str:
    """A field whose writer counted bytes, and stored some characters in several."""
    return decode(narrow(data), ebcdic=False)


def narrow(data: bytes) -> bytes:
    """Each UTF-8 character as its byte of Latin-1, or as a question mark, which is not permitted either."""

    def one_byte(match: re.Match[bytes]) -> bytes:
        char = match[0].decode()
        byte = char.encode("latin-1", "replace")
        return byte if decode(byte, ebcdic=False) == char else b"?"

    return UTF8.sub(one_byte, data)


def has_utf8(data: bytes) -> bool:
    return not data.isascii() and UTF8.search(data) is not None


def codes_in(data: bytes) -> list[str]:
    """The codes to which the umlauts in this ASCII text belong, in order of appearance."""
    umlauts = (narrow(data) if has_utf8(data) else data).translate(None, _NO_UMLAUTS)
    return list(dict.fromkeys(_CODE_OF[byte] for byte in umlauts))


def named_in(file_name: str) -> str | None:
    """The code that a name such as ``DTAUS1.TXT`` announces."""
    match = re.match(r"DTAUS[01](?![0-9])", file_name.upper())
    return match[0] if match else None
