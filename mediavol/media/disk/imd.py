"""ImageDisk (IMD) images, which keep each sector's state and its place on the track."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from mediavol.media.disk import imd_codec, standards
from mediavol.media.disk.device import Address, Flaw, Geometry, Sector, SectorDevice
from mediavol.media.disk.imd_codec import Slot, Track
from mediavol.media.errors import DeviceError, ReadOnlyError, UnsupportedError
from mediavol.media.files import ImageFile

_LONGEST = 40 << 20  # more than the most and longest tracks that the codec takes
_MOST_CYLINDERS = 0xFF  # IBM gives a bad cylinder that number, and its own to the next one
_FM_500, _MFM_500, _MFM_250 = 0, 3, 5


class ImdImage(SectorDevice):
    container = "imd"

    def __init__(self, image: ImageFile) -> None:
        self.name = image.name
        self._image = image
        self.comment, tracks, damage = imd_codec.decode(image.file.read(_LONGEST))
        self.damage = tuple(damage)
        self._load(tracks)
        self.geometry = _usual_geometry(tracks)

    def _load(self, tracks: list[Track]) -> None:
        self.tracks = tracks
        self._slots: dict[Address, Slot] = {}
        for address, slot in placed(tracks):
            known = self._slots.get(address)
            if known is None or _quality(slot.sector) > _quality(known.sector):
                self._slots[address] = slot

    def read(self, address: Address) -> Sector:
        slot = self._slots.get(address)
        return slot.sector if slot else Sector(None)

    def flaws(self) -> dict[int, Flaw]:
        flaws = {}
        for number in range(self.geometry.total):
            slot = self._slots.get(self.geometry.address(number))
            if slot is None or slot.size != self.geometry.sector_size:
                flaws[number] = Flaw.MISSING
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
        touched = {address[:2] for address in changes}
        tracks = [
            _changed(track, changes) if any(_place(track, slot)[:2] in touched for slot in track.slots) else track
            for track in self.tracks
        ]
        with self._image.replacing() as file:
            file.write(b"".join(imd_codec.encode(self.comment, tracks)))
        self._load(tracks)

    def close(self) -> None:
        self._image.close()


def placed(tracks: Iterable[Track]) -> Iterator[tuple[Address, Slot]]:
    """Each sector with the address at which a drive finds it."""
    return ((_place(track, slot), slot) for track in tracks for slot in track.slots)


def _place(track: Track, slot: Slot) -> Address:
    """The ID's cylinder counts, as the head may have stepped twice; its head does not, as some systems write 0."""
    address = slot.address
    return address if address.head == track.head else address._replace(head=track.head)


def _changed(track: Track, changes: Mapping[Address, Sector]) -> Track:
    slots = []
    for address, slot in placed([track]):
        sector = changes.get(address)
        fits = sector is not None and (sector.data is None or len(sector.data) == slot.size)
        slots.append(slot._replace(sector=changes[address]) if fits else slot)
    return track._replace(slots=tuple(slots))


def _quality(sector: Sector) -> int:
    return (sector.data is not None) + (sector.sound is not None)


def _usual_geometry(tracks: list[Track]) -> Geometry:
    """That of most tracks: a first track may have another density, and a last one may be noise."""
    shapes = Counter((len(track.slots), track.slots[0].size) for track in tracks if track.slots)
    if not shapes:
        return standards.IBM3740._replace(cylinders=0)
    sectors, size = max(shapes, key=lambda shape: (shapes[shape], shape))
    usual = [
        address
        for address, slot in placed(tracks)
        if slot.size == size and slot.sector.data and address.cylinder < _MOST_CYLINDERS
    ]
    cylinders = max((address.cylinder + 1 for address in usual), default=0)
    return Geometry(cylinders, 1 + any(address.head for address in usual), sectors, size)


def new_image(geometry: Geometry, sectors: list[Sector]) -> Iterator[bytes]:
    """An image of these sectors, without interleave."""
    if geometry.cylinders > _MOST_CYLINDERS:
        raise UnsupportedError(f"an IMD image cannot hold {geometry.cylinders} cylinders", hint="Use a raw image.")
    count, size = geometry.sectors, geometry.sector_size
    mode = _FM_500 if size == 128 else _MFM_250 if count * size < 6250 else _MFM_500  # 6250 bytes pass at 250 kbit/s
    slots = [Slot(geometry.address(number), size, sector) for number, sector in enumerate(sectors)]
    rows = (tuple(slots[start : start + count]) for start in range(0, len(slots), count))
    comment = f"IMD 1.18: {datetime.now():%d/%m/%Y %H:%M:%S}\r\nmediavol\r\n".encode()
    return imd_codec.encode(comment, (Track(mode, row[0].address.cylinder, row[0].address.head, row) for row in rows))
