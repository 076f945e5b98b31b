"""The standard diskettes. The FAT12 figures are those of Microsoft's article Q75131."""

from typing import NamedTuple

from mediavol.media.disk.sectors import Geometry


class Standard(NamedTuple):
    geometry: Geometry
    cluster_sectors: int
    fat_sectors: int
    root_entries: int
    media: int


FAT12 = {
    "160k": Standard(Geometry(40, 1, 8, 512), 1, 1, 64, 0xFE),
    "180k": Standard(Geometry(40, 1, 9, 512), 1, 2, 64, 0xFC),
    "320k": Standard(Geometry(40, 2, 8, 512), 2, 1, 112, 0xFF),
    "360k": Standard(Geometry(40, 2, 9, 512), 2, 2, 112, 0xFD),
    "720k": Standard(Geometry(80, 2, 9, 512), 2, 3, 112, 0xF9),
    "1200k": Standard(Geometry(80, 2, 15, 512), 1, 7, 224, 0xF9),
    "1440k": Standard(Geometry(80, 2, 18, 512), 1, 9, 224, 0xF0),
    "2880k": Standard(Geometry(80, 2, 36, 512), 2, 9, 240, 0xF0),
}
IBM3740 = Geometry(77, 1, 26, 128)

GEOMETRIES = {name: standard.geometry for name, standard in FAT12.items()} | {"ibm3740": IBM3740}
BY_SIZE = {geometry.size: geometry for geometry in GEOMETRIES.values()}
