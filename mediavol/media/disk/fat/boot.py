"""Where the parts of a FAT12 file system lie: by its boot record (BPB), or by its media byte if it has none."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from mediavol.media.disk import standards
from mediavol.media.disk.sectors import Address, Geometry, SectorDevice
from mediavol.media.disk.standards import Standard

BPB_OFFSET = 11
BPB = struct.Struct("<HBHBHHBHHH")
"""The first ten fields of `Boot`."""
EXTENSION_OFFSET = 38
EXTENSION = struct.Struct("<BI11s8s")
"""Its signature, the serial number, the label, and the name of the file system."""
EXTENDED = 0x29

_MOST_CLUSTERS = 4084
_BELIEVED = 4 << 20  # a short image may claim this much; a larger claim would only make it a bomb of zeros


class Boot(NamedTuple):
    sector_size: int
    cluster_sectors: int
    reserved: int
    fats: int
    root_entries: int
    total: int
    media: int
    fat_sectors: int
    track_sectors: int
    heads: int
    record: bytes | None = None
    """The boot sector; None if it states no layout, so that this one is presumed."""

    @classmethod
    def of(cls, standard: Standard) -> "Boot":
        geometry, cluster_sectors, fat_sectors, root_entries, media, reserved = standard
        layout = cluster_sectors, reserved, 2, root_entries, geometry.total, media, fat_sectors
        return cls(geometry.sector_size, *layout, geometry.sectors, geometry.heads)

    @property
    def root(self) -> range:
        start = self.reserved + self.fats * self.fat_sectors
        return range(start, start - (-self.root_entries * 32 // self.sector_size))

    @property
    def cluster_size(self) -> int:
        return self.cluster_sectors * self.sector_size

    @property
    def room(self) -> int:
        """How many clusters follow the root directory."""
        return (self.total - self.root.stop) // self.cluster_sectors

    @property
    def clusters(self) -> range:
        """The numbers of the clusters that have room and an entry in the FAT."""
        return range(2, min(self.room + 2, self.fat_sectors * self.sector_size * 2 // 3))

    def fat(self, copy: int) -> range:
        start = self.reserved + copy * self.fat_sectors
        return range(start, start + self.fat_sectors)

    def sectors(self, clusters: list[int]) -> list[int]:
        count = self.cluster_sectors
        base = self.root.stop - 2 * count
        if count == 1:
            return [base + cluster for cluster in clusters]
        return [base + cluster * count + index for cluster in clusters for index in range(count)]

    def corrected_record(self) -> bytes | None:
        """The boot sector with the cluster size that is in use, if it states another."""
        at, record = BPB_OFFSET + 2, self.record
        if not record or record[at] == self.cluster_sectors:
            return None
        return record[:at] + bytes([self.cluster_sectors]) + record[at + 1 :]

    def extension(self) -> tuple[int, bytes] | None:
        """The serial number and the label. Without the signature, these bytes are boot code."""
        if not self.record or self.record[EXTENSION_OFFSET] != EXTENDED:
            return None
        _, serial, label, _ = EXTENSION.unpack_from(self.record, EXTENSION_OFFSET)
        return serial, label


def _parse(record: bytes) -> Boot | None:
    """Neither a jump, a media byte nor 55 AA is asked for: MSX-DOS and TOS do without them."""
    if len(record) < 128:
        return None
    boot = Boot(*BPB.unpack_from(record, BPB_OFFSET))._replace(record=record)
    boot = boot._replace(total=boot.total or int.from_bytes(record[32:36], "little"))
    plausible = (
        boot.sector_size in (128, 256, 512, 1024, 2048, 4096)
        and boot.cluster_sectors.bit_count() == 1
        and boot.cluster_size <= 1 << 16
        and 1 <= boot.reserved <= 1024
        and 1 <= boot.fats <= 2
        and 1 <= boot.fat_sectors <= 256
        and 1 <= boot.root_entries <= 4096
    )
    return boot if plausible and boot.room > 0 else None


def other_file_system(record: bytes) -> str | None:
    if (boot := _parse(record)) and _MOST_CLUSTERS < boot.room <= boot.fat_sectors * boot.sector_size // 2:
        return "FAT16"
    if record[82:90] == b"FAT32   ":
        return "FAT32"
    return {b"EXFAT   ": "exFAT", b"NTFS    ": "NTFS"}.get(record[3:11])


def stated(device: SectorDevice) -> Boot | None:
    """The layout that the boot record states. `loading` tests it against the chains."""
    return _adopt(device, device.read(Address(0, 0, 1)).sound)


def _adopt(device: SectorDevice, record: bytes | None) -> Boot | None:
    boot = _parse(record or b"")
    if boot is None or boot.room > _MOST_CLUSTERS:
        return None
    boot = boot._replace(total=min(boot.total, max(device.geometry.size, _BELIEVED) // boot.sector_size))
    if boot.room < 1:
        return None
    geometry = device.geometry._replace(sector_size=boot.sector_size)
    tracks_agree = not device.linear and geometry.total == boot.total
    if 1 <= boot.heads <= 2 and 1 <= boot.track_sectors <= 63 and not tracks_agree:
        geometry = Geometry(0, boot.heads, boot.track_sectors, boot.sector_size)
    device.geometry = geometry.holding(boot.total)
    return boot


def presumed(device: SectorDevice) -> Boot | None:
    """The layout of a diskette of DOS 1, or of one whose boot sector is lost: where its FATs and root are found."""
    suggested = device.geometry
    record = device.read(Address(0, 0, 1)).data
    if other_file_system(record or b"") or suggested.size > _BELIEVED:
        return None
    for geometry, boot, copies in _candidates(suggested):
        device.geometry = geometry
        starts = [(device.sector(boot.fat(copy).start).data or b"")[:3] for copy in range(2)]
        if starts.count(bytes([boot.media, 0xFF, 0xFF])) >= copies and _is_directory(device, boot.root.start):
            return boot
    device.geometry = suggested
    doubted = _adopt(device, record)  # one that was read with an error is the last resort
    return doubted and doubted._replace(record=None)


def _candidates(suggested: Geometry) -> Iterator[tuple[Geometry, Boot, int]]:
    """Layouts, the likeliest first, each with the number of FATs that must be found for it."""
    table = sorted(standards.LAYOUTS, key=lambda standard: standard.geometry != suggested)
    yield from ((standard.geometry, Boot.of(standard), 2) for standard in table)
    if table[0].geometry == suggested:
        boot = Boot.of(table[0])
        for media in dict.fromkeys((boot.media, 0xF0, 0xF8, 0xF9)):
            yield from ((suggested, boot._replace(fat_sectors=count, media=media), 2) for count in range(1, 13))
        yield suggested, boot, 1


def _is_directory(device: SectorDevice, number: int) -> bool:
    data = device.sector(number).sound or b""
    for entry in (data[start : start + 32] for start in range(0, len(data), 32)):
        if entry[0] == 0:
            break
        if entry[0] not in (0xE5, 0xF6) and entry[11] != 0x0F and (entry[11] > 0x3F or min(entry[1:11]) < 0x20):
            return False
    return True
