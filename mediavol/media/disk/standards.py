"""The standard diskettes. The FAT12 figures are those of Microsoft's article Q75131."""

from typing import NamedTuple

from mediavol.media.disk.sectors import Geometry


class Standard(NamedTuple):
    geometry: Geometry
    cluster_sectors: int
    fat_sectors: int
    root_entries: int
    media: int
    reserved: int = 1


FAT12 = {
    "160k": Standard(Geometry(40, 1, 8, 512), 1, 1, 64, 0xFE),
    "180k": Standard(Geometry(40, 1, 9, 512), 1, 2, 64, 0xFC),
    "320k": Standard(Geometry(40, 2, 8, 512), 2, 1, 112, 0xFF),
    "360k-ss": Standard(Geometry(80, 1, 9, 512), 2, 2, 112, 0xF8),  # one side of 720k; by size alone, 360k wins
    "360k": Standard(Geometry(40, 2, 9, 512), 2, 2, 112, 0xFD),
    "720k": Standard(Geometry(80, 2, 9, 512), 2, 3, 112, 0xF9),
    "1200k": Standard(Geometry(80, 2, 15, 512), 1, 7, 224, 0xF9),
    "1440k": Standard(Geometry(80, 2, 18, 512), 1, 9, 224, 0xF0),
    "2880k": Standard(Geometry(80, 2, 36, 512), 2, 9, 240, 0xF0),
}
IBM3740 = Geometry(77, 1, 26, 128)
LAYOUTS = (
    *FAT12.values(),
    Standard(Geometry(77, 2, 8, 1024), 1, 2, 192, 0xFE),  # PC-98 1.2M, and 8-inch in double density
    Standard(Geometry(80, 2, 8, 512), 2, 2, 112, 0xFB),  # PC-98 640K
    Standard(IBM3740, 4, 6, 68, 0xFE),
    Standard(IBM3740._replace(heads=2), 4, 6, 68, 0xFD, reserved=4),
    Standard(IBM3740, 4, 6, 64, 0xFE, reserved=52),  # 86-DOS, with the system on the first two tracks
)
"""Those that are found without a boot record. Only the ones in `FAT12` can be created."""

GEOMETRIES = {name: standard.geometry for name, standard in FAT12.items()} | {"ibm3740": IBM3740}
BY_SIZE = {geometry.size: geometry for geometry in (IBM3740, *(layout.geometry for layout in LAYOUTS))}
