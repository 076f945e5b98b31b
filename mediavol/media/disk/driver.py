"""Diskettes as a family of media."""

from mediavol.media.disk import recognition, standards
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.sectors import SectorDevice
from mediavol.media.driver import Driver, Medium
from mediavol.media.findings import Report
from mediavol.media.host.files import Source
from mediavol.media.options import CreateOptions, OpenOptions


class DiskDriver(Driver):
    media = tuple(standards.GEOMETRIES)
    merges = True

    def open(self, source: Source, options: OpenOptions) -> Medium | None:
        found = recognition.open_known(source, writable=options.writable, container=options.container)
        medium = open_medium(*found, options) if found else None
        if medium and options.container != medium.container:
            medium.heeds = tuple(name for name in medium.heeds if name != "container")
        return medium

    def create(self, destination: str, options: CreateOptions) -> None:
        from mediavol.media.disk import copying

        copying.store(blank(options), standards.GEOMETRIES[options.medium], destination, options)

    def convert(
        self, source: Source, destination: str, options: OpenOptions, *, container: str | None, force: bool
    ) -> Report | None:
        from mediavol.media.disk import copying

        return copying.convert(source, destination, options, container, force)


def open_medium(device: SectorDevice, system: Boot | recognition.Labelled, options: OpenOptions) -> Medium:
    """The volume, which owns the device from here on."""
    try:
        if isinstance(system, Boot) and options.deleted:
            from mediavol.media.disk.fat.erased import ErasedMedium

            return ErasedMedium(device, system, options)
        if isinstance(system, Boot):
            from mediavol.media.disk.fat.volume import FatMedium

            return FatMedium(device, system, options)
        from mediavol.media.disk.ibm3740.volume import Ibm3740Medium

        return Ibm3740Medium(device, options)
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
