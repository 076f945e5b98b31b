"""The folder ``.views``: what `info`, `check`, `cat --text` and `show` would print, as files."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from tempfile import SpooledTemporaryFile
from threading import Lock

from mediavol.media.chunk import Bytes
from mediavol.media.entry import Entry
from mediavol.media.errors import DamagedError, MediaError, UnknownMediumError
from mediavol.media.formats import spreadsheet
from mediavol.media.formats.format import DataFile, Format, FormatOptions
from mediavol.media.text import codepages
from mediavol.media.volume import Volume
from mediavol.service import decoding, jsonstream, plaintext, registry
from mediavol.service.describing import listing
from mediavol.service.extraction import Form, render
from mediavol.service.mount.drafts import IN_MEMORY

Maker = Callable[[], Iterable[Bytes | str]]

_START = 1 << 16
"""This much is made on opening, so that a file that cannot be read at all is refused there."""


class View:
    """Made as far as it is read, and kept. The view of a damaged file ends in its error."""

    def __init__(self, maker: Maker) -> None:
        self._maker = maker
        self._file: SpooledTemporaryFile[bytes] | None = None
        self._pieces: Iterator[Bytes] = iter(())
        self._made = 0
        self._error: Exception | None = None
        self._lock = Lock()

    @property
    def size(self) -> int:
        """0 until it is first opened. After that it is the whole size, since a program may read no further."""
        with self._lock:
            self._extend(math.inf)
            return self._made

    def make(self) -> None:
        """Make its start. What has failed for another reason than damage is tried anew, and raises."""
        with self._lock:
            if self._file and not self._failed():
                return
            self._file = self._file or SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
            self._pieces, self._made, self._error = self._encoded(), 0, None
            self._extend(_START)
            if self._error and self._failed():
                self._made = 0
                raise self._error

    def read_at(self, offset: int, size: int) -> bytes:
        with self._lock:
            assert self._file
            self._extend(offset + size)
            if offset >= self._made and self._error:
                raise self._error
            self._file.seek(offset)
            return self._file.read(max(0, min(size, self._made - offset)))

    def _failed(self) -> bool:
        return self._error is not None and not isinstance(self._error, DamagedError)

    def _encoded(self) -> Iterator[Bytes]:
        for piece in self._maker():
            yield piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece

    def _extend(self, size: float) -> None:
        try:
            while self._file and self._made < size and (piece := next(self._pieces, None)) is not None:
                self._file.seek(self._made)
                self._made += self._file.write(piece)
        except Exception as error:  # it belongs to whoever reads this far
            self._pieces, self._error = iter(()), error

    def __del__(self) -> None:  # it may be open long after the mount has moved on to other views
        if self._file:
            self._file.close()


def of_volume(volume: Volume) -> dict[str, View]:
    def check() -> Iterator[str]:
        try:
            yield from plaintext.report_lines(*decoding.check_volume(volume, FormatOptions()))
        except UnknownMediumError as error:
            yield f"FAILED: {plaintext.printable(decoding.one_line(error))}\n"

    return {"volume.json": View(lambda: jsonstream.dump(listing(volume))), "check.txt": View(check)}


def of_file(volume: Volume, entry: Entry, dialect: spreadsheet.Dialect) -> dict[str, View]:
    """The views that apply, by extension. A locked file is not looked into."""
    try:
        file = DataFile(volume, entry.name)
        if entry.locked:
            format, head = next((format for format in registry.formats() if format.expects(entry)), None), b""
        else:
            format, head = decoding.identify(file), file.head
    except MediaError:
        return {}
    makers = _decoded(file, format, dialect) if format else {}
    if _reads_as_text(entry, head) or (entry.recfm and not format):
        makers[".txt"] = partial(render, volume, entry.name, Form(text=True))
    return {extension: View(maker) for extension, maker in makers.items()}


def _reads_as_text(entry: Entry, head: bytes) -> bool:
    """Whether it is text that the host could not read as it stands: in records, or in EBCDIC."""
    code = codepages.guess(head)
    if not head or not (entry.recfm or code == "cp037"):
        return False
    return "".join(head.decode(code).split()).isprintable()


def _decoded(file: DataFile, format: Format, dialect: spreadsheet.Dialect) -> dict[str, Maker]:
    def heeding_damage(maker: Maker) -> Iterator[Bytes | str]:
        yield from maker()
        if damage := file.read_out():
            raise damage

    options = FormatOptions()
    makers: dict[str, Maker] = {
        ".txt": lambda: plaintext.summary_lines(format.summary(file, options)),
        ".json": lambda: jsonstream.dump(decoding.document(file, format, options)),
        ".csv": lambda: spreadsheet.write(format.table(file, options), dialect),
    }
    return {extension: partial(heeding_damage, maker) for extension, maker in makers.items()}
