"""JSON answers, and the status that each error gets."""

import re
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

_ADVICE = (
    (
        r"Give --auth with (.*)\.",
        r"Stop the server, and start it again as 'mediavol serve SOURCE --auth CARD'. CARD is a reader (pcsc:) "
        r"or a test card's image, and holds \1.",
    ),
    (r"Set (MEDIAVOL_\w+), or type it at a terminal\.", r"Stop the server, and start it again with \1 set."),
)


def answer(document: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response("".join(dump(document)).encode(errors="backslashreplace"), status, headers, "application/json")


def refusal(
    status: int, kind: str, message: str, hint: str | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    return answer({"error": kind, "message": message, "where": None, "hint": hint}, status, headers)


def problem(error: errors.MediaError) -> dict[str, str | None]:
    hint = error.hint and for_a_server(error.hint)
    return {"error": _kind(error)[1], "message": error.message, "where": error.where, "hint": hint}


def for_a_server(text: str) -> str:
    """Advice that is meant for the command line, reworded: a request can neither give an option nor type a PIN."""
    for pattern, replacement in _ADVICE:
        text = re.sub(pattern, replacement, text)
    return text


def failure(error: errors.MediaError) -> Response:
    return answer(problem(error), _kind(error)[0])


def _kind(error: errors.MediaError) -> tuple[int, str]:
    return next(_KINDS[kind] for kind in type(error).__mro__ if kind in _KINDS)
