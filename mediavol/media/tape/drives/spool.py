"""A tape in a drive is read once, forward, into a temporary image. All further reading is from that."""

import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Self

from mediavol.media.errors import DamagedError, MediaError
from mediavol.media.findings import Finding
from mediavol.media.host.files import ImageFile
from mediavol.media.options import OpenOptions
from mediavol.media.tape.blocks import Block, Mark, TapeDevice
from mediavol.media.tape.containers.frames import BLOCK, MARK
from mediavol.media.tape.containers.image import TapeImage, write_at
from mediavol.media.tape.containers.reel import Reel
from mediavol.media.tape.containers.simh import Simh
from mediavol.media.tape.containers.tail import Edit
from mediavol.media.tape.drives import open_drive
from mediavol.media.tape.drives.drive import Drive


def temporary_image() -> TapeImage:
    """In SIMH, which can flag a bad block. It has no name, so it goes with the process."""
    with tempfile.NamedTemporaryFile(prefix="mediavol-") as file:
        return TapeImage(ImageFile(file.name, writable=True), Simh("simh"))


def copy(source: TapeDevice, target: TapeDevice, progress: Callable[[int], None] = OpenOptions.progress) -> None:
    while (item := source.read()) is not Mark.END:
        if isinstance(item, Block):
            target.write(item)
            progress(len(item.data))
        else:
            target.write_mark()


def spool(drive: Drive, image: TapeImage, progress: Callable[[int], None]) -> list[Finding]:
    """Read the tape as far as it goes, and say why if that is not to its end."""
    try:
        copy(drive, image, progress)
    except DamagedError as error:
        return [Finding("error", "tape.given-up", error.message, where=error.where)]
    return []


class DriveReel(Reel):
    def __init__(self, drive: Drive, image: TapeImage, progress: Callable[[int], None]) -> None:
        findings = spool(drive, image, progress)
        image.source.note_state()
        super().__init__(image, OpenOptions.progress, drive.name)
        self.findings = findings
        self._drive = drive

    @classmethod
    def open(cls, source: str, options: OpenOptions, stack: ExitStack) -> Self:
        drive = stack.enter_context(open_drive(source, options.rsh, writable=options.writable))
        return cls(drive, stack.enter_context(temporary_image()), options.progress)

    @property
    def container(self) -> str:
        return self._drive.container

    def where(self, position: int, block: int | None = None) -> str:
        """An offset in the temporary image would mean nothing."""
        tape_file = next((tape_file for tape_file in self.tape_files if position <= tape_file.end), self.tape_files[-1])
        return ", ".join(filter(None, (self.title, f"tape file {tape_file.number}", f"block {block}" if block else "")))

    def edit(self, position: int, *, shrinking: bool = False) -> Edit:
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
        self._touched = False

    def _store(self, frame: bytes) -> None:
        write_at(self._tail.file, self.position - self.start, frame)

    def commit(self) -> None:
        with self._tail:
            self._touched = True
            self._seek()
            copy(self._tail, self._drive)
            self._touched = False
            self._tail.seek(0)
            self._image.seek(self.start)
            self._image.erase()
            copy(self._tail, self._image)

    def undo(self) -> None:
        self._tail.close()
        if self._touched:
            with suppress(MediaError):  # the failure that led here is the one to report
                self._seek()
                self._image.seek(self.start)
                copy(self._image, self._drive)
                if self.start == os.fstat(self._image.file.fileno()).st_size:
                    self._drive.write_mark()  # nothing to write back, but the new blocks must go

    def _seek(self) -> None:
        files = blocks = 0
        for frame in self._image.frames():
            if frame.position >= self.start:
                break
            files, blocks = (files + 1, 0) if frame.kind is MARK else (files, blocks + (frame.kind is BLOCK))
        self._drive.seek(files << 32 | blocks)
