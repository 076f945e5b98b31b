"""ImageDisk (IMD) images, the one container with tracks that can be written."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from mediavol.media.disk.containers import imd_codec
from mediavol.media.disk.containers.tracks import BAD_CYLINDER, Track, TrackImage
from mediavol.media.disk.sectors import Address, Sector, is_filler
from mediavol.media.errors import DeviceError, ReadOnlyError, UnsupportedError
from mediavol.media.host.files import ImageFile

_LONGEST = 40 << 20  # more than the most and longest tracks that the codec takes


class ImdImage(TrackImage):
    image: ImageFile

    def __init__(self, image: ImageFile) -> None:
        super().__init__(image.name, "imd", imd_codec.decode(image.file.read(_LONGEST)), image)
        self._stored: list[bytes] = []
        """Each track's bytes from the last write, so that the next one encodes only what it changes."""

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
        tracks = [self._changed(track, changes) if _holds(track, touched) else track for track in self.tracks]
        stored = self._stored or [b""] * len(tracks)
        stored = [
            data if data and new is old else imd_codec.encode_track(new)
            for new, old, data in zip(tracks, self.tracks, stored, strict=True)
        ]
        with self.image.replacing() as file:
            file.writelines((self.comment, imd_codec.END_OF_COMMENT, *stored))
        self.tracks, self._stored = tracks, stored
        for address, sector in changes.items():
            if len(sector.data or b"") == (slot := self._slots[address]).size:
                filler = is_filler(sector.data)
                self._slots[address] = slot._replace(sector=sector._replace(bad=sector.bad or filler))
                if slot.sector.sound is None or self._slots[address].sector.bad:
                    self._flaws.clear()

    def _changed(self, track: Track, changes: Mapping[Address, Sector]) -> Track:
        slots = list(track.slots)
        for index, (address, size, _) in enumerate(self.placed([track])):
            if (sector := changes.get(address)) and len(sector.data or b"") == size:
                slots[index] = slots[index]._replace(sector=sector)
        return track._replace(slots=tuple(slots))


def _holds(track: Track, places: set[tuple[int, int]]) -> bool:
    return any((cylinder, track.head) in places for cylinder in {slot.address.cylinder for slot in track.slots})


def new_image(tracks: list[Track], comment: bytes = b"") -> Iterator[bytes]:
    """An image of these tracks. A comment that comes from another container gets ImageDisk's first line."""
    if (last := max((track.cylinder for track in tracks), default=0)) > BAD_CYLINDER:
        raise UnsupportedError(f"an IMD image cannot hold {last + 1} cylinders", hint="Use a raw image.")
    if not comment.startswith(b"IMD "):
        comment = f"IMD 1.18: {datetime.now():%d/%m/%Y %H:%M:%S}\r\n".encode() + (comment or b"mediavol\r\n")
    return imd_codec.encode(comment.replace(imd_codec.END_OF_COMMENT, b" "), tracks)
