"""Text files as people save them: the one place that finds their encoding and decodes them."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.text import codepages

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 13
_UNDECODED = re.compile("[\udc80-\udcff]")
_LEGACY = ("cp1252", "cp850", "mac-roman")
_LOWER, _UPPER = "äöüéèêëàâçñíîïóôúûùåæøã", "ÄÖÜÉÈÇÅØ"
# What western text is likely to hold. The contexts tell DOS's ß from Windows' á, which share a byte.
_LIKELY = re.compile(
    f"[{_LOWER}€§]|(?<=[aeiouäöüAEIOUÄÖÜ])ß|(?<![aeo])á|(?<![a-z])[{_UPPER}Á]|(?<= )[–—](?= )|(?<!\\w)[„“](?=\\w)|’"
)


def marked_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark or the pattern of zero bytes shows it."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if len(odd) >= 2 and odd.count(0) > len(odd) * 0.6 and 0 not in even:
        return "utf-16-le"
    if len(odd) >= 2 and even.count(0) > len(even) * 0.6 and 0 not in odd:
        return "utf-16-be"
    return None


def likely_codepage(data: bytes) -> str:
    """The Windows, DOS or Mac code page in which text that is not UTF-8 reads best."""

    def score(name: str) -> int:
        text = data.decode(name, "replace")
        return len(_LIKELY.findall(text)) - 1000 * text.count("\ufffd")

    return max(_LEGACY, key=score)


def read_lines(file: IO[bytes], encoding: str | None = None, report: Report | None = None) -> Iterator[str]:
    """The lines of a seekable file with their line ends, less a byte-order mark and a closing Ctrl-Z.

    Where the code page has to be guessed, `report` gets a warning that names it.
    """
    encoding = codepages.lookup(encoding) if encoding else _detect(file, report or Report())
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, errors="surrogateescape", newline="")
    number = 0
    try:
        while block := text.read(_BLOCK) + text.readline():  # asking the file for each line is slow
            lines = io.StringIO(block, newline="").readlines()
            if number and "\x1a" not in block and (block.isascii() or not _UNDECODED.search(block)):
                number += len(lines)
                yield from lines
                continue
            for line in lines:
                number += 1
                if _UNDECODED.search(line):
                    raise UnicodeError
                if line := (line.lstrip("\ufeff") if number == 1 else line).rstrip("\x1a"):
                    yield line
    except UnicodeError:
        raise InvalidInputError(
            f"the text is not valid {encoding}",
            where=f"line {number or 1}",
            hint="Name its code page with --input-encoding, or save it as UTF-8.",
        ) from None
    finally:
        if not file.closed:
            text.detach()


def _detect(file: IO[bytes], report: Report) -> str:
    file.seek(0)
    head = file.read(400)
    if marked := marked_encoding(head):
        return marked
    file.seek(0)
    legacy, unicode = bytearray(), head.startswith(codecs.BOM_UTF8)
    while len(legacy) < 1 << 16 and (lines := file.read(1 << 20) + file.readline(1 << 20)):
        for line in () if lines.isascii() else lines.splitlines(keepends=True):
            try:
                unicode |= not line.decode().isascii()
            except UnicodeDecodeError:
                legacy += line
    if unicode or not legacy:  # a mixture is refused at its first bad line
        return "utf-8"
    name = likely_codepage(bytes(legacy))
    seen = sorted(char for char in set(legacy.decode(name, "replace")) if not char.isascii())  # a word may be a name
    report.warning(
        "input.encoding",
        f"the text is not UTF-8 and was read as {name}, giving the characters {''.join(seen[:20])!r}; "
        "if that is wrong, name the code page with --input-encoding",
    )
    return name
