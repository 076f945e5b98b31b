"""An eGK as a volume: four documents, unzipped, and the raw files behind the two that can be written."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from mediavol.card.connection import CardConnection
from mediavol.card.documents import tree
from mediavol.card.documents.kinds import LARGEST
from mediavol.card.egk import objects, storage
from mediavol.card.egk.cos import Card, Content, StatusError
from mediavol.card.egk.objects import APPLICATIONS, Application, File
from mediavol.card.egk.pins import AuthenticationError
from mediavol.card.egk.session import Connect, Egk
from mediavol.card.egk.storage import Document, StatusRecord, Stored
from mediavol.media.chunk import Chunk
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry, Space
from mediavol.media.errors import (
    AccessDeniedError,
    ExistsError,
    InvalidInputError,
    LimitError,
    MediaError,
    NotFoundError,
    ReadOnlyError,
)
from mediavol.media.findings import Finding, Report
from mediavol.media.host.files import new_file
from mediavol.media.options import OpenOptions, PutOptions
from mediavol.media.payload import Payload
from mediavol.media.picture import Kind, Part, Picture

_INSURER_FILES: dict[str, tuple[File, Callable[[Content], Document]]] = {
    "PD.xml": (objects.PD, storage.unpack_prefixed),
    "VD.xml": (objects.VD, storage.unpack_vd),
}
_ABSENT = {
    "never written": "the {} was never written on this card",
    "empty": "the {} is empty: its length on the card is 0",
}


def open_egk(connection: CardConnection, partner: Connect | None, options: OpenOptions) -> Medium:
    """The volume owns the connection, and the one that `partner` makes when the second card is needed."""
    with ExitStack() as stack:
        volume = EgkMedium(Egk(Card(stack.enter_context(connection), options), partner, options), options)
        stack.pop_all()
    return volume


@dataclass(frozen=True)
class _Held:
    """A file that has been read. In place of the document may stand the error that reading it gives."""

    document: Document | MediaError
    status: StatusRecord


def _raw_name(application: Application, file: File) -> str:
    return f"{application.folder}/{file.name}"


def _names(application: Application) -> tuple[str, str, str]:
    return application.document, _raw_name(application, application.data), _raw_name(application, application.status)


_OWNERS = {name: application for application in APPLICATIONS for name in _names(application)}


class EgkMedium(Medium):
    kind = "egk"
    encoding = "iso8859-15"
    private = True

    def __init__(self, egk: Egk, options: OpenOptions) -> None:
        super().__init__(writable=options.writable)
        self._egk = egk
        self._card = egk.card
        self.container = egk.card.connection.container
        self.volume_id = egk.card.iccsn
        self._held: dict[str, _Held] = {}

    # What needs no PIN and no second card

    def entries(self) -> list[Entry]:
        self._hold_insurer_files()
        present = [_names(each) for each in APPLICATIONS if self._visibility[each] != "absent"]
        documents, raw = [names[0] for names in present], [name for names in present for name in names[1:]]
        return [self._entry(name) for name in (*documents, *_INSURER_FILES, *raw)]

    @cached_property
    def _visibility(self) -> dict[Application, str]:
        """For the listing only. An access asks the card anew."""
        return self._card.exclusively(lambda: {each: self._egk.visibility(each) for each in APPLICATIONS})

    def _entry(self, name: str) -> Entry:
        held = self._held.get(name)
        if held is None or isinstance(held.document, MediaError):
            hidden = name in _OWNERS and self._visibility[_OWNERS[name]] == "hidden"
            return Entry(name, None, locked=True, details={"state": "hidden" if hidden else "locked"})
        document = held.document
        details: dict[str, Any] = {"state": document.state}
        if document.other_person is not None:
            details["other_person"] = document.other_person
        if document.state in _ABSENT:
            return Entry(name, None, locked=True, details=details)
        damaged = document.damage is not None
        encoding = tree.declared_encoding(document.data) if name.endswith(".xml") else None
        return Entry(name, len(document.data), held.status.time, damaged=damaged, encoding=encoding, details=details)

    def _hold_insurer_files(self) -> None:
        def read(file: File) -> Stored:
            self._egk.enter_hca()
            return Stored(Content(self._card.read_optional(objects.STATUS_VD)), self._card.read(file))

        for name, (file, unpack) in _INSURER_FILES.items():
            if name in self._held:
                continue
            try:
                stored = self._card.exclusively(partial(read, file))
                status = StatusRecord(stored.status.data)
                self._held[name] = _Held(_without_dtd(unpack(stored.data)), status)
            except (AccessDeniedError, NotFoundError, LimitError, StatusError) as error:
                self._held[name] = _Held(error, StatusRecord(b""))
                continue
            if status.state == "write left open":
                self.notices.about(name).warning("egk.update-open", "the insurer's last update was left open")

    def details(self) -> Mapping[str, Any]:
        return {
            "generation": self._egk.generation,
            "object_system": self._card.object_system,
            "atr": self._card.connection.atr.hex().upper(),
        }

    def picture(self) -> Picture:
        entries = {entry.name: entry for entry in self.entries()}

        def node(file: File, name: str, depth: int) -> Part:
            entry = entries[name]
            return Part(_kind(entry), f"{file.name} ({entry.details['state']})", entry.size or 1, name, depth)

        parts = [Part("folder", "MF"), Part("folder", "DF.HCA", depth=1)]
        parts += [node(file, name, 2) for name, (file, _) in _INSURER_FILES.items()]
        parts.append(Part("locked", objects.LOGGING.name, depth=2))
        for application in APPLICATIONS:
            document, _, status = _names(application)
            if document in entries:
                hidden = entries[document].details["state"] == "hidden"
                parts.append(Part("hidden" if hidden else "folder", application.folder, depth=2))
                parts += [node(application.data, document, 3), node(application.status, status, 3)]
        return Picture("tree", tuple(parts), f"eGK {self._egk.generation}")

    def space(self) -> Space:
        return Space(self._room, self._room, unit=1)  # a write replaces the record, so all of it is to be had

    @cached_property
    def _room(self) -> int:
        def work() -> int:
            present = (each for each in APPLICATIONS if self._egk.visibility(each) != "absent")
            return sum(max(0, self._card.size_of(each.data) - storage.PREFIX) for each in present)

        return self._card.exclusively(work)

    def present(self) -> bool:
        return self._card.connection.present()

    def close(self) -> None:
        self._held.clear()
        with self._card.connection:
            self._egk.close()

    # Reading

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        document = self._hold(entry.name).document
        if isinstance(document, MediaError):
            raise document.with_traceback(None)
        if document.state in _ABSENT:
            raise _absent(entry.name, document)
        for warning in document.warnings:
            self.notices.about(entry.name).add(warning)
        yield Chunk(document.data, damage=document.damage)

    def _hold(self, name: str) -> _Held:
        """One access to the card brings an application's three files, which are then kept."""
        if name not in self._held:
            application = _OWNERS[name]
            stored = self._egk.read(application, self.notices.about(name))
            documents = self._unpack(stored), _raw(stored.data), _raw(stored.status)
            for each, document in zip(_names(application), documents, strict=True):
                self._held[each] = _Held(document, StatusRecord(stored.status.data))
            self.listing_changed = True
        return self._held[name]

    def _unpack(self, stored: Stored) -> Document | MediaError:
        try:
            document = _without_dtd(storage.unpack(stored))
        except LimitError as error:
            return error
        ids = {tree.insured_id_in(document.data), self._insured_id()}
        if None in ids:
            return document
        if len(ids) == 1:
            return replace(document, other_person=False)
        warning = Finding(
            "warning", "egk.insured-id", "its insured id differs from the card's: it may be another person's"
        )
        return replace(document, warnings=(*document.warnings, warning), other_person=True)

    def _insured_id(self) -> str | None:
        self._hold_insurer_files()
        document = self._held["PD.xml"].document
        return tree.insured_id_in(document.data) if isinstance(document, Document) and not document.damage else None

    def check(self, report: Report) -> None:
        """A locked file is only "not checked". But a PIN or card that was given, and failed, ends the check."""
        for application in APPLICATIONS:
            try:
                self._hold(application.document)
            except AuthenticationError:
                raise
            except (AccessDeniedError, NotFoundError):
                continue

    # Writing

    def check_name(self, name: str) -> None:
        _writable(name)

    def put(self, name: str, payload: Payload, options: PutOptions) -> None:
        from mediavol.card.documents.admission import admit

        application = _writable(name)
        report, data = Report().about(application.document), payload.read(LARGEST)
        admit(data, application.kind, self._insured_id(), options, report)
        self.notices.merge(report)
        self._replace(application, storage.pack(data), options.backup)

    def remove(self, entry: Entry, options: PutOptions) -> None:
        self._replace(_writable(entry.name), b"", options.backup)

    def _replace(self, application: Application, record: bytes, backup: str | None) -> None:
        report = self.notices.about(application.document)
        if backup and os.path.lexists(backup):
            raise ExistsError("it exists already", where=backup, hint="A backup is never overwritten; name a new file.")

        def before(old: Stored) -> None:
            document = Document("damaged")
            with suppress(LimitError):
                document = storage.unpack(old)
            if not record and document.state in _ABSENT and not any(old.data.data):
                raise _absent(application.document, document)
            if backup:
                _back_up(backup, document, old, report)

        for name in _names(application):
            self._held.pop(name, None)
        self._egk.replace(application, record, before, report)


def _writable(name: str) -> Application:
    for application in APPLICATIONS:
        if name.casefold() == application.document.casefold():
            return application
    known = name.casefold() in map(str.casefold, (*_OWNERS, *_INSURER_FILES))
    raise (ReadOnlyError if known else InvalidInputError)(
        "only NFD.xml and DPE.xml can be written or removed on an eGK", where=name, hint="Name one of those."
    )


def _back_up(path: str, document: Document, old: Stored, report: Report) -> None:
    if document.state in _ABSENT:
        report.warning("egk.backup", "no backup was made, since the card held no document")
        return
    with new_file(path, mode=0o600) as file:
        file.write(document.data if document.state == "stored" else old.data.data)
    if document.state != "stored":
        report.warning("egk.backup", "the old record was damaged, so the backup holds the card's raw file")


def _without_dtd(document: Document) -> Document:
    tree.refuse_dtd(document.data)
    return document


def _raw(content: Content) -> Document:
    return storage.corrupt(content.data) if content.corrupt else Document("stored", content.data)


def _absent(name: str, document: Document) -> NotFoundError:
    return NotFoundError(_ABSENT[document.state].format(name.removesuffix(".xml")))


def _kind(entry: Entry) -> Kind:
    kinds: dict[str, Kind] = {"stored": "data", "damaged": "damaged", "locked": "locked", "hidden": "hidden"}
    return kinds.get(entry.details["state"], "free")
