"""The sectors on a track of bit cells, in IBM's FM and MFM formats.

Cells are a text of ``0`` and ``1``, where ``1`` is a change of flux. Clock and data cells alternate. A field opens
with a mark that breaks the rule for clock cells, and ends with a CRC.
"""

from binascii import crc_hqx
from collections.abc import Iterator
from typing import NamedTuple

from mediavol.media.disk.containers.tracks import Slot
from mediavol.media.disk.sectors import Address, Sector

_ID = 0xFE
_DELETED = {0xFB: False, 0xFA: False, 0xF9: True, 0xF8: True}  # the marks of data fields
_ID_BYTES = 7  # mark, cylinder, head, sector, size code, CRC
_LONGEST_GAP = 64  # bytes from an ID to its data. A field further on has lost its own ID
_LARGEST_CODE = 7


class Encoding(NamedTuple):
    """`width` is the number of stored cells for each true one: an FM track is mostly stored at twice its rate."""

    fm: bool
    width: int

    def marks(self, cells: str) -> list[int]:
        """The place of the first data cell in each field's mark."""
        # MFM: A1 three times, each without one of its clocks. FM: 00, then the clock C7 around the data 11111.
        sync, lead = (f"{0xAAAA:016b}1111010101", 17) if self.fm else (f"{0x4489:016b}" * 3, 49)
        pattern, places, at = ("0" * (self.width - 1)).join(sync), [], -1
        while (at := cells.find(pattern, at + 1)) >= 0:
            places.append(at + lead * self.width)
        return places

    def read(self, cells: str, at: int, count: int) -> bytes:
        """So many bytes, with zeros for those behind the end."""
        bits = cells[at : at + 16 * self.width * count : 2 * self.width]
        return int(bits.ljust(8 * count, "0"), 2).to_bytes(count)

    def is_sound(self, field: bytes) -> bool:
        return crc_hqx(field if self.fm else b"\xa1\xa1\xa1" + field, 0xFFFF) == 0


ENCODINGS = Encoding(False, 1), Encoding(True, 2), Encoding(True, 1), Encoding(False, 2)


def sectors(cells: str, encoding: Encoding) -> Iterator[Slot]:
    """Each sector with a sound ID, as they pass the head. A track is a ring, so the last may reach into its start."""
    turn, byte = len(cells), 16 * encoding.width
    ring = cells + cells
    marks = encoding.marks(ring[: turn + 2 * _LONGEST_GAP * byte])
    end = turn + marks[0] if marks else 0
    for at, following in zip(marks, [*marks[1:], None], strict=False):
        if at >= end:
            return
        field = encoding.read(ring, at, _ID_BYTES)
        if field[0] != _ID or not encoding.is_sound(field):
            continue
        address, size, sector = Address(*field[1:4]), 128 << min(field[4], _LARGEST_CODE), Sector(None)
        if following and following - at <= (_ID_BYTES + _LONGEST_GAP) * byte:
            field = encoding.read(ring, following, 1 + size + 2)
            if field[0] in _DELETED:
                sector = Sector(field[1:-2], not encoding.is_sound(field), _DELETED[field[0]])
        yield Slot(address, size, sector)
