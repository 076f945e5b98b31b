"""Writing a whole tape: a new image, or a tape in a drive from its load point on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, BinaryIO

from mediavol.media.errors import ExistsError
from mediavol.media.host.files import new_file
from mediavol.media.tape import containers
from mediavol.media.tape.blocks import Block, Mark
from mediavol.media.tape.containers.frames import Framing
from mediavol.media.tape.containers.tail import Item
from mediavol.media.tape.driver import is_drive

if TYPE_CHECKING:
    from mediavol.media.tape.drives.drive import Drive


class ImageDestination:
    def __init__(self, file: BinaryIO, framing: Framing) -> None:
        self._file = file
        self._framing = framing

    def write(self, item: Item, bad: bool = False) -> None:
        self._file.write(self._framing.pack_mark() if isinstance(item, Mark) else self._framing.pack(item, bad))


class DriveDestination:
    def __init__(self, drive: "Drive") -> None:
        self._drive = drive

    def write(self, item: Item, bad: bool = False) -> None:
        if isinstance(item, Mark):
            self._drive.write_mark()
        else:
            self._drive.write(Block(item, bad))


@contextmanager
def writing(
    destination: str, container: str | None, rsh: str | None, force: bool
) -> Iterator[ImageDestination | DriveDestination]:
    if not is_drive(destination):
        framing = containers.choose(destination, container)
        with new_file(destination, force=force) as file:
            yield ImageDestination(file, framing)
        return
    from mediavol.media.tape.drives.drive import open_drive

    with open_drive(destination, rsh, writable=True) as drive:
        if not force:
            while (item := drive.read()) is Mark.TAPE_MARK:
                pass
            if item is not Mark.END:
                raise ExistsError("the tape is not blank", where=destination, hint="Give --force to overwrite it.")
            drive.seek(0)
        yield DriveDestination(drive)
