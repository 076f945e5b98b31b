"""The names that can be written, and the short name (8.3) that each of them gets."""

import re
from collections.abc import Container
from itertools import count

from mediavol.media.disk.fat import directory
from mediavol.media.disk.fat.directory import Fields
from mediavol.media.entry import Names
from mediavol.media.errors import InvalidInputError

_LONGEST = 255  # units of UTF-16
_NOT_IN_LONG = re.compile('[\x00-\x1f"*:<>?\\\\|\ud800-\udfff\uffff]')
_NOT_IN_SHORT = re.compile(r'[\x00-\x20\x7f"*+,./:;<=>?\[\\\]|]')
_DEVICE = re.compile("CON|PRN|AUX|NUL|CLOCK[$]|(COM|LPT)[1-9]")


def check(name: str, path: str) -> None:
    """Refuse a part of a path that FAT cannot hold, or that a listing would not give back."""
    if problem := _problem(name):
        raise InvalidInputError(f"{path!r} is no name for a diskette: {problem}", hint="Choose another name.")


def _problem(name: str) -> str | None:
    if not name.strip("."):
        return "no part of a path may be empty, '.' or '..'"
    if found := _NOT_IN_LONG.search(name):
        return f"FAT does not allow {found[0]!r}"
    if name != name.strip() or name.endswith("."):
        return "a name neither begins nor ends with a blank, nor ends with a dot"
    if len(name.encode("utf-16-le")) > 2 * _LONGEST:
        return f"a name has at most {_LONGEST} characters"
    if not name.startswith(Names().claim(name, "")):  # a very long name is only listed shorter
        return "it is reserved, or holds a control character"
    return None


def named(fields: Fields, name: str, taken: Container[bytes], codepage: str | None) -> tuple[Fields, str | None]:
    """The entry under that name, and the long name if the short one cannot say it all."""
    stem, dot, tail = name.lstrip(".").rpartition(".")
    parts = (stem, tail) if dot else (tail, "")
    (base, exact_base), (extension, exact_extension) = (_short(part, codepage) for part in parts)
    exact = exact_base and exact_extension and len(base) <= 8 and len(extension) <= 3 and name[0] != "."
    extension = extension[:3].ljust(3)
    short = _escaped(base.ljust(8) + extension)
    if not exact or short in taken or _DEVICE.fullmatch(parts[0].upper()):
        tails = (b"~%d" % number for number in count(1))
        aliases = (_escaped((base[: 8 - len(tail)] + tail).ljust(8) + extension) for tail in tails)
        return fields._replace(name=next(alias for alias in aliases if alias not in taken), case=0), name
    if not name.isascii() or any(part not in (part.lower(), part.upper()) for part in parts):
        return fields._replace(name=short, case=0), name
    case = directory.LOWER_BASE * parts[0].islower() | directory.LOWER_EXTENSION * parts[1].islower()
    return fields._replace(name=short, case=case), None


def _short(text: str, codepage: str | None) -> tuple[bytes, bool]:
    """The text in the letters of a short name, and whether only its case had to change."""
    letters, exact = b"", True
    for char in text:
        capital = char.upper() if len(char.upper()) == 1 else char
        code = b"" if _NOT_IN_SHORT.match(capital) else capital.encode(codepage or "cp437", "ignore")
        if len(code) != 1:
            code, exact = b"" if char in " ." else b"_", False
        letters += code
    return letters, exact


def _escaped(short: bytes) -> bytes:
    return directory.ESCAPED + short[1:] if short[0] == directory.ERASED else short


def label(text: str) -> bytes:
    """The 11 bytes of a volume label. It is ASCII, since fsck.fat removes any other."""
    if bad := [char for char in text.replace(" ", "") if not char.isascii() or _NOT_IN_SHORT.match(char)]:
        raise InvalidInputError(f"the volume label {text!r} cannot hold {bad[0]!r}", hint="Use letters and digits.")
    if text != text.strip():
        raise InvalidInputError(f"the volume label {text!r} begins or ends with a blank")
    if len(text) > 11:
        raise InvalidInputError(f"the volume label {text!r} does not fit into 11 characters")
    return text.encode().ljust(11)
