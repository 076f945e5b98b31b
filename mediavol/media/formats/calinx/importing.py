"""Claims from the JSON of ``show``, read a record at a time."""

from collections.abc import Iterable, Iterator
from typing import Any

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.jsonscanner import Scanner

_HINT = "JSON must be as 'mediavol show --as json' prints it, or its list of records alone."


def records(lines: Iterable[str], report: Report | None = None) -> Iterator[Any]:
    scanner = Scanner(lines, _HINT)
    if scanner.peek() == "[":
        yield from (scanner.value() for _ in scanner.items())
    else:
        for key in scanner.members():
            if key == "records":
                yield from (scanner.value() for _ in scanner.items())
            elif key == "format":
                if scanner.value() != "calinx":
                    raise InvalidInputError("this JSON is not of the format calinx", hint=_HINT)
            elif scanner.pass_over(key) is not None and report:
                report.warning("calinx.unknown-column", f"the key {key[:40]!r} is no field, and was left out")
    scanner.end()
