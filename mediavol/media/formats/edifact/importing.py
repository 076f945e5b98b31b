"""Reads the files that ``wrap`` takes: text with one or more messages, or whole interchanges."""

import os
import re
import shutil
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, NamedTuple, Self

from mediavol.media.errors import from_os_error
from mediavol.media.findings import Report
from mediavol.media.formats.edifact import detection, linebreaks
from mediavol.media.formats.edifact.layout import PASSWORDS
from mediavol.media.formats.edifact.reading import Scanner
from mediavol.media.formats.edifact.reading.parts import Group, Interchange, Message, Package, Parts, Stray
from mediavol.media.formats.edifact.reading.transport import Transport
from mediavol.media.formats.edifact.segments import ELEMENT, END, Segment, closes
from mediavol.media.host.files import StrPath
from mediavol.media.text.textinput import read_lines

_INTERCHANGE = re.compile(rb"(\xef\xbb\xbf)?\s*(UNA.{6}\s*)?UNB", re.S)
_BEYOND_LATIN_1 = re.compile("[\x80-\x9f\u0100-\ud7ff\ue000-\U0010ffff]|[\xc2-\xf4][\xa0-\xbf]")  # or like UTF-8


class Party(NamedTuple):
    identity: str
    qualifier: str


@dataclass(frozen=True)
class Collected:
    """A message. `header` is UNH's elements after the reference; the segments up to UNT lie in the spool."""

    file: str
    where: str
    sender: Party | None
    reference: str
    identifier: tuple[str, ...]
    header: list[str]
    count: int
    start: int


def pieces_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(1 << 18), b"")


class Collection:
    """The messages of several files. In one without UNA or UNB, an asterisk is text."""

    def __init__(self, encoding: str | None, report: Report) -> None:
        self.messages: list[Collected] = []
        self.headers: list[tuple[str, Segment]] = []
        """The UNB of each interchange that was given, with its file's name."""
        self.decimal_marks: set[str] = set()
        self.latin_1 = True
        self._encoding = encoding
        self._report = report
        self._spool = TemporaryFile()  # noqa: SIM115

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def add(self, path: StrPath, sender: Party | None) -> None:
        try:
            with open(path, "rb") as source, TemporaryFile() as file:  # a pipe cannot be read twice
                shutil.copyfileobj(source, file)
                self._read(file, os.fspath(path), sender)
        except OSError as error:
            raise from_os_error(error, path) from error

    def body(self, message: Collected) -> Iterator[str]:
        self._spool.seek(message.start)
        for _ in range(message.count - 2):
            yield self._spool.readline()[:-1].decode(errors="surrogatepass").replace("\udc0a", "\n") + END

    def _read(self, file: IO[bytes], name: str, sender: Party | None) -> None:
        report, before = self._report.about(name), len(self.messages)
        file.seek(0)
        head = file.read(detection.LONGEST_BANNER)
        whole = _INTERCHANGE.match(head, detection.banner(head.decode("latin-1")))
        file.seek(0)
        if whole:
            transport = Transport(pieces_of(file))
        else:
            lines = (unicodedata.normalize("NFC", line).encode() for line in read_lines(file, self._encoding, report))
            transport = Transport(lines, unicode=True)
        suspects: list[Segment] = []
        scanner = Scanner(transport, report, self._encoding, typed=not whole)
        for interchange, part in Parts(scanner):
            if isinstance(part, Interchange) and part.header.text:
                self.headers.append((name, part.header))
            elif isinstance(part, Group) and part.header.value(PASSWORDS["UNG"]):
                report.warning("edifact.envelope", "the group's password was left out", part.header.where)
            elif isinstance(part, Message):
                header = part.group if part.group and part.group.value(2) else interchange.header
                named = Party(header.value(2), header.value(2, 2)) if header.value(2) else None
                suspects += self._collect(part, name, sender or named, report)
            elif isinstance(part, Package):
                message = "an object cannot be taken over; unwrap it, and attach its file"
                report.error("edifact.order", message, part.content.header.where)
            elif isinstance(part, Stray):
                report.error("edifact.order", "it stands outside any message", part.segment.where)
        if scanner.explained:
            return
        if len(self.messages) == before:
            report.error("edifact.missing-header", "there is no message in it, which would start with UNH")
        self._judge_lines(file, "latin-1" if whole else self._encoding, suspects, name)

    def _judge_lines(self, file: IO[bytes], encoding: str | None, suspects: list[Segment], name: str) -> None:
        report = self._report.about(name)
        linebreaks.judge(read_lines(file, encoding), lines_report := Report().about(name))
        for segment in suspects if lines_report.ok else ():
            linebreaks.report_swallowed(read_lines(file, encoding), segment, report)
        report.merge(lines_report)

    def _collect(self, message: Message, name: str, sender: Party | None, report: Report) -> list[Segment]:
        """Returns the segments that have swallowed another, as far as the UNT shows it."""
        suspects: list[Segment] = []
        header, start, count = next(message.segments), self._spool.tell(), 2
        trailer: Segment | None = None
        self._note_characters(header.text + "".join(sender or ()))
        for segment in message.segments:
            if segment.tag == "UNT":
                trailer = segment
                continue
            if not segment.tag:
                report.error(
                    "edifact.tag", "it does not start with a tag; is a terminator not released?", segment.where
                )
            self._note_characters(segment.text)
            self._spool.write(segment.text.replace("\n", "\udc0a").encode(errors="surrogatepass") + b"\n")
            count += 1
            suspects += [segment] if len(suspects) < 100 and linebreaks.swallowed_tag(segment) else []
        suspects += [header] if linebreaks.swallowed_tag(header) else []
        if trailer is None:
            suspects = [one for one in suspects if linebreaks.swallowed_tag(one) == "UNT"]
        elif (trailer.integer(1) or 0) <= count:
            suspects = []
        if not suspects and not closes(trailer, "UNT", count, header):
            done = "its UNT was wrong, and has been corrected" if trailer else "it had no UNT, so one has been added"
            report.warning("edifact.trailer-mended", f"{done}; is the message whole?", header.where)
        if header.syntax.separators.decimal in ".,":
            self.decimal_marks.add(header.syntax.separators.decimal)
        identifier = tuple(header.value(2, index) for index in range(1, 6))
        elements = header.text.split(ELEMENT)[2:]
        self.messages.append(Collected(name, header.where, sender, header.value(1), identifier, elements, count, start))
        return suspects

    def _note_characters(self, text: str) -> None:
        self.latin_1 = self.latin_1 and not _BEYOND_LATIN_1.search(text)
