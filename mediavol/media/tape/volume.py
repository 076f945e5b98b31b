"""A tape, cassette or streamer, or a set of them, as a volume."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from mediavol.media.chunk import Chunk
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry, find_entry
from mediavol.media.errors import NotFoundError
from mediavol.media.host.files import ImageFile
from mediavol.media.options import OpenOptions, PutOptions
from mediavol.media.payload import Payload
from mediavol.media.tape import listing
from mediavol.media.tape.containers.reel import Reel
from mediavol.media.tape.labels.scheme import is_ebcdic
from mediavol.media.tape.reader import Reader, overlong_block
from mediavol.media.tape.records import recfm
from mediavol.media.tape.reelset import DataSet, ReelSet, sequence_findings

if TYPE_CHECKING:
    from mediavol.media.picture import Picture
    from mediavol.media.tape.changes import Changes


class TapeMedium(Medium):
    has_records = True
    heeds = ("container", "recfm", "lrecl")

    def __init__(self, reels: list[Reel], options: OpenOptions) -> None:
        super().__init__(writable=options.writable)
        self._options = options
        self._block_sizes = 0, 0  # the largest and the common divisor, of the file that was last read through
        self._set = ReelSet(reels, options.codepage, recfm.stated(options))
        self._set.reach(options.only or "")
        self._scheme = scheme = self._set.schemes[0]
        self.kind, self.volume_id, self.container = scheme.medium, scheme.volume_id, reels[0].container
        self.encoding = scheme.codepage if options.codepage or is_ebcdic(scheme.codepage) else "ascii"

    def entries(self) -> list[Entry]:
        reel_set = self._set
        self.container = reel_set.reels[0].container
        # Under ASCII labels, text may be in any code page; its first bytes tell better than we can.
        presumed = None if self.encoding == "ascii" else self.encoding
        entries = [listing.describe(file, presumed) for file in reel_set.files.values()]
        findings = [finding for contents in reel_set.contents for finding in contents.findings]
        for file, entry in zip(reel_set.files.values(), entries, strict=True):
            overlong = overlong_block(file, entry.details["largest_block"] or 0)
            findings += [*file.damage(), *file.notes(), *filter(None, [overlong])]
        for finding in [*findings, *sequence_findings(list(reel_set.files.values()))]:
            self.notices.add(finding)
        return entries

    def details(self) -> Mapping[str, Any]:
        scheme = self._scheme
        return {
            "labels": scheme.labels,
            "label_code": None if not scheme.name_width else "ebcdic" if is_ebcdic(scheme.codepage) else "ascii",
            "owner": scheme.owner,
            "reels": len(self._set.reels),
            "volume_ids": [one.volume_id for one in self._set.schemes if one.volume_id is not None],
        }

    def _file(self, entry: Entry) -> DataSet:
        if entry.name not in self._set.files:
            raise NotFoundError("it has been written over", where=entry.name)
        return self._set.files[entry.name]

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        reader = Reader(self._file(entry), None, self.notices)
        yield from reader.chunks()
        self._block_sizes = reader.largest_block, reader.block_unit

    def measured(self, entry: Entry, size: int, damaged: bool) -> Entry:
        entry = super().measured(entry, size, damaged)
        return entry if entry.details["largest_block"] else listing.with_block_sizes(entry, *self._block_sizes)

    def resume(self, entry: Entry, offset: int) -> tuple[int, Iterator[Chunk]]:
        file = self._file(entry)
        place = file.place_before(offset)
        return (place.offset, Reader(file, place, self.notices).chunks()) if place else (0, self.chunks(entry))

    def picture(self) -> "Picture":
        from mediavol.media.tape.listing import strip

        labels = {"none": "no", "ibm": "IBM", "ansi": "ISO 1001"}.get(self._scheme.labels, self._scheme.labels)
        caption = f"A {self.kind} with {labels} labels, from the load point on"
        return strip(self._set.reels, list(self._set.files.values()), caption)

    def close(self) -> None:
        for reel in self._set.reels:
            reel.close()

    def images(self) -> list[ImageFile]:
        return [reel.image.source for reel in self._set.reels]

    def _changes(self) -> "Changes":
        from mediavol.media.tape.changes import Changes

        return Changes(self._set, self._options, self.notices)

    def put(self, name: str, payload: Payload, options: PutOptions) -> None:
        self._changes().put(name, payload, options)

    def remove(self, entry: Entry, options: PutOptions) -> None:
        self._changes().remove(self._file(entry), options)

    def rename(self, old: str, new: str, replace: bool) -> None:
        self._changes().rename(self._file(find_entry(self.entries(), old)), new)

    def check_name(self, name: str) -> None:
        self._changes().check_name(name)
