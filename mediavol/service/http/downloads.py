"""A file as an HTTP answer. One that turns out damaged never arrives complete."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain
from urllib.parse import quote
from zlib import crc32

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from mediavol.media.errors import BusyError, ChangedError, DamagedError, MediaError
from mediavol.media.formats.format import DataFile
from mediavol.media.volume import Volume, access
from mediavol.service.extraction import Form, render
from mediavol.service.http.answers import refusal

Borrow = Callable[[], AbstractContextManager[Volume]]

READ_AHEAD = 4 << 20
"""So much is read before the status is sent. Damage met later can only break the connection."""
_PIECE = 1 << 18
_RANGE = re.compile(r"bytes=\s*([0-9]{0,30})-([0-9]{0,30})\s*", re.IGNORECASE)


def damaged(name: str, error: DamagedError | None = None) -> DamagedError:
    hint = "Add salvage=true for what could be saved."
    if error:
        return DamagedError(error.message, where=error.where, hint=hint)
    return DamagedError("the file is damaged", where=name, hint=hint)


def disposition(name: str) -> str:
    """RFC 6266: a plain name for old clients, then the true one."""
    base = name.rpartition("/")[2]
    plain = re.sub(r"[^A-Za-z0-9 ._~+#$@()-]", "_", base)
    return f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(base, safe='', errors='replace')}"


def wanted_range(header: str | None, size: int) -> range | None:
    """RFC 9110, 14.1.2. None means the whole file, as for several ranges; an empty range cannot be met."""
    match = _RANGE.fullmatch(header or "")
    if not match or not (match[1] or match[2]):
        return None
    if not match[1]:
        return range(max(0, size - int(match[2])), size)
    first = int(match[1])
    if match[2] and int(match[2]) < first:
        return None
    return range(first, min(int(match[2]) + 1, size) if match[2] else size)


class Download(StreamingResponse):
    """Takes over what `held` holds, and lets go of it however the answer ends."""

    def __init__(self, pieces: Iterator[bytes], status: int, headers: dict[str, str], held: ExitStack) -> None:
        ahead, size = [], 0
        while size < READ_AHEAD and (piece := next(pieces, None)) is not None:
            ahead.append(piece)
            size += len(piece)
        super().__init__(chain(ahead, pieces), status, headers, "application/octet-stream")
        self._held = held.pop_all()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        except* MediaError:  # some versions of Starlette wrap it in a group
            pass  # an answer that is left unfinished makes the server drop the connection
        finally:
            await run_in_threadpool(self._held.close)


@dataclass(frozen=True)
class Wanted:
    """`ranges` is the Range header. With `head`, no body is sent."""

    name: str
    form: Form
    salvage: bool
    ranges: str | None
    head: bool


def download(borrow: Borrow, wanted: Wanted) -> Response:
    with ExitStack() as held:
        volume = held.enter_context(borrow())
        entry = volume.entry(wanted.name)
        if wanted.head and entry.locked:  # its size would take an access to it
            return _without_body(200, _headers(entry.name, False))
        if entry.damaged and not wanted.salvage:
            raise damaged(entry.name)
        headers = _headers(
            entry.name, wanted.salvage and bool(entry.damaged or DataFile(volume, entry.name).read_out())
        )
        status, read = 200, partial(_rendered, wanted)
        if wanted.form == Form():
            size = access(volume).content(entry.name).seek(0, os.SEEK_END)
            part = wanted_range(wanted.ranges, size)
            if part is not None and not part:
                return refusal(416, "range", f"the file has {size} bytes", headers={"Content-Range": f"bytes */{size}"})
            if part:
                status, headers["Content-Range"] = 206, f"bytes {part.start}-{part.stop - 1}/{size}"
            headers |= {"Accept-Ranges": "bytes", "Content-Length": str(len(part or range(size)))}
            read = partial(_byte_range, wanted, part or range(size), size)
        if wanted.head:
            return _without_body(status, headers)
        try:
            return Download(_confirmed(read, volume, borrow), status, headers, held)
        except DamagedError as error:
            raise damaged(entry.name, error) from error


def _headers(name: str, is_damaged: bool) -> dict[str, str]:
    return {
        "Content-Disposition": disposition(f"{name}.damaged" if is_damaged else name),
        "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
        **({"Mediavol-Damaged": "true"} if is_damaged else {}),
    }


def _without_body(status: int, headers: dict[str, str]) -> Response:
    return StreamingResponse(iter(()), status, headers, "application/octet-stream")


def _confirmed(read: Callable[[Volume], Iterator[bytes]], volume: Volume, borrow: Borrow) -> Iterator[bytes]:
    """The last piece waits until all is known to be well, since with it the answer would be complete.

    If the image changes meanwhile, as by an append, it goes on from the new one, provided the file starts as before.
    """
    last, size, checksum, pieces = b"", 0, 0, read(volume)
    with ExitStack() as held:
        while True:
            try:
                for piece in filter(None, pieces):
                    yield last
                    last, size, checksum = piece, size + len(piece), crc32(piece, checksum)
                break
            except ChangedError:
                held.close()
                if (now := held.enter_context(borrow())) is volume:
                    raise
                volume, pieces = now, _after(size, checksum, read(now))
    yield last


def _after(size: int, checksum: int, pieces: Iterator[bytes]) -> Iterator[bytes]:
    """What follows the first `size` bytes, which must have this checksum."""
    found, piece = 0, b""
    while size and (piece := next(filter(None, pieces), b"")):
        found, piece, size = crc32(piece[:size], found), piece[size:], max(0, size - len(piece))
    if size or found != checksum:
        raise BusyError("the file was changed while it was being read", hint="Try again.")
    yield piece
    yield from pieces


def _byte_range(wanted: Wanted, part: range, size: int, volume: Volume) -> Iterator[bytes]:
    content, position = access(volume).content(wanted.name, salvage=wanted.salvage), part.start
    while piece := content.read_at(position, min(_PIECE, part.stop - position)):
        position += len(piece)
        yield bytes(piece)
    if position < part.stop or (position == size and content.read_at(size, 1)):  # damage may lie just at the end
        raise DamagedError("the file does not have the size that was listed", where=content.name)


def _rendered(wanted: Wanted, volume: Volume) -> Iterator[bytes]:
    try:
        yield from map(bytes, render(volume, wanted.name, wanted.form))
    except DamagedError:
        if not wanted.salvage:
            raise
