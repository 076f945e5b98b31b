"""Builds an interchange from messages and attachments."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain
from tempfile import TemporaryFile
from typing import BinaryIO

from mediavol.media.entry import Names
from mediavol.media.errors import InvalidInputError, from_os_error, refuse
from mediavol.media.findings import Report
from mediavol.media.formats.edifact import eancom
from mediavol.media.formats.edifact.checking import check
from mediavol.media.formats.edifact.filters import FILTERS
from mediavol.media.formats.edifact.importing import Collected, Collection, Party, pieces_of
from mediavol.media.formats.edifact.reading import Scanner
from mediavol.media.formats.edifact.reading.charsets import CODECS
from mediavol.media.formats.edifact.reading.objects import (
    FILE_FORMAT,
    FILE_NAME,
    FILTER_TYPE,
    LARGEST_OBJECT,
    object_limit,
)
from mediavol.media.formats.edifact.reading.transport import Transport
from mediavol.media.formats.edifact.segments import COMPONENT, END, REPEAT, Segment, Separators, compose, composite
from mediavol.media.host.files import StrPath, new_file, refuse_same

OPTIONAL = {"password": 6, "application": 7, "priority": 8, "acknowledgement": 9, "agreement": 10, "test": 11}
"""The positions of S005, 0026, 0029, 0031, 0032 and 0035, by the names of their options."""


@dataclass(frozen=True)
class Envelope:
    """`optional` holds the elements of `OPTIONAL`, as marked text."""

    sender: Party
    recipient: Party
    reference: str
    prepared: datetime
    version: int
    optional: Sequence[str]

    @property
    def stamp(self) -> tuple[str, str]:
        return f"{self.prepared:%Y%m%d}"[0 if self.version >= 4 else 2 :], f"{self.prepared:%H%M}"


def optional_elements(
    asked: Mapping[str, str | None], headers: Sequence[tuple[str, Segment]], report: Report
) -> list[str]:
    """Each element as it was asked for, or else as all the given interchanges have it."""
    elements = []
    for name, position in OPTIONAL.items():
        given = {composite(*header.occurrences(position)[0]) for _, header in headers}
        if (value := asked[name]) is not None:
            elements.append(value)
        elif len(given) < 2:
            elements.append("".join(given))
        elif name != "test":
            elements.append("")
            report.warning(
                "edifact.envelope", f"the interchanges differ in their {name}, so it was left out; give --{name}"
            )
        elif given & {"", "0"} and given - {"", "0"}:
            raise InvalidInputError(
                "some of the interchanges are tests, and some are not",
                hint="Wrap them apart, or give --test or --live for all.",
            )
        else:
            elements.append(min(given))
    return elements


def note_changes(envelope: Envelope, headers: Sequence[tuple[str, Segment]], report: Report) -> None:
    """Warn of what the new UNB says differently about where the messages go."""
    for file, header in headers:
        about = report.about(file)
        if header.value(3) != envelope.recipient.identity:
            message = f"it was for {header.value(3)!r}, and now goes to {envelope.recipient.identity!r}"
            about.warning("edifact.envelope", message + ", with its password" * bool(header.value(6)), header.where)
        if any(part for position in (2, 3) for part in header.occurrences(position)[0][2:]):
            about.warning("edifact.envelope", "its routing addresses were left out", header.where)


def wrap_edifact(
    destination: StrPath,
    messages: Iterable[StrPath | tuple[str, StrPath]],
    *,
    sender: str,
    recipient: str,
    attachments: Sequence[StrPath] = (),
    filter: str | None = "HEX",
    reference: str | None = None,
    prepared: datetime | None = None,
    syntax: str | None = None,
    separators: str | None = None,
    test: bool = False,
    lines: bool = False,
    profile: str | None = None,
    input_encoding: str | None = None,
    force: bool = False,
    live: bool = False,
    password: str | None = None,
    application: str | None = None,
    priority: str | None = None,
    acknowledgement: bool | None = None,
    agreement: str | None = None,
) -> Report:
    """Write an interchange that passes `check`, or raise and write nothing. The report holds the warnings.

    A party is ``ID`` or ``ID:QUALIFIER``. A message file may be paired with a sender of its own.
    The test indicator, and each of the last five that is None, is kept from the interchanges that are given.
    """
    report = Report()
    identifier, version = _syntax(syntax)
    if filter not in (None, *FILTERS):
        raise InvalidInputError(f"there is no filter {filter!r}", hint=f"Choose from {', '.join(FILTERS)}.")
    if attachments and version < 4:
        raise InvalidInputError("attachments take syntax 4", hint="Give --syntax UNOC:4, for example.")
    refuse_same(attachments, destination)
    if test and live:
        raise InvalidInputError("--test and --live exclude each other")
    asked = {
        "password": password and composite(*_party(password, gln=False)),
        "application": application and _plain(application),
        "priority": priority and _plain(priority),
        "acknowledgement": None if acknowledgement is None else "1" * acknowledgement,
        "agreement": agreement and _plain(agreement),
        "test": "1" if test else "" if live else None,
    }
    now, parties = datetime.now(), (_party(sender), _party(recipient))
    reference = _plain(reference or f"{now:%y%m%d%H%M%S}{now.microsecond // 10_000:02d}")
    with Collection(input_encoding, report) as collection:
        for message in messages:
            own, path = (_party(message[0]), message[1]) if isinstance(message, tuple) else (None, message)
            refuse_same([path], destination)
            collection.add(path, own)
        refuse(report)
        if not collection.messages and not attachments:
            raise InvalidInputError("there is nothing to wrap", hint="Name a file of messages, or one to --attach.")
        optional = optional_elements(asked, collection.headers, report)
        envelope = Envelope(*parties, reference, prepared or now, version, optional)
        note_changes(envelope, collection.headers, report)
        texts = [
            *parties[0],
            *parties[1],
            reference,
            *map(_label, attachments),
            "".join(optional).replace(COMPONENT, ""),
        ]
        identifier = identifier or ("UNOC" if collection.latin_1 and max("".join(texts)) < "\u0100" else "UNOW")
        chosen = _separators(separators, version, collection.decimal_marks)
        with new_file(destination, force=force) as file:
            writer = _Writer(file, envelope, identifier, chosen, lines, profile, report)
            writer.interchange(collection, attachments, filter)
            file.seek(0)
            about = report.about(os.fspath(destination))
            check(Scanner(Transport(pieces_of(file)), about), about, profile)
            refuse(report)
    return report


def _syntax(text: str | None) -> tuple[str | None, int]:
    found = re.fullmatch("([A-Z]{4})?(?::?([1-4]))?", (text or "").upper())
    if not found or found[1] not in (None, *CODECS):
        raise InvalidInputError(f"there is no syntax {text!r}", hint="Name a set and a version, such as UNOC:3.")
    return found[1], int(found[2] or 4)


def _plain(text: str) -> str:
    if not text.isprintable():
        raise InvalidInputError(f"{text!r} holds a character that cannot be sent")
    return text


def _party(text: str, *, gln: bool = True) -> Party:
    identity, colon, qualifier = _plain(text).rpartition(":")
    return Party(identity, qualifier) if colon else Party(text, eancom.GS1 if gln and eancom.is_gln(text) else "")


def _label(path: StrPath) -> str:
    return Names().claim(os.path.basename(path), "OBJECT")


def _separators(advice: str | None, version: int, decimal_marks: set[str]) -> Separators:
    """Messages are not interpreted, so their decimal mark has to stay. Syntax 4 allows both anyway."""
    try:
        chosen = Separators.from_advice(advice or Separators().advice, version)
    except ValueError as error:
        raise InvalidInputError(f"the separators cannot be used: {error}", hint="They are as in UNA: :+.?*'") from None
    if not chosen.advice.isascii() or set(chosen.advice) & set("\r\n\0\x1b") or " " in chosen.special:
        raise InvalidInputError("a separator has to be of ASCII, and no blank, line end or escape")
    if not advice and len(decimal_marks) == 1:
        chosen = replace(chosen, decimal=min(decimal_marks))
    if version < 4 and decimal_marks - {chosen.decimal}:
        raise InvalidInputError(
            "the messages do not all have the interchange's decimal mark", hint="Wrap them apart, or in syntax 4."
        )
    return chosen


class _Writer:
    def __init__(
        self,
        file: BinaryIO,
        envelope: Envelope,
        identifier: str,
        separators: Separators,
        lines: bool,
        profile: str | None,
        report: Report,
    ) -> None:
        self._file = file
        self._envelope = envelope
        self._identifier = identifier
        self._separators = separators
        self._line_end = "\n" if lines else ""
        self._profile = profile
        self._report = report

    def interchange(self, collection: Collection, attachments: Sequence[StrPath], filter: str | None) -> None:
        envelope = self._envelope
        self._file.write(f"UNA{self._separators.advice}{self._line_end}".encode())
        syntax = self._identifier, str(envelope.version)
        parties = envelope.sender, envelope.recipient
        self._write(compose("UNB", syntax, *parties, envelope.stamp, envelope.reference, *envelope.optional))
        if all(message.sender in (None, envelope.sender) for message in collection.messages):
            count = self._messages(collection, collection.messages) + self._packages(attachments, filter)
        else:
            count = self._groups(collection, attachments, filter)
        self._write(compose("UNZ", str(count), envelope.reference))

    def _groups(self, collection: Collection, attachments: Sequence[StrPath], filter: str | None) -> int:
        """One for each sender and kind of message, and one for the attachments."""
        envelope = self._envelope
        groups: dict[tuple[Party, tuple[str, ...]], list[Collected]] = {}
        for message in collection.messages:
            groups.setdefault((message.sender or envelope.sender, message.identifier), []).append(message)
        if attachments:
            groups[envelope.sender, ("",) * 5] = []
        for number, ((sender, identifier), messages) in enumerate(groups.items(), 1):
            kind, version, release, agency, association = identifier
            addressing = sender, envelope.recipient, envelope.stamp, str(number)
            self._write(compose("UNG", kind, *addressing, agency, (version, release, association)))
            count = self._messages(collection, messages) or self._packages(attachments, filter)
            self._write(compose("UNE", str(count), str(number)))
        return len(groups)

    def _messages(self, collection: Collection, messages: Sequence[Collected]) -> int:
        """References are kept, but for one that is blank or repeated."""
        taken, used = {message.reference for message in messages}, {""}
        free = (str(number) for number in range(1, 2 * len(messages) + 1) if str(number) not in taken)
        for message in messages:
            reference = next(free) if message.reference in used else message.reference
            if reference != message.reference and message.reference:
                note = f"the reference {message.reference!r} is taken, so it became {reference!r}"
                self._report.about(message.file).warning("edifact.renumbered", note, message.where)
            used.add(reference)
            header = compose("UNH", reference, *message.header)
            for text in chain([header], collection.body(message), [compose("UNT", str(message.count), reference)]):
                self._write(text, f"{message.file}: message at {message.where}")
        return len(messages)

    def _packages(self, attachments: Sequence[StrPath], filter: str | None) -> int:
        for number, path in enumerate(attachments, 1):
            name, reference = _label(path), f"OB{number:06d}"
            types = [(FILE_FORMAT, os.path.splitext(name)[1][1:].upper() or "BIN"), (FILE_NAME, name)]
            types += [(FILTER_TYPE, filter)] if filter else []
            with TemporaryFile() as spool:  # the length comes first, and a pipe does not tell its own
                for piece in _filtered(path, filter):
                    spool.write(piece)
                    if spool.tell() > LARGEST_OBJECT:
                        raise object_limit(os.fspath(path))
                length, kinds = str(spool.tell()), REPEAT.join(self._attribute(*pair, path) for pair in types)
                header = compose("UNO", reference, ("1", str(number)), kinds, length)
                self._file.write(self._encode(header, os.fspath(path), ""))
                spool.seek(0)
                self._file.writelines(pieces_of(spool))
            self._write(compose("UNP", length, reference))
        return len(attachments)

    def _attribute(self, qualifier: str, value: str, path: StrPath) -> str:
        """An S021. What is too long for the code (0809) stays whole as its text (0808)."""
        if not self._profile or len(value) <= eancom.LONGEST_ATTRIBUTE:
            return composite(qualifier, value)
        message = (
            f"EANCOM's 0809 takes {eancom.LONGEST_ATTRIBUTE} characters, so the name went into 0808, "
            "which the guide does not list; shorten it if the recipient minds"
        )
        self._report.about(os.fspath(path)).warning("edifact.eancom-length", message)
        return composite(qualifier, "", value)

    def _write(self, text: str, where: str = "the envelope") -> None:
        self._file.write(self._encode(text, where, self._line_end))

    def _encode(self, text: str, where: str, line_end: str) -> bytes:
        try:
            text = self._separators.unmark(text.replace(END, END + line_end))
            return text.encode(CODECS[self._identifier])
        except UnicodeEncodeError as error:
            message = f"{self._identifier} has no character {text[error.start]!r}"
            raise InvalidInputError(message, where=where, hint="--syntax UNOW:4 has them all.") from None
        except ValueError as error:
            raise InvalidInputError(str(error), where=where) from None


def _filtered(path: StrPath, filter: str | None) -> Iterator[bytes]:
    try:
        with open(path, "rb") as file:
            yield from FILTERS[filter].encode(pieces_of(file)) if filter else pieces_of(file)
    except OSError as error:
        raise from_os_error(error, path) from error
