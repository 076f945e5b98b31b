"""ImageDisk (IMD) images, which keep each sector's state and its place on the track."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from mediavol.media.disk import standards
from mediavol.media.disk.containers import imd_codec
from mediavol.media.disk.containers.imd_codec import Slot, Track
from mediavol.media.disk.sectors import Address, Flaw, Geometry, Sector, SectorDevice, is_filler
from mediavol.media.errors import DeviceError, ReadOnlyError, UnsupportedError
from mediavol.media.host.files import ImageFile

_LONGEST = 40 << 20  # more than the most and longest tracks that the codec takes
_MOST_CYLINDERS = 0xFF  # IBM gives a bad cylinder that number, and its own to the next one
_FM_500, _MFM_500, _MFM_250 = 0, 3, 5


class ImdImage(SectorDevice):
    image: ImageFile
    container = "imd"

    def __init__(self, image: ImageFile) -> None:
        self.name = image.name
        self.image = image
        self.comment, tracks, damage = imd_codec.decode(image.file.read(_LONGEST))
        self.damage = tuple(damage)
        self._first = _first_number(tracks)
        self._load(tracks)
        self.geometry = _usual_geometry(tracks)

    def _load(self, tracks: list[Track]) -> None:
        self.tracks = tracks
        self._slots: dict[Address, Slot] = {}
        for slot in self.placed(tracks):
            if is_filler(slot.sector.data):
                slot = slot._replace(sector=slot.sector._replace(bad=True))
            known = self._slots.get(slot.address)
            if known is None or _quality(slot.sector) > _quality(known.sector):
                self._slots[slot.address] = slot

    def placed(self, tracks: Iterable[Track]) -> Iterator[Slot]:
        """Each sector under the address at which it is found.

        The ID's cylinder counts, as the drive may have stepped twice; its head does not, as some systems write 0.
        """
        for track in tracks:
            for slot in track.slots:
                cylinder, head, number = slot.address
                moved = head != track.head or self._first != 1
                yield slot._replace(address=Address(cylinder, track.head, number - self._first + 1)) if moved else slot

    def read(self, address: Address) -> Sector:
        slot = self._slots.get(address)
        return slot.sector if slot else Sector(None)

    def flaws(self) -> dict[int, Flaw]:
        flaws = {}
        for number in range(self.geometry.total):
            slot = self._slots.get(self.geometry.address(number))
            if slot is None or slot.size != self.geometry.sector_size:
                flaws[number] = Flaw.MISSING
            elif is_filler(slot.sector.data):
                flaws[number] = Flaw.FILLER
            elif slot.sector.sound is None:
                flaws[number] = Flaw.BAD if slot.sector.data else Flaw.UNREADABLE
        return flaws

    def write(self, *steps: Mapping[Address, Sector]) -> None:
        if self.damage:
            raise ReadOnlyError(
                f"the image is damaged at {self.damage[0].where}, and a write would drop that part",
                where=self.name,
                hint="Make a copy with 'mediavol convert', and write to that.",
            )
        changes = {address: sector for step in steps for address, sector in step.items()}
        if absent := changes.keys() - self._slots.keys():
            raise DeviceError("the image has no such sector", where=str(min(absent)))
        tracks = [self._changed(track, changes) for track in self.tracks]
        with self.image.replacing() as file:
            file.write(b"".join(imd_codec.encode(self.comment, tracks)))
        self._load(tracks)

    def _changed(self, track: Track, changes: Mapping[Address, Sector]) -> Track:
        slots = list(track.slots)
        for index, (address, size, _) in enumerate(self.placed([track])):
            if (sector := changes.get(address)) and len(sector.data or b"") == size:
                slots[index] = slots[index]._replace(sector=sector)
        return track._replace(slots=tuple(slots))

    def close(self) -> None:
        self.image.close()


def _first_number(tracks: list[Track]) -> int:
    """Some systems count sectors from 0, or from 65 or 193. A track that merely lacks its first ones does not."""
    firsts = Counter(min(slot.address.sector for slot in track.slots) for track in tracks if track.slots)
    first = max(firsts, key=firsts.__getitem__, default=1)
    return first if first == 0 or first > 64 else 1


def _quality(sector: Sector) -> int:
    return (sector.data is not None) + (sector.sound is not None)


def _usual_geometry(tracks: list[Track]) -> Geometry:
    """That of most tracks: a first track may have another density, and a last one may be noise."""
    shapes = Counter((len(track.slots), track.slots[0].size) for track in tracks if track.slots)
    if not shapes:
        return standards.IBM3740._replace(cylinders=0)
    sectors, size = max(shapes, key=lambda shape: (shapes[shape], shape))
    usual = [
        (slot.address.cylinder, track.head)
        for track in tracks
        for slot in track.slots
        if slot.size == size and slot.sector.data and slot.address.cylinder < _MOST_CYLINDERS
    ]
    cylinders = max((cylinder + 1 for cylinder, _ in usual), default=0)
    return Geometry(cylinders, 1 + any(head for _, head in usual), sectors, size)


def new_image(geometry: Geometry, slots: list[Slot]) -> Iterator[bytes]:
    """An image of these sectors, without interleave."""
    if geometry.cylinders > _MOST_CYLINDERS:
        raise UnsupportedError(f"an IMD image cannot hold {geometry.cylinders} cylinders", hint="Use a raw image.")
    count, size = geometry.sectors, geometry.sector_size
    mode = _FM_500 if size == 128 else _MFM_250 if count * size < 6250 else _MFM_500  # 6250 bytes pass at 250 kbit/s
    rows = (tuple(slots[start : start + count]) for start in range(0, len(slots), count))
    comment = f"IMD 1.18: {datetime.now():%d/%m/%Y %H:%M:%S}\r\nmediavol\r\n".encode()
    return imd_codec.encode(comment, (Track(mode, row[0].address.cylinder, row[0].address.head, row) for row in rows))
