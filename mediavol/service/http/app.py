"""The application: the routes, the page's files, OpenAPI, and errors as JSON."""

import re
from collections.abc import Callable
from importlib.resources import files
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from mediavol import __version__
from mediavol.media.errors import MediaError, NotFoundError, from_os_error
from mediavol.service.http import schemas
from mediavol.service.http.answers import failure, refusal
from mediavol.service.http.reading import file_routes, volume_routes
from mediavol.service.http.served import ServedSources
from mediavol.service.http.writing import change_routes

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_ASSET_LINK = re.compile(r'"(\./[\w/]+\.(?:css|js|svg))"')
_SECURITY = {
    "bearer": {"type": "http", "scheme": "bearer"},
    "query": {"type": "apiKey", "in": "query", "name": "token"},
}


def create_app(served: ServedSources, token: str, max_upload: int, stopping: Callable[[], bool]) -> FastAPI:
    """It checks no token: it belongs behind a `Guard`."""
    problem: dict[str, Any] = {"model": schemas.Problem, "description": "Refused or failed"}
    app = FastAPI(
        title="mediavol",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses={"4XX": problem, "5XX": problem},
        generate_unique_id_function=lambda route: route.name,
    )
    for router in volume_routes(served, stopping), file_routes(served), change_routes(served, max_upload), _page(token):
        app.include_router(router)
    for kind in MediaError, OSError, HTTPException, RequestValidationError, Exception:
        app.add_exception_handler(kind, _explain)
    schema = app.openapi()
    schema["components"]["securitySchemes"] = _SECURITY
    schema["security"] = [{name: []} for name in _SECURITY]
    return app


def _page(token: str) -> APIRouter:
    """A browser sends no header for a stylesheet or a module, so each link to one is given the token."""
    router = APIRouter(include_in_schema=False)
    assets = {
        file.name: _ASSET_LINK.sub(rf'"\1?token={token}"', file.read_text("utf-8"))
        for file in (files(__package__) / "page").iterdir()
        if file.name.rpartition(".")[2] in _TYPES
    }

    @router.get("/")
    @router.get("/page/{name}")
    async def asset(name: str = "index.html") -> Response:
        if name not in assets:
            raise NotFoundError("the page has no such file")
        return Response(assets[name], media_type=_TYPES[name.rpartition(".")[2]])

    return router


async def _explain(_: Request, error: Exception) -> Response:
    match error:
        case MediaError():
            return failure(error)
        case OSError():
            return failure(from_os_error(error))
        case RequestValidationError():
            first = error.errors()[0]
            return refusal(400, "invalid-input", f"{first['loc'][-1]}: {first['msg']}")
        case HTTPException():
            kind = "not-found" if error.status_code == 404 else "invalid-input"
            return refusal(error.status_code, kind, error.detail, "/openapi.json has the routes.", error.headers)
    return refusal(500, "failed", "internal error", "The server's standard error has more.")
