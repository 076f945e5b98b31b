"""Opening a source that is an archive itself, or whose files are to be looked into."""

import os
from contextlib import ExitStack
from dataclasses import replace

from mediavol.media.archives.deep import Deep
from mediavol.media.archives.images import Offer, as_image
from mediavol.media.archives.limits import Budget
from mediavol.media.archives.packed import PackedImage, PackedMedium, find_image, open_archive
from mediavol.media.chunk import keep_buffers
from mediavol.media.content import damage_error
from mediavol.media.driver import Medium, source_kind
from mediavol.media.errors import ReadOnlyError
from mediavol.media.findings import Report
from mediavol.media.host.files import ImageFile, Source, is_file
from mediavol.media.host.loose import LooseDriver, LooseFile
from mediavol.media.options import OpenOptions


def open_medium(source: Source, options: OpenOptions, offer: Offer) -> Medium | None:
    """None if the source is neither an image nor a file."""
    if options.writable and options.deep:
        raise ReadOnlyError("with --deep, a volume can only be read", hint="Leave it out to change the outer volume.")
    if options.writable:
        raise ReadOnlyError("a packed file can only be read", where=str(source), hint="Unpack it first.")
    keep_buffers()
    medium, budget, level = _outermost(source, options, offer)
    if not (medium and options.deep) or (level and medium.kind == LooseFile.kind):  # that has been tried
        return medium
    if medium.private:
        medium.notices.warning("file.option-unused", "--deep has no effect on a card, whose every read is logged")
        return medium
    try:
        return Deep(medium, options, budget, offer, level)
    except BaseException:
        medium.close()
        raise


def _outermost(source: Source, options: OpenOptions, offer: Offer) -> tuple[Medium | None, Budget, int]:
    """The medium, what is left to unpack, and the number of levels that it has taken."""
    budget = _budget(source, *options.next)
    with ExitStack() as stack:
        (first, *following), packed = _unpacked((source, *options.next), options, budget, offer, stack)
        level = len(packed[0].packings) if packed else 0
        if (kind := source_kind(first)) is None:
            medium = offer(first, replace(options, next=tuple(following)))
            medium = as_image(medium) if packed else medium
        else:
            medium = open_archive(first, kind, options, budget) if kind == "netdata" and not following else None
        if medium:
            return PackedMedium(medium, packed, stack.pop_all()) if packed else medium, budget, level + bool(kind)
    budget = _budget(source)
    if options.deep and not options.next and (kind := source_kind(source)):
        return open_archive(source, kind, options, budget), budget, 1
    _refuse_damaged(packed)
    return LooseDriver().open(source, options), budget, 0


def unpack_sources(
    sources: tuple[Source, ...], options: OpenOptions, offer: Offer, stack: ExitStack
) -> tuple[list[Source], Report]:
    """The sources with each packed one's image in its place, and the packings' findings."""
    images, packed = _unpacked(sources, options, _budget(*sources), offer, stack)
    report = Report()
    for one in packed:
        report.about(str(one.source)).merge(one.report)
    return images, report


def _unpacked(
    sources: tuple[Source, ...], options: OpenOptions, budget: Budget, offer: Offer, stack: ExitStack
) -> tuple[list[Source], list[PackedImage]]:
    found = [find_image(one, options, budget, offer, stack) if source_kind(one) else None for one in sources]
    return [one.image if one else source for one, source in zip(found, sources, strict=True)], [*filter(None, found)]


def _refuse_damaged(packed: list[PackedImage]) -> None:
    for one in packed:
        for finding in one.report:
            if finding.severity == "error":
                raise damage_error(replace(finding, file=str(one.source)))


def _budget(*sources: Source) -> Budget:
    files = (one.file.fileno() if isinstance(one, ImageFile) else one for one in sources if is_file(one))
    return Budget(sum(os.stat(file).st_size for file in files))
