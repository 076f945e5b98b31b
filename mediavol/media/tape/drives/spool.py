"""A tape in a drive is read once, forward, into a temporary image. All further reading is from that."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import Self

from mediavol.media.errors import AccessDeniedError, DamagedError, MediaError, NoSpaceError
from mediavol.media.findings import Finding
from mediavol.media.host.files import ImageFile
from mediavol.media.options import OpenOptions
from mediavol.media.tape.blocks import Block, Item, Mark, TapeDevice
from mediavol.media.tape.containers.frames import BLOCK, MARK
from mediavol.media.tape.containers.image import TapeImage, write_at
from mediavol.media.tape.containers.reel import Reel
from mediavol.media.tape.containers.simh import Simh
from mediavol.media.tape.containers.tail import Edit
from mediavol.media.tape.drives import open_drive
from mediavol.media.tape.drives.drive import Drive

_RESERVE = 1 << 20  # is left free for other programs
_BETWEEN_LOOKS = 8 << 20
_NOT_RESTORED = "The old end of the tape could not be written back: run 'mediavol check' on it."


def temporary_image() -> TapeImage:
    """In SIMH, which can flag a bad block. It has no name, so it goes with the process."""
    with tempfile.NamedTemporaryFile(prefix="mediavol-") as file:
        return TapeImage(ImageFile(file.name, writable=True), Simh("simh"))


class Room:
    """The free space beside an image that grows. A tape does not tell its length, so this is looked at on the way."""

    def __init__(self, image: TapeImage, advice: str = "Set TMPDIR to a folder with more room.") -> None:
        self._image, self._advice = image, advice
        self._taken = self._granted = 0

    def take(self, size: int) -> None:
        if self._taken + size > self._granted:
            disk = os.fstatvfs(self._image.file.fileno())
            free = disk.f_bavail * disk.f_frsize if disk.f_blocks else size + _RESERVE + _BETWEEN_LOOKS
            if size > free - _RESERVE:
                raise NoSpaceError(
                    f"there is no room for the tape's data: it needs more than {self._taken + size} bytes here",
                    where=os.path.dirname(self._image.source.path),
                    hint=self._advice,
                )
            self._granted = self._taken + min(free - _RESERVE, size + _BETWEEN_LOOKS)
        self._taken += size


def add_hint(error: BaseException, hint: str) -> None:
    """What a signal raises has no hint, and takes it as a note."""
    if isinstance(error, MediaError):
        error.hint = f"{hint} {error.hint or ''}".rstrip()
    else:
        error.add_note(hint)


def items(source: TapeDevice) -> Iterator[Block | Mark]:
    while (item := source.read()) is not Mark.END:
        yield item


def _write(target: TapeDevice, item: Block | Mark) -> None:
    if isinstance(item, Block):
        target.write(item)
    else:
        target.write_mark()


def spool(tape: Iterator[Block | Mark], image: TapeImage, room: Room, progress: Callable[[int], None]) -> list[Finding]:
    """Read the tape as far as it goes, and say why if that is not to its end."""
    try:
        for item in tape:
            size = len(item.data) if isinstance(item, Block) else 0
            room.take(image.framing.room(size))
            _write(image, item)
            progress(size)
    except DamagedError as error:
        return [Finding("error", "tape.given-up", error.message, where=error.where)]
    return []


class DriveReel(Reel):
    def __init__(self, drive: Drive, image: TapeImage, progress: Callable[[int], None]) -> None:
        self._drive = drive
        findings = spool(self._items(), image, Room(image), progress)
        image.source.note_state()
        super().__init__(image, OpenOptions.progress, drive.name)
        self._unreached = drive.findings + findings
        self.findings = drive.findings + (findings or drive.end_findings())

    @classmethod
    def open(cls, source: str, options: OpenOptions, stack: ExitStack) -> Self:
        drive = stack.enter_context(open_drive(source, options.rsh, writable=options.writable))
        return cls(drive, stack.enter_context(temporary_image()), options.progress)

    def _items(self) -> Iterator[Block | Mark]:
        return items(self._drive)

    @property
    def container(self) -> str:
        return self._drive.container

    def where(self, position: int, block: int | None = None) -> str:
        """An offset in the temporary image would mean nothing."""
        tape_file = next((tape_file for tape_file in self.tape_files if position <= tape_file.end), self.tape_files[-1])
        return ", ".join(filter(None, (self.title, f"tape file {tape_file.number}", f"block {block}" if block else "")))

    def edit(self, position: int, *, shrinking: bool = False) -> Edit:
        if self._unreached:
            raise AccessDeniedError(
                "a part of the tape could not be reached, and writing might destroy it",
                where=self._unreached[0].where,
                hint="--force does not override this. Write to another tape.",
            )
        return DriveEdit(self._drive, self.image, position)

    def path_of_reel(self, number: int) -> None:
        return None

    def close(self) -> None:
        with self._drive:
            super().close()


class DriveEdit(Edit):
    """The new tail is made ready in full before the drive writes. If that fails, the old one is written back.

    `image` is the copy of the tape, and is kept in step with it.
    """

    def __init__(self, drive: Drive, image: TapeImage, start: int) -> None:
        super().__init__(image.framing, start)
        self._drive = drive
        self._image = image
        self._tail = temporary_image()
        self._room = Room(self._tail)
        self._sizes: set[int] = set()

    def write(self, item: Item, bad: bool = False) -> None:
        if not isinstance(item, Mark):
            self._sizes.add(len(item))
        super().write(item, bad)

    def _store(self, frame: bytes) -> None:
        self._room.take(len(frame))
        write_at(self._tail.file, self.position - self.start, frame)

    def commit(self) -> None:
        with self._tail:
            Room(self._image).take(self.position - self.start)
            self._drive.check_sizes(self._sizes)
            self._seek()
            try:
                for item in items(self._tail):
                    _write(self._drive, item)
            except BaseException as error:
                if not self._write_back():
                    add_hint(error, _NOT_RESTORED)
                raise
            self._tail.seek(0)
            self._image.seek(self.start)
            self._image.erase()
            for item in items(self._tail):
                _write(self._image, item)

    def undo(self) -> None:
        self._tail.close()

    def _write_back(self) -> bool:
        with suppress(MediaError):  # the failure that led here is the one to report
            self._seek()
            self._image.seek(self.start)
            for item in items(self._image):
                try:
                    _write(self._drive, item)
                except NoSpaceError:  # past the early warning, st refuses every other block
                    _write(self._drive, item)
            if self._image.tell() == self.start:
                self._drive.write_mark()  # nothing to write back, but the new blocks must go
            return True
        return False

    def _seek(self) -> None:
        files = blocks = 0
        for frame in self._image.frames():
            if frame.position >= self.start:
                break
            files, blocks = (files + 1, 0) if frame.kind is MARK else (files, blocks + (frame.kind is BLOCK))
        self._drive.seek(files << 32 | blocks)
