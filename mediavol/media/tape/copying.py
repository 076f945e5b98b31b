"""Writing a whole tape, as a new image or in a drive; and copying one block for block."""

import os
from collections import Counter, deque
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, BinaryIO

from mediavol.media.errors import DamagedError, ExistsError, InvalidInputError, MediaError, from_os_error
from mediavol.media.findings import Report
from mediavol.media.host.files import Draft, ImageFile, Source, new_file, refuse_existing
from mediavol.media.options import OpenOptions
from mediavol.media.tape import containers
from mediavol.media.tape.blocks import Block, Item, Mark
from mediavol.media.tape.containers.frames import BLOCK, END, MARK, PRIVATE, Frame, Framing
from mediavol.media.tape.containers.image import TapeImage
from mediavol.media.tape.containers.reel import Reel
from mediavol.media.tape.containers.simh import Simh
from mediavol.media.tape.drives import is_drive
from mediavol.media.tape.reelset import ReelSet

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
    destination: str, container: str | None, rsh: str | None, force: bool, sizes: Collection[int] = ()
) -> Iterator[ImageDestination | DriveDestination]:
    """`sizes` are the lengths of the blocks to come, which a drive is asked about first."""
    if not is_drive(destination):
        framing = containers.choose(destination, container)
        with new_file(destination, force=force) as file:
            yield ImageDestination(file, framing)
        return
    from mediavol.media.tape.drives import open_drive

    with open_drive(destination, rsh, writable=True) as drive:
        if not (force or _is_blank(drive)):
            raise ExistsError("the tape is not blank", where=destination, hint="Give --force to overwrite it.")
        drive.check_sizes(sizes)
        yield DriveDestination(drive)


def _is_blank(drive: "Drive") -> bool:
    with suppress(DamagedError):
        while (item := drive.read()) is Mark.TAPE_MARK:
            pass
        return item is Mark.END
    return False


_FLAG, _EMPTY = "the flag on {} bad or broken block(s)", "{} block(s) of no bytes"
_PRIVATE, _BEYOND = "{} private SIMH record(s)", "{} byte(s) behind the end-of-medium marker"


@dataclass(frozen=True)
class _Target:
    name: str
    container: str | None
    force: bool
    holds_flags: bool = False
    holds_empty_blocks: bool = False
    written_as: str | None = None
    """The container of the new image; None for a drive."""

    def loss(self, frame: Frame, block: Block | None) -> tuple[str, int] | None:
        if block is None:
            return (_PRIVATE, 1) if frame.kind is PRIVATE else (_BEYOND, frame.size) if frame.size else None
        if block.bad:
            return None if self.holds_flags else (_FLAG, 1)
        return None if block.data or self.holds_empty_blocks else (_EMPTY, 1)


def convert(source: Source, destination: str, options: OpenOptions, container: str | None, force: bool) -> Report:
    target = _Target(destination, container, force)
    if not is_drive(destination):
        framing = containers.choose(destination, container)
        target = _Target(
            destination, container, force, framing.holds_flags, framing.holds_empty_blocks, framing.container
        )
        if not force:
            refuse_existing(destination)
    if is_drive(source):
        return _from_drive(str(source), target, options)
    with TapeImage.open(source, container=options.container) as image:
        return _from_image(image, target, options)


def _items(image: TapeImage, report: Report) -> Iterator[tuple[Frame, Block | None]]:
    """Where the image is broken, what can be saved becomes a bad block, so that the damage stays in sight."""
    file, number, reel = 1, 1, None
    for frame in image.frames():
        data, fault = image.load(frame)
        if fault:
            reel = reel or ReelSet([Reel(image, OpenOptions.progress)], None).reels[0]  # it knows what is stale
            where = f"tape file {file}, block {number}, offset {frame.position}"
            report.add(replace(reel.error(fault, frame.position), where=where))
        yield frame, None if frame.kind in (MARK, PRIVATE, END) else Block(data, bad=fault is not None)
        file, number = (file + 1, 1) if frame.kind is MARK else (file, number + (frame.kind is BLOCK))


def _from_image(image: TapeImage, target: _Target, options: OpenOptions) -> Report:
    report = Report()
    losses: Counter[str] = Counter()
    sizes = set()
    if is_drive(target.name):  # a tape cannot be given back its content
        for frame, block in _items(image, Report()):
            losses.update(dict(filter(None, [target.loss(frame, block)])))
            sizes.add(len(block.data) if block else 0)
        _refuse(losses, target)
        losses.clear()
    with writing(target.name, target.container, options.rsh, target.force, sizes - {0}) as output:
        for frame, block in _items(image, report):
            if loss := target.loss(frame, block):
                losses[loss[0]] += loss[1]
            if frame.kind is MARK:
                output.write(Mark.TAPE_MARK)
            elif block and (block.data or not loss):
                output.write(block.data, block.bad and not loss)
            options.progress(frame.end - frame.position)
        _refuse(losses, target)
    for what, count in losses.items():
        report.warning("tape.lost", f"{target.name} does not hold {what.format(count)}")
    return report


def _refuse(losses: Counter[str], target: _Target) -> None:
    if losses and not target.force:
        lost = " and ".join(what.format(count) for what, count in losses.items())
        advice = "A .tap image keeps flags. " * (_FLAG in losses)
        raise InvalidInputError(f"this would lose {lost}", where=target.name, hint=f"{advice}Give --force to go on.")


def _from_drive(source: str, target: _Target, options: OpenOptions) -> Report:
    """The tape may not survive a second pass, so what was read is kept whatever goes wrong, a signal included."""
    from mediavol.media.tape.drives import open_drive
    from mediavol.media.tape.drives.spool import Room, add_hint, items, spool

    base = "tape" if is_drive(target.name) else target.name
    with Draft(os.path.dirname(base)) as draft, TapeImage(ImageFile(draft.path, writable=True), Simh("simh")) as image:
        room = Room(image, "Choose a folder with more room.")
        try:
            with open_drive(source, options.rsh, writable=False) as drive:
                findings = spool(items(drive), image, room, options.progress)
            if not image.tell():
                reason = findings[0].message if findings else "the tape is blank"
                raise MediaError(reason, where=findings[0].where if findings else source)
            findings = findings or drive.end_findings()
            if target.written_as == "simh" and not os.path.lexists(target.name):
                deque(_items(image, report := Report()), maxlen=0)
                draft.publish(target.name, overwrite=False)
            else:
                room.take(0 if target.written_as in (None, "het") else image.tell())
                report = _from_image(image, target, replace(options, progress=OpenOptions.progress))
        except BaseException as error:
            failure = from_os_error(error) if isinstance(error, OSError) else error
            if os.fstat(image.file.fileno()).st_size:
                draft.publish(kept := _free_name(base), overwrite=False)
                add_hint(failure, f"What was read is kept in {kept}.")
            if failure is error:
                raise
            raise failure from error
    for finding in drive.findings + findings:
        report.add(finding)
    return report


def _free_name(base: str) -> str:
    number = 1
    while os.path.lexists(name := f"{base}.saved{number if number > 1 else ''}.tap"):
        number += 1
    return name
