"""A file as an HTTP answer. One that turns out damaged never arrives complete."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from mediavol.media.chunk import Bytes
from mediavol.media.content import ContentFile
from mediavol.media.errors import DamagedError, MediaError
from mediavol.media.volume import Volume
from mediavol.service.extraction import Form, render
from mediavol.service.http.answers import refusal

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
            with suppress(MediaError):  # an answer that is left unfinished makes the server drop the connection
                await super().__call__(scope, receive, send)
        finally:
            await run_in_threadpool(self._held.close)


def download(
    volume: Volume, name: str, held: ExitStack, *, form: Form, salvage: bool, ranges: str | None, head: bool
) -> Response:
    entry = volume.entry(name)
    name = entry.name
    if head and entry.locked:  # its size would take an access to it
        return _without_body(200, _headers(name, False))
    if entry.damaged and not salvage:
        raise damaged(name)
    headers = _headers(name, salvage and (entry.damaged or not _is_whole(volume, name)))
    status = 200
    try:
        if form != Form():
            pieces = _rendered(render(volume, name, form), salvage)
        else:
            content = volume.content(name, salvage=salvage)
            size = content.seek(0, 2)
            part = wanted_range(ranges, size)
            if part is not None and not part:
                return refusal(416, "range", f"the file has {size} bytes", headers={"Content-Range": f"bytes */{size}"})
            if part:
                status, headers["Content-Range"] = 206, f"bytes {part.start}-{part.stop - 1}/{size}"
            headers |= {"Accept-Ranges": "bytes", "Content-Length": str(len(part or range(size)))}
            pieces = _stretch(content, part or range(size), size)
        return _without_body(status, headers) if head else Download(pieces, status, headers, held)
    except DamagedError as error:
        raise damaged(name, error) from error


def _headers(name: str, is_damaged: bool) -> dict[str, str]:
    return {
        "Content-Disposition": disposition(f"{name}.damaged" if is_damaged else name),
        "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
        **({"Mediavol-Damaged": "true"} if is_damaged else {}),
    }


def _without_body(status: int, headers: dict[str, str]) -> Response:
    return StreamingResponse(iter(()), status, headers, "application/octet-stream")


def _is_whole(volume: Volume, name: str) -> bool:
    try:
        for _ in volume.chunks(name):
            pass
    except DamagedError:
        return False
    return True


def _stretch(content: ContentFile, part: range, size: int) -> Iterator[bytes]:
    """The last piece waits until the end of the file is confirmed, since damage may lie just there."""
    position = part.start
    while True:
        piece = content.read_at(position, min(_PIECE, part.stop - position))
        position += len(piece)
        if (not piece and position < part.stop) or (position == size and content.read_at(size, 1)):
            raise DamagedError("the file does not have the size that was listed", where=content.name)
        yield piece
        if position == part.stop:
            return


def _rendered(pieces: Iterable[Bytes], salvage: bool) -> Iterator[bytes]:
    try:
        yield from map(bytes, pieces)
    except DamagedError:
        if not salvage:
            raise
