"""tar, from Version 7 to pax. `tarfile` reads only the headers, since it would end at a broken one without a word."""

import re
import tarfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from mediavol.media.archives.archive import TRUNCATED, Archive, Member
from mediavol.media.archives.stream import PIECE, Stream
from mediavol.media.chunk import Chunk
from mediavol.media.entry import Entry
from mediavol.media.findings import Finding

_BLOCK = 512
_ZEROS = bytes(_BLOCK)
_LONGEST_EXTENSION = 1 << 20
_LONG_NAMES = {b"L": b"path", b"K": b"linkpath"}
_PAX = (b"x", b"X")
_NO_FILES = (b"g", b"V")  # pax's global header, and GNU's volume label
_DIRECTORIES = (b"5", b"D")
_WITHOUT_DATA = (b"1", b"2", b"3", b"4", b"5", b"6")
_OTHERS = {
    b"2": "a symbolic link",
    b"3": "a device",
    b"4": "a device",
    b"6": "a pipe",
    b"S": "a sparse file",
    b"M": "the rest of a file that begins on another volume",
}


def members(archive: Archive) -> Iterator[Member]:
    return members_in(Stream(archive.chunks()), archive)


def members_in(stream: Stream, archive: Archive) -> Iterator[Member]:
    extension: dict[bytes, bytes] = {}
    for header in _headers(stream, archive):
        if (stated := extension.get(b"size", b"")).isdigit() and len(stated) < 20:
            header.size = int(stated)
        size = 0 if header.type in _WITHOUT_DATA else header.size
        end = stream.position + size + -size % _BLOCK
        if header.type in _LONG_NAMES:
            extension[_LONG_NAMES[header.type]] = stream.read(min(size, _LONGEST_EXTENSION)).partition(b"\0")[0]
        elif header.type in _PAX:
            extension |= _pax(stream.read(min(size, _LONGEST_EXTENSION)))
        elif header.type not in _NO_FILES:
            yield from _member(header, extension, _data(stream, size), archive)
            extension = {}
        while stream.position < end and stream.read(min(end - stream.position, PIECE)):
            pass


def _headers(stream: Stream, archive: Archive) -> Iterator[tarfile.TarInfo]:
    """Behind a broken header, the next sound one is looked for."""
    lost = None
    while len(block := stream.read(_BLOCK)) == _BLOCK:
        start = stream.position - _BLOCK
        if block == _ZEROS and lost is None and not stream.damage_since(start) and not any(stream.peek(_BLOCK)):
            return archive.note_rest(stream)
        try:
            header = tarfile.TarInfo.frombuf(block, "latin-1", "strict")
        except tarfile.HeaderError:
            header = None
        if header and header.size >= 0:
            lost = None
            yield header
        elif lost is None:
            lost = start
            message = "a header is broken, so files may be missing from here on"
            archive.report.error("archive.structure", message, f"byte {start}")
    if lost is None:
        archive.report.error(TRUNCATED, "the archive is cut off: it has no end mark")


def _pax(data: bytes) -> dict[bytes, bytes]:
    """Each line is ``length keyword=value``, and the length counts the whole line."""
    values, at = {}, 0
    while match := re.compile(rb"(\d{1,7}) ([^=]+)=").match(data, at):
        values[match[2]] = data[match.end() : at + int(match[1]) - 1]
        at = max(at + int(match[1]), match.end())
    return values


def _member(
    header: tarfile.TarInfo, extension: dict[bytes, bytes], chunks: Iterator[Chunk], archive: Archive
) -> Iterator[Member]:
    name = archive.name(extension.get(b"GNU.sparse.name") or extension.get(b"path") or header.name.encode("latin-1"))
    link = archive.name(extension.get(b"linkpath") or header.linkname.encode("latin-1"))
    entry = Entry(name, None, _time(extension.get(b"mtime") or header.mtime))
    kind = b"S" if any(key.startswith(b"GNU.sparse.") for key in extension) else header.type
    if kind in _OTHERS:
        archive.skip(name, f"it is {_OTHERS[kind]}" + f" to {link}" * (kind == b"2"))
    elif kind == b"1":
        yield Member(entry, link=link)
    else:
        yield Member(entry, None if kind in _DIRECTORIES or (name.endswith("/") and not header.size) else chunks)


def _time(seconds: bytes | float) -> datetime | None:
    with suppress(ValueError, OverflowError, OSError):
        if 0 < float(seconds) < 1 << 36:
            return datetime.fromtimestamp(int(float(seconds)))
    return None


def _data(stream: Stream, size: int) -> Iterator[Chunk]:
    while size:
        data, damage = stream.record(min(size, PIECE))
        if not data:
            yield Chunk(b"", damage=Finding("error", TRUNCATED, f"its last {size} bytes are cut off"))
            return
        size -= len(data)
        yield Chunk(data, damage=damage)
