"""Files that are plain bytes, read as records of the format that the user states with --recfm and --lrecl."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain

from mediavol.media import rdw
from mediavol.media.archives.wrapper import Wrapper
from mediavol.media.chunk import Bytes, Chunk
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry
from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Finding
from mediavol.media.options import OpenOptions
from mediavol.media.tape.records import recfm
from mediavol.media.tape.records.recfm import RecordFormat

_LONGEST_BLOCK = 0xFFFF


def with_stated_records(medium: Medium, options: OpenOptions) -> Medium:
    """The medium itself if the options have nothing to apply to. It is closed if they cannot apply."""
    with ExitStack() as stack:
        stack.callback(medium.close)
        form = recfm.stated(options)
        if form and not (medium.writable or medium.private) and any(not one.recfm for one in medium.entries()):
            if form.letter != "V" and not (form.letter == "F" and form.lrecl):
                raise InvalidInputError(
                    f"a plain file has no blocks, which records of the format {form.name} would need",
                    hint="Give --lrecl for fixed records, or --recfm VB for records behind descriptor words.",
                )
            medium = _Stated(medium, form)
        stack.pop_all()
    return medium


class _Stated(Wrapper):
    def __init__(self, medium: Medium, form: RecordFormat) -> None:
        super().__init__(medium, ExitStack())
        self._form = form
        self._plain: dict[str, Entry] = {}
        self.heeds = (*self.heeds, "recfm", "lrecl")

    def entries(self) -> list[Entry]:
        entries, form = super().entries(), self._form
        self._plain = {entry.name: entry for entry in entries if not entry.recfm}
        return [
            entry
            if entry.recfm
            else replace(entry, size=entry.size if form.letter == "F" else None, recfm=form.name, lrecl=form.lrecl)
            for entry in entries
        ]

    def opened(self) -> list[Entry]:
        return self._medium.opened()

    def holder(self, name: str) -> tuple[Medium, str]:
        medium, folder = self._medium.holder(name)
        return self if medium is self._medium else medium, folder

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        if (plain := self._plain.get(entry.name)) is None:
            return super().chunks(entry)
        chunks = super().chunks(plain)
        return self._fixed(entry.name, chunks) if self._form.letter == "F" else _variable(chunks)

    def resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        if entry.name in self._plain and self._form.letter == "V":
            return 0, self.chunks(entry)
        return super().resume(self._plain.get(entry.name, entry), offset)

    def measured(self, entry: Entry, size: int, damaged: bool) -> Entry:
        if entry.name in self._plain:
            return replace(entry, size=size, damaged=damaged)
        return super().measured(entry, size, damaged)

    def _fixed(self, name: str, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """A record that touches damage is damage."""
        length, rest, touched = self._form.lrecl, b"", None
        for chunk in chunks:
            data = memoryview(rest + chunk.data if rest else chunk.data)
            if touched and len(data) >= length:
                yield Chunk(data[:length], length, touched)
                data, touched = data[length:], None
            whole = len(data) - len(data) % length
            if whole or chunk.damage:
                yield Chunk(data[:whole], length, chunk.damage)
            rest = bytes(data[whole:])
            touched = (touched or chunk.damage) if rest else None
        if rest:
            self.notices.about(name).warning("file.record-length", f"its last record has {len(rest)} bytes of {length}")
            yield Chunk(rest, length, touched)


def _variable(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Records behind descriptor words, with or without those of their blocks. Damage ends them."""
    damage: list[Finding] = []

    def sound() -> Iterator[Bytes]:
        for chunk in chunks:
            if chunk.damage:
                damage.append(chunk.damage)
                return
            yield chunk.data

    pieces, head = sound(), b""
    while len(head) < _LONGEST_BLOCK and (piece := next(pieces, None)) is not None:
        head += piece
    pieces = chain([head], pieces)
    if blocked := _begins_with_block(head):
        pieces = (blocks.data for blocks in rdw.to_chunks(pieces))
    try:
        yield from rdw.to_chunks(pieces)
    except InvalidInputError as error:
        if not damage:
            message = f"{error.message}, so the rest is not read; is --recfm right?"
            yield Chunk(b"", [], Finding("error", "file.descriptor", message, where=None if blocked else error.where))
    for finding in damage:
        yield Chunk(b"", [], finding)
        yield Chunk(b"", [], replace(finding, rule="file.descriptor", message="no records are read behind the damage"))


def _begins_with_block(head: bytes) -> bool:
    """Whether the first record is itself filled, to the byte, with records behind descriptor words."""
    end, at = int.from_bytes(head[:2]), 4
    while at + 4 <= min(end, len(head)) and (length := int.from_bytes(head[at : at + 2])) >= 4:
        if int.from_bytes(head[at + 2 : at + 4]) not in (0, 0x100, 0x200, 0x300, 0x4040):
            return False
        at += length
    return at == end > 4
