"""Images that keep tracks: each sector with its ID, its state and its place on the track."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from mediavol.media.disk import standards
from mediavol.media.disk.sectors import Address, Flaw, Geometry, Sector, SectorDevice, is_filler
from mediavol.media.errors import ReadOnlyError
from mediavol.media.findings import Finding
from mediavol.media.host.files import ImageFile

# Far beyond any diskette. A few bytes can stand for a whole sector, so a file must not claim more.
MOST_TRACKS, MOST_SECTORS, LONGEST_TRACK = 512, 255, 1 << 16
BAD_CYLINDER = 0xFF
"""IBM gives a bad cylinder this number, and its own to the next one."""

_RATES = 500, 300, 250
_SPAN = 64  # a track's own numbers lie within this; Teledisk and copy protection add sectors far beyond


class Slot(NamedTuple):
    """A sector under the address in its ID field, which need not be that of its track."""

    address: Address
    size: int
    sector: Sector


class Track(NamedTuple):
    """`mode` is ImageDisk's number for the encoding and the data rate."""

    mode: int
    cylinder: int
    head: int
    slots: tuple[Slot, ...]


class Recording(NamedTuple):
    """What an image holds, and the faults of its own structure."""

    comment: bytes
    tracks: list[Track]
    damage: list[Finding]


def mode(rate: int, *, fm: bool) -> int:
    """The mode nearest to a controller's rate in kbit/s. FM carries half of that."""
    return min(range(3), key=lambda index: abs(_RATES[index] - rate)) + (0 if fm else 3)


def in_order(geometry: Geometry, slots: Sequence[Slot]) -> list[Track]:
    """Tracks without interleave, of sectors that are known only by their numbers."""
    count, size = geometry.sectors, geometry.sector_size
    usual = mode(250 if size > 128 and count * size < 6250 else 500, fm=size == 128)  # 6250 bytes pass at 250 kbit/s
    rows = (tuple(slots[start : start + count]) for start in range(0, len(slots), count))
    return [Track(usual, row[0].address.cylinder, row[0].address.head, row) for row in rows]


def read_only(name: str, container: str) -> ReadOnlyError:
    hint = "Make an IMD image of it with 'mediavol convert', and write to that."
    return ReadOnlyError(f"mediavol does not write {container.upper()} images", where=name, hint=hint)


class TrackImage(SectorDevice):
    """A recording as a device that can be read. Of sectors with the same address, the best one counts."""

    def __init__(self, name: str, container: str, recording: Recording, image: ImageFile | None = None) -> None:
        self.name, self.container, self.image = name, container, image
        self.comment, self.damage = recording.comment, tuple(recording.damage)
        self.first = _first_number(recording.tracks)
        """The number in the ID of a track's first sector."""
        self.tracks = recording.tracks
        self.geometry = _usual_geometry(self.tracks, self.first)
        self._slots: dict[Address, Slot] = {}
        self._flaws: dict[Geometry, dict[int, Flaw]] = {}
        for track in self.tracks:
            for slot in _best_of_track(self.placed([track])):
                known = self._slots.get(slot.address)
                if known is None or quality(slot.sector) > quality(known.sector):
                    self._slots[slot.address] = slot

    def placed(self, tracks: Iterable[Track]) -> Iterator[Slot]:
        """Each sector under the address at which it is found.

        The ID's cylinder counts, as the drive may have stepped twice; its head does not, as some systems write 0.
        """
        for track in tracks:
            for slot in track.slots:
                cylinder, head, number = slot.address
                moved = head != track.head or self.first != 1
                yield slot._replace(address=Address(cylinder, track.head, number - self.first + 1)) if moved else slot

    def best(self) -> Iterable[Slot]:
        """The sector that counts for each address."""
        return self._slots.values()

    def read(self, address: Address) -> Sector:
        slot = self._slots.get(address)
        return slot.sector if slot else Sector(None)

    def flaws(self) -> dict[int, Flaw]:
        if self.geometry not in self._flaws:
            self._flaws[self.geometry] = dict(self._find_flaws())
        return dict(self._flaws[self.geometry])

    def _find_flaws(self) -> Iterator[tuple[int, Flaw]]:
        size = self.geometry.sector_size
        for number, slot in enumerate(map(self._slots.get, map(self.geometry.address, range(self.geometry.total)))):
            if slot is None or slot.size != size:
                yield number, Flaw.MISSING
            elif slot.sector.data is None:
                yield number, Flaw.UNREADABLE
            elif slot.sector.bad:
                yield number, Flaw.FILLER if is_filler(slot.sector.data) else Flaw.BAD

    def write(self, *steps: Mapping[Address, Sector]) -> None:
        raise read_only(self.name, self.container)

    def close(self) -> None:
        if self.image:
            self.image.close()


def quality(sector: Sector) -> int:
    """Ranks the reads of a sector: without data, a filler, with an error, sound."""
    return 0 if sector.data is None else 1 if is_filler(sector.data) else 2 if sector.bad else 3


def _best_of_track(slots: Iterable[Slot]) -> Iterable[Slot]:
    """One sector for each address. Of two sound ones that differ, a drive reads whichever comes by: neither is sure."""
    best: dict[Address, Slot] = {}
    doubted = set()
    for slot in slots:
        known = best.setdefault(slot.address, slot)
        if known is not slot and quality(slot.sector) > quality(known.sector):
            best[slot.address] = slot
        elif known.size == slot.size and slot.sector.sound not in (None, known.sector.data):
            doubted.add(slot.address)
    for address, slot in best.items():
        if address in doubted or is_filler(slot.sector.data):
            best[address] = slot._replace(sector=slot.sector._replace(bad=True))
    return best.values()


def _first_number(tracks: list[Track]) -> int:
    """Some systems count sectors from 0, or from 65 or 193. A track that merely lacks its first ones does not."""
    firsts = Counter(min(slot.address.sector for slot in track.slots) for track in tracks if track.slots)
    first = max(firsts, key=firsts.__getitem__, default=1)
    return first if first == 0 or first > _SPAN else 1


def _usual_geometry(tracks: list[Track], first: int) -> Geometry:
    """That of most tracks: a first track may have another density, and a last one may be noise."""
    shapes = Counter[tuple[int, int]]()
    for track in tracks:
        if own := [slot for slot in track.slots if slot.address.sector < first + _SPAN]:
            shapes[len({slot.address.sector for slot in own}), own[0].size] += 1
    if not shapes:
        return standards.IBM3740._replace(cylinders=0)
    sectors, size = max(shapes, key=lambda shape: (shapes[shape], shape))
    usual = {
        (slot.address.cylinder, track.head)
        for track in tracks
        for slot in track.slots
        if slot.size == size and slot.sector.data and slot.address.cylinder < BAD_CYLINDER
    }
    cylinders = max((cylinder + 1 for cylinder, _ in usual), default=0)
    return Geometry(cylinders, 1 + any(head for _, head in usual), sectors, size)
