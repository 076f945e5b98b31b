"""The routes that change a volume."""

from tempfile import SpooledTemporaryFile
from typing import IO, Annotated, Any, BinaryIO, cast

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from mediavol.media.errors import InvalidInputError, LimitError
from mediavol.service.http import schemas
from mediavol.service.http.answers import answer
from mediavol.service.http.reading import Encoding, Rdw, Text
from mediavol.service.http.served import ServedSources

Force = Annotated[bool, Query(description="Override the medium's protection, as --force does.")]
_BODY = {"requestBody": {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}}
_IN_MEMORY = 8 << 20


def change_routes(served: ServedSources, max_upload: int) -> APIRouter:
    router = APIRouter(prefix="/api/volumes/{id}", tags=["changes"])

    def store(id: str, name: str, data: BinaryIO, options: dict[str, Any]) -> Response:
        with served.writing(id) as volume:
            volume.put(name, data, **options)
            return answer({"name": name, "findings": [finding.to_json() for finding in volume.notices]}, 201)

    @router.put("/files/{name:path}", status_code=201, response_model=schemas.Stored, openapi_extra=_BODY)
    async def upload_file(
        request: Request,
        id: str,
        name: str,
        replace: Annotated[bool, Query(description="Replace a file of that name.")] = False,
        force: Force = False,
        text: Text = False,
        encoding: Encoding = None,
        rdw: Rdw = False,
        recfm: str | None = None,
        lrecl: Annotated[int | None, Query(ge=0)] = None,
        blksize: Annotated[int | None, Query(ge=1)] = None,
    ) -> Response:
        """Store the body as a file, whole or not at all. Needs `--rw`."""
        await run_in_threadpool(served.check_writable, id)
        if "content-range" in request.headers or request.headers.get("content-encoding", "identity") != "identity":
            raise InvalidInputError("the body must be the whole file, as it is: no Content-Range or Content-Encoding")
        form = {"text": text, "encoding": encoding, "rdw": rdw, "recfm": recfm, "lrecl": lrecl, "blksize": blksize}
        with SpooledTemporaryFile(_IN_MEMORY) as body:  # the medium is not touched before all of it has come
            await _receive(request, body, max_upload)
            options = {**form, "replace": replace or force, "force": force}
            return await run_in_threadpool(store, id, name, cast(BinaryIO, body), options)

    @router.delete("/files/{name:path}", status_code=204)
    def remove_file(id: str, name: str, force: Force = False) -> Response:
        """Remove a file or an empty directory. Needs `--rw`."""
        with served.writing(id) as volume:
            volume.remove(name, force=force)
        return Response(status_code=204)

    return router


async def _receive(request: Request, body: IO[bytes], limit: int) -> None:
    too_large = LimitError(f"the upload is past the limit of {limit} bytes", hint="--max-upload sets it.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    try:
        async for piece in request.stream():
            if body.tell() + len(piece) > limit:
                raise too_large
            body.write(piece)
    except ClientDisconnect:
        raise InvalidInputError("the upload broke off") from None
    body.seek(0)
