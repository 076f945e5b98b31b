"""Diskettes as a family of media."""

from mediavol.media.disk import recognition, standards
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.sectors import SectorDevice
from mediavol.media.driver import Driver
from mediavol.media.findings import Report
from mediavol.media.options import CreateOptions, OpenOptions
from mediavol.media.volume import Volume


class DiskDriver(Driver):
    media = tuple(standards.GEOMETRIES)

    def open(self, source: str, options: OpenOptions) -> Volume | None:
        found = recognition.open_known(source, writable=options.writable)
        return open_volume(*found, options) if found else None

    def create(self, destination: str, options: CreateOptions) -> None:
        from mediavol.media.disk import copying

        copying.store(blank(options), standards.GEOMETRIES[options.medium], destination, options)

    def convert(
        self, source: str, destination: str, options: OpenOptions, *, container: str | None, force: bool
    ) -> Report | None:
        from mediavol.media.disk import copying

        return copying.convert(source, destination, container, force, options.progress)


def open_volume(device: SectorDevice, system: Boot | recognition.Labelled, options: OpenOptions) -> Volume:
    """The volume, which owns the device from here on."""
    try:
        if isinstance(system, Boot):
            from mediavol.media.disk.fat.volume import FatVolume

            return FatVolume(device, system, options)
        from mediavol.media.disk.ibm3740.volume import Ibm3740Volume

        return Ibm3740Volume(device, options)
    except BaseException:
        device.close()
        raise


def blank(options: CreateOptions) -> bytes:
    """The sectors of an empty volume."""
    if options.medium in standards.FAT12:
        from mediavol.media.disk.fat.blank import blank_fat12

        return blank_fat12(options)
    from mediavol.media.disk.ibm3740.labels import blank_ibm3740

    return blank_ibm3740(options)
