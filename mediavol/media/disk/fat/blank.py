"""An empty FAT12 file system of a standard size."""

import os

from mediavol.media.disk import standards
from mediavol.media.disk.fat import boot as records
from mediavol.media.disk.fat import directory, naming
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.errors import InvalidInputError
from mediavol.media.options import CreateOptions

_JUMP_AND_SYSTEM = b"\xeb\x3c\x90MSDOS5.0"  # some versions of DOS believe the layout only under a name they know
_CODE_OFFSET = 0x3E
_CODE = b"\xcd\x18\xeb\xfe"  # INT 18h, "nothing to boot here"; then a loop, should it return


def blank_fat12(options: CreateOptions) -> bytes:
    if options.labels or options.owner:
        raise InvalidInputError("a FAT12 diskette has only a volume label, so --labels and --owner do not apply")
    boot = Boot.of(standards.FAT12[options.medium])
    label = naming.label(options.volume_id) if options.volume_id else None
    data = bytearray(boot.total * boot.sector_size)

    def place(offset: int, content: bytes) -> None:
        data[offset : offset + len(content)] = content

    serial = int.from_bytes(os.urandom(4))
    place(0, _JUMP_AND_SYSTEM)
    place(records.BPB_OFFSET, records.BPB.pack(*boot[:10]))
    place(
        records.EXTENSION_OFFSET, records.EXTENSION.pack(records.EXTENDED, serial, label or b"NO NAME    ", b"FAT12   ")
    )
    place(_CODE_OFFSET, _CODE)
    place(510, b"\x55\xaa")
    for copy in range(boot.fats):
        place(boot.fat(copy).start * boot.sector_size, bytes([boot.media, 0xFF, 0xFF]))
    if label:
        place(boot.root.start * boot.sector_size, directory.Fields(label, directory.LABEL).dated(None).pack())
    return bytes(data)
