"""The containers of tape images: which one a file is in, and which one a new file gets."""

import os
from collections.abc import Callable
from itertools import islice
from typing import BinaryIO

from mediavol.media.errors import InvalidInputError
from mediavol.media.tape.containers.aws import Aws
from mediavol.media.tape.containers.frames import BLOCK, CUT_OFF, END, FLAGGED, MARK, PRIVATE, Frame, Framing, Window
from mediavol.media.tape.containers.simh import Simh

_CONTAINERS: dict[str, Callable[[str], Framing]] = {"aws": Aws, "het": Aws, "simh": Simh, "e11": Simh}
_EXTENSIONS = {".aws": "aws", ".het": "het", ".tap": "simh", ".simh": "simh", ".e11": "e11"}

_HORIZON = 80 << 10  # a little more than the longest usual block
_LABELS = (b"VOL1", b"\xe5\xd6\xd3\xf1")
_ARCHIVES = ((257, b"ustar"), (0, b"PK"), (0, b"0707"), (0, b"\xc7\x71"), (0, b"\x1f\x8b"))  # may hold a tape as it is
_NONE, _DAMAGED, _SOUND = range(3)


def named_by(path: str) -> str | None:
    return _EXTENSIONS.get(os.path.splitext(path)[1].lower())


def choose(path: str, container: str | None) -> Framing:
    """The framing of a new image."""
    name = (container or named_by(path) or "").lower()
    name = _EXTENSIONS.get(f".{name}", name)
    if name not in _CONTAINERS:
        raise InvalidInputError(
            f"{container!r} is no container for tapes" if container else "the extension names no container for tapes",
            where=path,
            hint="End the name in .aws, .het, .tap or .e11, or give --container aws, het, simh or e11.",
        )
    return _CONTAINERS[name](name)


def detect(file: BinaryIO) -> Framing | None:
    """The framing under which the start of the file makes the most sense, if any."""
    window, damaged = Window(file, _HORIZON), None
    for kind in (Aws, Simh):
        evidence = _evidence(kind(), window)
        if evidence == _SOUND:
            return kind()
        damaged = damaged or (kind() if evidence else None)
    return damaged


def _evidence(framing: Framing, window: Window) -> int:
    head, frames = window.read(0, 512), []
    for frame in islice(framing.frames(window, 0), 24):
        frames.append(frame)
        if frame.kind not in (MARK, PRIVATE) or frame.fault:
            break
    first = frames[-1]
    if first.kind is END:  # zeros read as tape marks, so there may be no more than an empty tape has
        empty = window.size and not first.size and len(frames) <= 3 and all(one.kind is MARK for one in frames[:-1])
        return _SOUND if empty or framing.opens_like(head) else _NONE
    if _is_sound(first, window):
        return _SOUND
    if framing.opens_like(head):
        return _DAMAGED
    if any(head.startswith(magic, at) for at, magic in _ARCHIVES):
        return _NONE
    later = sum(_is_sound(frame, window) for frame in islice(framing.frames(window, first.end), 8))
    if head.startswith(_LABELS, framing.header_size) and (later or (first.fault == CUT_OFF and head[2:4] == b"\0\0")):
        return _DAMAGED
    return _DAMAGED if later >= (1 if first.kind is BLOCK and not first.position else 3) else _NONE


def _is_sound(frame: Frame, window: Window) -> bool:
    """A word that merely repeats, as in a table or in UTF-32 text, frames itself and proves nothing."""
    words = window.read(frame.position, 8)
    return frame.kind is BLOCK and frame.fault in (None, FLAGGED) and (words[:4] != words[4:] or not frame.size)
