"""The routes that only read."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from mediavol.media.errors import InvalidInputError
from mediavol.media.picture import Picture
from mediavol.media.volume import access
from mediavol.service.describing import describe, listing
from mediavol.service.extraction import Form
from mediavol.service.http import schemas, views
from mediavol.service.http.answers import answer, for_a_server, problem
from mediavol.service.http.downloads import Download, View, Wanted
from mediavol.service.http.events import Watcher, offer_json
from mediavol.service.http.overview import Survey
from mediavol.service.http.served import ServedSources
from mediavol.service.http.transfers import Turns

Salvage = Annotated[bool, Query(description="Deliver what could be saved of a damaged file, instead of refusing.")]
Encoding = Annotated[str | None, Query(description="The code page of the file's text, such as cp273.")]
Text = Annotated[bool, Query(description="A line of text for each record.")]
Rdw = Annotated[bool, Query(description="A descriptor word before each record.")]


def volume_routes(served: ServedSources, stopping: Callable[[], bool]) -> APIRouter:
    router = APIRouter(prefix="/api", tags=["volumes"])
    survey, watcher = Survey(served), Watcher(served)

    @router.get("/volumes", response_model=schemas.Volumes)
    def list_volumes() -> Response:
        """The volumes that are there now, and the sources that have none, such as an empty reader."""
        offers, troubles = served.refresh()
        unavailable = [{"source": source, **problem(trouble)} for source, trouble in troubles]
        return answer({"volumes": [offer_json(offer) for offer in offers], "unavailable": unavailable})

    @router.get("/overview", response_model=schemas.Overview)
    def survey_sources() -> Response:
        """Every source with its condition. Images are checked in the background: ask again while any is `pending`."""
        return answer(survey.overview())

    @router.get("/events", response_class=StreamingResponse, responses={200: {"content": {"text/event-stream": {}}}})
    def watch_volumes() -> Response:
        """The events `inserted`, `changed` and `removed`, each with the volume as its data."""
        return StreamingResponse(watcher.events(served.refresh()[0], stopping), media_type="text/event-stream")

    @router.get("/volumes/{id}", response_model=schemas.Description)
    def describe_volume(id: str) -> Response:
        with served.reading(id) as volume:
            return answer({**offer_json(served.offer(id)), "info": describe(volume), "folders": volume.directories()})

    @router.get("/volumes/{id}/files", response_model=schemas.Files)
    def list_files(id: str) -> Response:
        """As `mediavol ls --json`. No locked file is read."""
        with served.reading(id) as volume:
            return answer(listing(volume))

    @router.get("/volumes/{id}/picture", response_model=Picture)
    def draw_medium(id: str) -> Response:
        """The medium's layout as a strip, a grid or a tree. No locked file is read."""
        with served.reading(id) as volume:
            return answer(asdict(access(volume).picture()))

    @router.get("/volumes/{id}/findings", response_model=schemas.Findings)
    def check_medium(id: str) -> Response:
        """As `mediavol check --json`. It reads every file, so on a private volume it may send a PIN."""
        verdict = served.check(id)
        for finding in verdict["findings"]:
            finding["message"] = for_a_server(finding["message"])
        return answer(verdict)

    return router


def file_routes(served: ServedSources) -> APIRouter:
    router = APIRouter(prefix="/api/volumes/{id}", tags=["files"])
    turns = Turns()
    binary: dict[int | str, dict[str, Any]] = {
        code: {"content": {"application/octet-stream": {}}} for code in (200, 206)
    }

    @router.head("/files/{name:path}", include_in_schema=False)
    @router.get("/files/{name:path}", response_class=Response, responses=binary)
    def download_file(
        request: Request,
        id: str,
        name: str,
        salvage: Salvage = False,
        text: Text = False,
        encoding: Encoding = None,
        rdw: Rdw = False,
        view: Annotated[View | None, Query(alias="as", description="As `cat --text` or `show --as` gives it.")] = None,
        dialect: Annotated[Literal["en", "de", "plain"], Query(description="As for `show --as csv`.")] = "en",
    ) -> Response:
        """The record payloads, joined. Without `text`, `rdw` and `as`, a Range header is heeded."""
        decoded, head = view in ("csv", "json"), request.method == "HEAD"
        if decoded and (text or rdw):
            raise InvalidInputError(f"as={view} excludes text and rdw")
        form = Form() if decoded else Form(text=text or view == "text", encoding=encoding, rdw=rdw)
        ranges = None if "if-range" in request.headers else request.headers.get("range")  # there is no validator
        wanted = Wanted(name, form, salvage, ranges, head, view, dialect, encoding)
        return Download(lambda: served.reading(id), wanted, turns)

    @router.get("/records", include_in_schema=False)
    @router.get("/records/{name:path}", response_model=schemas.Records)
    def page_records(
        id: str,
        name: str = "",
        offset: Annotated[int, Query(ge=0, le=1 << 53)] = 0,
        limit: Annotated[int, Query(ge=1, le=10_000)] = 100,
        q: Annotated[str, Query(description="Words that a row must all contain, in any case.")] = "",
        encoding: Encoding = None,
        salvage: Salvage = False,
    ) -> Response:
        """A page of the rows of `mediavol show --as csv`. The name can be left out if one file has a known format."""
        with served.reading(id) as volume:
            return answer(
                views.records(
                    volume, name or None, offset=offset, limit=limit, search=q, encoding=encoding, salvage=salvage
                )
            )

    @router.get("/summary/{name:path}", response_model=schemas.Summary)
    def summarise_file(id: str, name: str, encoding: Encoding = None, salvage: Salvage = False) -> Response:
        """The lines and tables with which `mediavol show` begins."""
        with served.reading(id) as volume:
            return answer(views.summary(volume, name, encoding=encoding, salvage=salvage))

    @router.get("/preview/{name:path}", response_model=schemas.Preview)
    def preview_file(id: str, name: str, encoding: Encoding = None, salvage: Salvage = False) -> Response:
        """The file's format, and its start as text."""
        with served.reading(id) as volume:
            return answer(views.preview(volume, name, encoding=encoding, salvage=salvage))

    return router
