"""A file as an HTTP answer. One that turns out damaged never arrives complete."""

import os
import re
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Literal
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from mediavol.media.chunk import Bytes
from mediavol.media.errors import DamagedError, MediaError
from mediavol.media.formats import spreadsheet
from mediavol.media.formats.format import DataFile, FormatOptions
from mediavol.media.volume import Volume, access
from mediavol.service import decoding, jsonstream
from mediavol.service.extraction import Form, render
from mediavol.service.http.answers import refusal
from mediavol.service.http.transfers import PIECE, Borrow, Content, Transfer, Turns

View = Literal["text", "csv", "json"]
_ENDINGS = {None: "", "text": ".txt", "csv": ".csv", "json": ".json"}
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


@dataclass(frozen=True)
class Wanted:
    """`ranges` is the Range header. With `head`, no body is sent. A `view` also gives the name its ending."""

    name: str
    form: Form
    salvage: bool
    ranges: str | None
    head: bool
    view: View | None = None
    dialect: str = "en"
    encoding: str | None = None


class Download(Response):
    """Waits for its turn before it opens anything, and lets go of the volume however the answer ends."""

    def __init__(self, borrow: Borrow, wanted: Wanted, turns: Turns) -> None:
        super().__init__()
        self._borrow, self._wanted, self._turns = borrow, wanted, turns
        self._held = ExitStack()
        self._transfer: Transfer | None = None
        self._long = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            async with self._turns.working():
                response = await run_in_threadpool(self._prepare)
            if self._transfer and self._long:
                self._turns.keep(self._transfer)
            try:
                await response(scope, receive, send)
            except* MediaError:  # some versions of Starlette wrap it in a group
                pass  # an answer that is left unfinished makes the server drop the connection
        finally:
            if self._transfer:
                self._turns.end(self._transfer)
            await run_in_threadpool(self._held.close)

    def _prepare(self) -> Response:
        wanted, volume = self._wanted, self._held.enter_context(self._borrow())
        entry = volume.entry(wanted.name)
        name = entry.name + _ENDINGS[wanted.view]
        if wanted.head and entry.locked:  # its size would take an access to it
            return _streamed((), 200, _headers(name, False))
        if entry.damaged and not wanted.salvage:
            raise damaged(entry.name)
        headers = _headers(name, wanted.salvage and bool(entry.damaged or DataFile(volume, entry.name).read_out()))
        status, content = 200, Content(partial(_rendered, wanted), seekable=False)
        if wanted.form == Form() and not wanted.view:
            size = access(volume).content(entry.name).seek(0, os.SEEK_END)
            part = wanted_range(wanted.ranges, size)
            if part is not None and not part:
                return refusal(416, "range", f"the file has {size} bytes", headers={"Content-Range": f"bytes */{size}"})
            if part:
                status, headers["Content-Range"] = 206, f"bytes {part.start}-{part.stop - 1}/{size}"
            headers |= {"Accept-Ranges": "bytes", "Content-Length": str(len(part or range(size)))}
            content = Content(partial(_byte_range, wanted, part or range(size), size), seekable=True)
        if wanted.head:
            return _streamed((), status, headers)
        self._transfer = transfer = Transfer(content, volume, self._borrow)
        try:
            self._long = transfer.start()
        except DamagedError as error:
            raise damaged(entry.name, error) from error
        return _streamed(self._in_turns(transfer) if self._long else list(iter(transfer.next, None)), status, headers)

    async def _in_turns(self, transfer: Transfer) -> AsyncIterator[bytes]:
        while True:
            async with self._turns.working(transfer):
                piece = await run_in_threadpool(transfer.next)
            if piece is None:
                return
            self._turns.keep(transfer)
            yield piece


def _headers(name: str, is_damaged: bool) -> dict[str, str]:
    return {
        "Content-Disposition": disposition(f"{name}.damaged" if is_damaged else name),
        "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
        **({"Mediavol-Damaged": "true"} if is_damaged else {}),
    }


def _streamed(body: Iterable[bytes] | AsyncIterator[bytes], status: int, headers: dict[str, str]) -> Response:
    return StreamingResponse(body, status, headers, "application/octet-stream")


def _byte_range(wanted: Wanted, part: range, size: int, volume: Volume, start: int) -> Iterator[bytes]:
    content, position = access(volume).content(wanted.name, salvage=wanted.salvage), part.start + start
    while piece := content.read_at(position, min(PIECE, part.stop - position)):
        position += len(piece)
        yield bytes(piece)
    if position < part.stop or (position == size and content.read_at(size, 1)):  # damage may lie just at the end
        raise DamagedError("the file does not have the size that was listed", where=content.name)


def _rendered(wanted: Wanted, volume: Volume, _start: int) -> Iterator[bytes]:
    decoded = wanted.view in ("csv", "json")
    piece = bytearray()
    try:
        for part in _decoded(wanted, volume) if decoded else render(volume, wanted.name, wanted.form):
            piece += part.encode(errors="backslashreplace") if isinstance(part, str) else part
            if len(piece) >= PIECE:
                yield bytes(piece)
                piece.clear()
    except DamagedError:
        if not wanted.salvage:
            raise
    yield bytes(piece)


def _decoded(wanted: Wanted, volume: Volume) -> Iterator[Bytes | str]:
    (file, format), options = decoding.choose(volume, wanted.name), FormatOptions(encoding=wanted.encoding)
    if wanted.view == "csv":
        yield from spreadsheet.write(format.table(file, options), spreadsheet.DIALECTS[wanted.dialect])
    else:
        yield from jsonstream.dump(decoding.document(file, format, options))
    if damage := file.read_out():
        raise damage
