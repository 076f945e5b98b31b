"""Code pages: Python's own, and those of old media that it lacks."""

import codecs
from functools import cache

from mediavol.media.errors import InvalidInputError

# Each is a code page that Python has, with some bytes given other characters. U+FFFE marks "none".
_DERIVED = {
    "din66003": (
        "latin-1",
        dict(zip(b"@[\\]{|}~", "§ÄÖÜäöüß", strict=True)) | dict.fromkeys(range(128, 256), "\ufffe"),
    ),
    "cp1047": ("cp037", dict(zip(b"\x5f\xad\xb0\xba\xbb\xbd", "^[¬Ý¨]", strict=True))),
    "cp1141": ("cp273", {0x9F: "€"}),
    "cp1148": ("cp500", {0x9F: "€"}),
}
_ALIASES = {"ebcdic": "cp037", "ibm1047": "cp1047", "ibm1141": "cp1141", "ibm1148": "cp1148"}


def _find(name: str) -> codecs.CodecInfo | None:
    name = name.replace("_", "")
    if name not in _DERIVED:
        return None
    base, changes = _DERIVED[name]
    table = "".join(changes.get(code, char) for code, char in enumerate(bytes(range(256)).decode(base)))
    reverse = codecs.charmap_build(table)

    class Decoder(codecs.IncrementalDecoder):
        def decode(self, input: bytes, final: bool = False) -> str:  # type: ignore[override]
            return codecs.charmap_decode(input, self.errors, table)[0]

    return codecs.CodecInfo(
        name=name,
        encode=lambda input, errors="strict": codecs.charmap_encode(input, errors, reverse),
        decode=lambda input, errors="strict": codecs.charmap_decode(input, errors, table),
        incrementaldecoder=Decoder,
    )


codecs.register(_find)


def lookup(name: str) -> str:
    """The name under which `bytes.decode` knows this code page."""
    name = _ALIASES.get(name.lower().replace("-", ""), name)
    name = f"cp{name:0>3}" if name.isdigit() else name
    try:
        " ".encode(name)
    except (LookupError, ValueError):
        raise InvalidInputError(
            f"there is no code page {name!r}", hint="Try cp037, cp273, cp500, cp1047, cp437, cp850 or utf-8."
        ) from None
    return codecs.lookup(name).name


def encode(text: str, codepage: str, where: str | None = None) -> bytes:
    """The text in that code page. A character that it lacks is an error, never replaced."""
    try:
        return text.encode(codepage)
    except UnicodeEncodeError as error:
        char = error.object[error.start]
        raise InvalidInputError(f"{codepage} has no character {char!r} (U+{ord(char):04X})", where=where) from None


@cache
def characters(codepage: str) -> str | None:
    """The character of each byte, with U+FFFD for none. None unless every byte stands for one by itself."""
    decoder = codecs.getincrementaldecoder(codepage)
    try:
        found = [decoder("replace").decode(bytes([code])) for code in range(256)]
    except UnicodeError:
        return None
    return "".join(found) if all(len(char) == 1 and char <= "\uffff" for char in found) else None


def encode_bytewise(text: str, codepage: str) -> bytes | None:
    """As `str.encode`, but faster, and None unless the code page is UTF-8 or has one byte to a character."""
    if characters(codepage) is None:
        return text.encode() if codepage == "utf-8" else None
    table, known = _from_latin(codepage)
    try:
        data = text.encode("latin-1")
    except UnicodeEncodeError:
        return text.encode(codepage)
    return text.encode(codepage) if len(known) < 256 and data.translate(None, known) else data.translate(table)


@cache
def _from_latin(codepage: str) -> tuple[bytes, bytes]:
    """The translation from Latin-1, and the bytes for which it holds."""
    codes = [chr(code).encode(codepage, "ignore") for code in range(256)]
    return b"".join(code or b"?" for code in codes), bytes(number for number, code in enumerate(codes) if code)


def guess(sample: bytes) -> str:
    """``cp037`` if more of the bytes are EBCDIC letters, digits and blanks than ASCII ones, else ``latin-1``."""
    plain = " 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
    return min(("latin-1", "cp037"), key=lambda name: len(sample.translate(None, plain.encode(name))))
