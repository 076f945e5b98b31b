"""Tapes, cassettes and streamers, in image files and in drives."""

import os
from contextlib import ExitStack
from typing import TYPE_CHECKING

from mediavol.media.driver import Driver, Medium
from mediavol.media.errors import InvalidInputError, UnknownMediumError
from mediavol.media.findings import Report
from mediavol.media.host.files import ImageFile, Source, is_file
from mediavol.media.options import CreateOptions, OpenOptions
from mediavol.media.tape import containers
from mediavol.media.tape.drives import is_drive

if TYPE_CHECKING:
    from mediavol.media.tape.containers.reel import Reel

_FIRST_TAPE_FILES = 12


def _is_tape(source: Source, container: str | None) -> bool:
    if not is_file(source):
        return is_drive(source)
    with ImageFile(source) as image:
        return containers.detect(image.file, image.name, container) is not None


class TapeDriver(Driver):
    media = ("tape", "cassette", "streamer")

    def open(self, source: Source, options: OpenOptions) -> Medium | None:
        if not _is_tape(source, options.container):
            return None
        from mediavol.media.tape.volume import TapeMedium

        sources = (source, *options.next)
        _check_set(sources, options.container)
        kind = TapeMedium
        if _surveys(options) and any(map(is_drive, sources)):
            from mediavol.media.tape.survey import SurveyedMedium

            kind = SurveyedMedium
        with ExitStack() as stack:
            reels = []
            for name in sources:
                reels.append(_open_reel(name, options, stack))
            volume = kind(reels, options)
            stack.pop_all()
        return volume

    def create(self, destination: str, options: CreateOptions) -> None:
        from mediavol.media.tape import labels
        from mediavol.media.tape.copying import writing

        scheme = labels.choose(options)
        items = [*scheme.volume_labels(), *scheme.vacant()]
        sizes = {len(item) for item in items if isinstance(item, bytes)}
        with writing(destination, options.container, options.rsh, options.force, sizes) as output:
            for item in items:
                output.write(item)

    def convert(
        self, source: Source, destination: str, options: OpenOptions, *, container: str | None, force: bool
    ) -> Report | None:
        if not _is_tape(source, options.container):
            return None
        from mediavol.media.tape.copying import convert

        return convert(source, destination, options, container, force)


def _check_set(sources: tuple[Source, ...], container: str | None) -> None:
    seen = set()
    for name in (source for source in sources if isinstance(source, str)):
        if os.path.realpath(name) in seen:
            raise InvalidInputError("this reel is given twice", where=name)
        seen.add(os.path.realpath(name))
    for source in sources[1:]:
        if (is_file(source) or os.path.exists(str(source))) and not _is_tape(source, container):
            raise UnknownMediumError("it is no tape, so it cannot be the next reel", where=str(source))


def _surveys(options: OpenOptions) -> bool:
    return options.listing_only and not (options.deep or options.writable)


def _open_reel(name: Source, options: OpenOptions, stack: ExitStack) -> "Reel":
    if is_drive(name):
        from mediavol.media.tape.drives.spool import DriveReel
        from mediavol.media.tape.survey import SurveyedReel

        return (SurveyedReel if _surveys(options) else DriveReel).open(str(name), options, stack)
    from mediavol.media.tape.containers.image import TapeImage
    from mediavol.media.tape.containers.reel import Reel

    image = TapeImage.open(name, writable=options.writable, container=options.container)
    in_steps = options.only and not (options.next or options.deep or options.writable)
    return Reel(stack.enter_context(image), options.progress, step=_FIRST_TAPE_FILES if in_steps else None)
