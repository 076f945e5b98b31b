"""JSON from a document that holds iterators and functions (see `Format.document`), in flat memory."""

import json
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from mediavol.media.formats.encoded import Encoded


class _LazyError(Exception):
    """The value holds an iterator or a function, so it has to be written piece by piece."""


def _scalar(value: Any) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date):
        return value.isoformat()
    if callable(value) or isinstance(value, Iterator):
        raise _LazyError
    raise TypeError(f"{type(value).__name__} has no JSON form")


_encode = json.JSONEncoder(ensure_ascii=False, default=_scalar, check_circular=False).encode
_SHORT: dict[type, Callable[[Any], str]] = {str: _encode, int: str, date: '"{}"'.format, type(None): lambda _: "null"}
"""The common values, without the cost of setting up an encoder."""


def dump(document: Any) -> Iterator[str]:
    """The text in pieces of about 64 KiB, with a line for each record."""
    pieces, size = [], 0
    for piece in _pieces(document, "\n"):
        pieces.append(piece)
        size += len(piece)
        if size >= 1 << 16:
            yield "".join(pieces)
            pieces, size = [], 0
    yield "".join(pieces) + "\n"


def _pieces(value: Any, newline: str) -> Iterator[str]:
    inner = newline + "  "
    if callable(value):
        value = value()
    if short := _SHORT.get(type(value)):
        yield short(value)
    elif isinstance(value, dict) and value:
        text = "{"
        for key, item in value.items():
            text += f"{inner}{_encode(key)}: "
            if short := _SHORT.get(type(item)):
                text += short(item)
            else:
                yield text
                yield from _pieces(item, inner)
                text = ""
            text += ","
        yield f"{text[:-1]}{newline}}}"
    elif isinstance(value, list | tuple | Iterator):
        opening = "["
        for item in value:
            try:
                yield opening + inner + (f",{inner}".join(item.items) if isinstance(item, Encoded) else _encode(item))
            except _LazyError:
                yield opening + inner
                yield from _pieces(item, inner)
            opening = ","
        yield "[]" if opening == "[" else newline + "]"
    else:
        yield _encode(value)


def materialise(value: Any) -> Any:
    """The same document as plain JSON values."""
    if callable(value):
        return materialise(value())
    if isinstance(value, dict):
        return {key: materialise(item) for key, item in value.items()}
    if isinstance(value, list | tuple | Iterator):
        return [one for item in value for one in _items(item)]
    return _scalar(value) if isinstance(value, Decimal | date) else value


def _items(item: Any) -> Iterable[Any]:
    return map(json.loads, item.items) if isinstance(item, Encoded) else [materialise(item)]
