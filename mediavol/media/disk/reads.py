"""One read of a diskette, for copying: its device, its file system, and every sector that it has."""

from collections.abc import Callable

from mediavol.media.disk import recognition
from mediavol.media.disk.containers import tracks
from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.disk.containers.tracks import Slot, Track, TrackImage
from mediavol.media.disk.fat import loading
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.linear import LinearDevice
from mediavol.media.disk.sectors import SectorDevice
from mediavol.media.errors import UnknownMediumError

Progress = Callable[[int], None]

_LARGEST = 40 << 20  # a block device or file beyond this is a hard disk


class Read:
    """`stated` is the geometry of the file system, or else the container's."""

    def __init__(self, device: SectorDevice) -> None:
        self.device, self._suggested = device, device.geometry
        self.system = recognition.identify(device)
        self.stated = device.geometry

    def refuse_hard_disk(self) -> None:
        if max(self._suggested.size, self.stated.size) > _LARGEST:
            raise UnknownMediumError("it is too large for a diskette", where=self.device.name)

    def settle(self) -> None:
        """Find the places of a raw image's sectors, as opening the volume does."""
        if isinstance(self.device, RawImage) and isinstance(self.system, Boot):
            loading.place_sectors(self.device, self.system)
        elif isinstance(self.device, RawImage) and self.system:
            self.device.judge_shortfall(self.stated.sectors)

    def slots(self, progress: Progress) -> list[Slot]:
        """Every sector, those on cylinders behind the file system too. The device's geometry grows to hold them."""
        device, geometry, slots = self.device, self.stated, []
        if isinstance(device, LinearDevice):
            spaced = isinstance(device, RawImage) and device.spacing
            count = geometry.total if spaced else -(-device.size // geometry.sector_size)
            device.geometry = geometry.holding(max(count, geometry.total))
        else:
            device.geometry = geometry._replace(cylinders=max(geometry.cylinders, self._suggested.cylinders))
            count = device.geometry.total
        for number in range(count):
            slots.append(Slot(geometry.address(number), geometry.sector_size, device.sector(number)))
            progress(geometry.sector_size)
        return slots

    def tracks(self, progress: Progress) -> list[Track]:
        """Those of the image, or the ones that its sectors make."""
        slots = self.slots(progress)
        return self.device.tracks if isinstance(self.device, TrackImage) else tracks.in_order(self.stated, slots)
