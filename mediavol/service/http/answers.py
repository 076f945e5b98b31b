"""JSON answers, and the status that each error gets."""

from collections.abc import Mapping
from typing import Any

from starlette.responses import Response

from mediavol.media import errors
from mediavol.service.jsonstream import dump

# An error takes the line of its nearest class.
_KINDS: dict[type, tuple[int, str]] = {
    errors.InvalidInputError: (400, "invalid-input"),
    errors.AccessDeniedError: (403, "access-denied"),
    errors.ReadOnlyError: (403, "read-only"),
    errors.NotFoundError: (404, "not-found"),
    errors.ExistsError: (409, "exists"),
    errors.NotEmptyError: (409, "not-empty"),
    errors.NoMediumError: (410, "gone"),
    errors.LimitError: (413, "limit"),
    errors.UnknownMediumError: (415, "unknown-format"),
    errors.DamagedError: (422, "damaged"),
    errors.UnsupportedError: (422, "unsupported"),
    errors.BusyError: (423, "busy"),
    errors.DeviceError: (502, "device"),
    errors.NoSpaceError: (507, "no-space"),
    errors.MediaError: (500, "failed"),
}


def answer(document: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response("".join(dump(document)).encode(errors="backslashreplace"), status, headers, "application/json")


def refusal(
    status: int, kind: str, message: str, hint: str | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    return answer({"error": kind, "message": message, "where": None, "hint": hint}, status, headers)


def problem(error: errors.MediaError) -> dict[str, str | None]:
    return {"error": _kind(error)[1], "message": error.message, "where": error.where, "hint": error.hint}


def failure(error: errors.MediaError) -> Response:
    return answer(problem(error), _kind(error)[0])


def _kind(error: errors.MediaError) -> tuple[int, str]:
    return next(_KINDS[kind] for kind in type(error).__mro__ if kind in _KINDS)
