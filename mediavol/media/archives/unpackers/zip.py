"""zip (PKWARE's APPNOTE). `zipfile` reads only the directory: it would drop what can be saved of a damaged
member, and sets no limit to what bzip2 and LZMA give at one time.
"""

import bz2
import lzma
import stat
import struct
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import chain

from mediavol.media.archives import limits
from mediavol.media.archives.archive import CORRUPT, TRUNCATED, Archive, Member
from mediavol.media.archives.stream import PIECE, Stream
from mediavol.media.archives.unpackers.compressed import Inflater, decompressed, too_much_memory
from mediavol.media.chunk import Chunk
from mediavol.media.content import ContentFile
from mediavol.media.entry import Entry
from mediavol.media.findings import Finding

_LOCAL = struct.Struct("<4s2xHHHHIIIHH")  # flags, method, time, date, CRC, both sizes, lengths of name and extra field
_LOCAL_MARK, _DESCRIPTOR_MARK = b"PK\3\4", b"PK\7\x08"
_ENCRYPTED, _END_MARKED, _DESCRIPTOR, _UTF8 = 0x01, 0x02, 0x08, 0x800
_STORED, _DEFLATE, _BZIP2, _LZMA = 0, 8, 12, 14
_OTHER_METHODS = {1: "Shrink", **dict.fromkeys(range(2, 6), "Reduce"), 6: "Implode", 9: "Deflate64", 93: "Zstandard"}
_UNKNOWN = 0xFFFFFFFF
_UNIX = 3


def members(archive: Archive) -> Iterator[Member]:
    file = archive.file()
    size = file.seek(0, 2)
    if (directory := _directory(file, size)) is None:
        message = "its directory is cut off or broken; the members were found by their own headers"
        archive.report.error("archive.structure", message)
    for info in _by_local_headers(file, size) if directory is None else directory:
        stored = info.orig_filename.encode("utf-8" if info.flag_bits & _UTF8 else "cp437", "replace")
        name = archive.name(stored, "cp437").replace("\\", "/")
        entry = Entry(name, None, _time(info))
        if name.endswith("/") and not info.file_size:
            yield Member(entry)
        elif info.flag_bits & _ENCRYPTED:
            archive.skip(name, "it is encrypted")
        elif info.create_system == _UNIX and stat.S_ISLNK(info.external_attr >> 16):
            archive.skip(name, "it is a symbolic link")
        elif (method := info.compress_type) not in (_STORED, _DEFLATE, _BZIP2, _LZMA):
            archive.skip(name, f"it is packed by {_OTHER_METHODS.get(method, f'method {method}')}; 7-Zip may read it")
        else:
            yield Member(entry, _checked(file, info, archive.budget))


def _directory(file: ContentFile, size: int) -> list[zipfile.ZipInfo] | None:
    try:
        directory = zipfile.ZipFile(file).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, struct.error):
        return None
    # What ends a cut archive may be the directory of a zip within it. And a bomb's members overlap.
    first = min((info.header_offset for info in directory), default=None)
    return directory if first == 0 and sum(info.compress_size for info in directory) <= size else None


def _by_local_headers(file: ContentFile, size: int) -> Iterator[zipfile.ZipInfo]:
    at = 0
    while len(head := bytes(file.read_at(at := _find(file, _LOCAL_MARK, at), _LOCAL.size))) == _LOCAL.size:
        _, flags, method, time, day, crc, packed, unpacked, name_length, extra_length = _LOCAL.unpack(head)
        name = bytes(file.read_at(at + _LOCAL.size, name_length)).decode("cp437")
        info, start = zipfile.ZipInfo(name), at + _LOCAL.size + name_length + extra_length
        if flags & _DESCRIPTOR:
            crc, packed, unpacked = _descriptor(file, start, size)
        elif packed == _UNKNOWN:  # Zip64's field has the true sizes
            field = bytes(file.read_at(start - extra_length, extra_length)).partition(b"\1\0\x10\0")[2]
            unpacked, packed = struct.unpack_from("<QQ", field.ljust(16, b"\xff"))
        info.date_time = (1980 + (day >> 9), day >> 5 & 15, day & 31, time >> 11, time >> 5 & 63, 2 * (time & 31))
        info.header_offset, info.flag_bits, info.compress_type = at, flags & ~_UTF8, method
        info.CRC, info.compress_size, info.file_size = crc, packed, unpacked
        yield info
        at = min(start + packed, size)


def _descriptor(file: ContentFile, start: int, size: int) -> tuple[int, int, int]:
    """The CRC and the sizes from behind the data, where a zip that was written to a pipe has them."""
    at = start
    while (at := _find(file, _DESCRIPTOR_MARK, at)) < size:
        crc, packed, unpacked, wide = struct.unpack("<IIIQ", bytes(file.read_at(at + 4, 20)).ljust(20, b"\0"))
        if packed == at - start:
            return crc, packed, unpacked or (wide if crc else 0)
        at += 4
    return 0, _UNKNOWN, _UNKNOWN


def _find(file: ContentFile, mark: bytes, at: int) -> int:
    """The place of the next such mark, or one at or behind the end."""
    while len(data := bytes(file.read_at(at, 4096))) >= len(mark):
        if (found := data.find(mark)) >= 0:
            return at + found
        at += len(data) - len(mark) + 1
    return at + len(data)


def _time(info: zipfile.ZipInfo) -> datetime | None:
    with suppress(ValueError):
        return datetime(*info.date_time)
    return None


def _checked(file: ContentFile, info: zipfile.ZipInfo, budget: limits.Budget) -> Iterator[Chunk]:
    head = bytes(file.read_at(info.header_offset, _LOCAL.size))
    if len(head) < _LOCAL.size or not head.startswith(_LOCAL_MARK):
        yield Chunk(b"", damage=Finding("error", "archive.structure", "its header is not where the directory says"))
        return
    start = info.header_offset + _LOCAL.size + sum(_LOCAL.unpack(head)[-2:])
    crc = size = 0
    stream = Stream(_range(file, start, start + info.compress_size))
    chunks = _unpacked(stream, info, budget)
    try:
        while True:
            chunk = next(chunks)
            crc, size = zlib.crc32(chunk.data, crc), size + len(chunk.data)
            yield chunk
    except StopIteration as end:
        damage = end.value
    if (crc, size) != (info.CRC, info.file_size):
        if start + info.compress_size <= file.seek(0, 2) and not (damage and damage.rule == CORRUPT):
            damage = Finding("error", CORRUPT, "its checksum is wrong, so any byte may be wrong")
        yield Chunk(b"", damage=damage or Finding("error", TRUNCATED, "it is cut off"))


def _range(file: ContentFile, at: int, end: int) -> Iterator[Chunk]:
    while data := file.read_at(at, min(end - at, PIECE)):
        at += len(data)
        yield Chunk(data)


def _unpacked(stream: Stream, info: zipfile.ZipInfo, budget: limits.Budget) -> Generator[Chunk, None, Finding | None]:
    if info.compress_type == _STORED:
        yield from map(Chunk, stream.pieces())
        return None
    if info.compress_type != _LZMA:
        decompressor = bz2.BZ2Decompressor() if info.compress_type == _BZIP2 else Inflater(-zlib.MAX_WBITS)
        return (yield from decompressed(decompressor, stream, budget))
    # Behind four bytes of version and length come the properties, which also begin a file of the old .lzma format.
    properties = stream.read(9)[4:].ljust(5, b"\0")
    if (dictionary := min(int.from_bytes(properties[1:], "little"), info.file_size)) > limits.MOST_DICTIONARY:
        raise too_much_memory()
    properties = properties[:1] + dictionary.to_bytes(4, "little")
    length = b"\xff" * 8 if info.flag_bits & _END_MARKED else info.file_size.to_bytes(8, "little")
    headed = Stream(map(Chunk, chain([properties + length], stream.pieces())))
    return (yield from decompressed(lzma.LZMADecompressor(lzma.FORMAT_ALONE), headed, budget))
