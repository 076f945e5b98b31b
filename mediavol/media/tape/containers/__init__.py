"""The containers of tape images: which one a file is in, and which one a new file gets."""

import os
from collections.abc import Callable
from itertools import islice
from typing import BinaryIO

from mediavol.media.errors import InvalidInputError
from mediavol.media.tape.containers.aws import Aws
from mediavol.media.tape.containers.frames import BLOCK, CUT_OFF, END, FLAGGED, MARK, PRIVATE, Frame, Framing, Window
from mediavol.media.tape.containers.simh import BIG_ENDIAN, Simh
from mediavol.media.tape.containers.tpc import Tpc

_CONTAINERS: dict[str, Callable[[str], Framing]] = {
    "aws": Aws,
    "het": Aws,
    "simh": Simh,
    "e11": Simh,
    BIG_ENDIAN: Simh,
    "tpc": lambda _: Tpc(),
}
_EXTENSIONS = {".aws": "aws", ".het": "het", ".tap": "simh", ".simh": "simh", ".e11": "e11", ".tpc": "tpc"}

_HORIZON = 80 << 10  # a little more than the longest usual block
_LABELS = (b"VOL1", b"\xe5\xd6\xd3\xf1")
_ARCHIVES = ((257, b"ustar"), (0, b"PK"), (0, b"0707"), (0, b"\xc7\x71"), (0, b"\x1f\x8b"))  # may hold a tape as it is
_MOST_MARKS = 4  # in a row
_NONE, _DAMAGED, _SOUND = range(3)


def named_by(path: str) -> str | None:
    return _EXTENSIONS.get(os.path.splitext(path)[1].lower())


def _named(container: str | None) -> Framing | None:
    name = (container or "").lower()
    name = _EXTENSIONS.get(f".{name}", name)
    return _CONTAINERS[name](name) if name in _CONTAINERS else None


def choose(path: str, container: str | None) -> Framing:
    """The framing of a new image."""
    if framing := _named(container or named_by(path)):
        return framing
    raise InvalidInputError(
        f"{container!r} is no container for tapes" if container else "the extension names no container for tapes",
        where=path,
        hint=f"End the name in .aws, .het, .tap, .e11 or .tpc, or give --container {', '.join(_CONTAINERS)}.",
    )


def detect(file: BinaryIO, name: str = "", container: str | None = None) -> Framing | None:
    """The framing of the `container` that the user names, or else the one under which the file makes the most sense.

    The file's `name` counts only for TPC, which a damaged or empty image without labels cannot prove.
    """
    if framing := _named(container):
        return framing
    found = _by_content(Window(file, _HORIZON), named_by(name) == "tpc")
    if found and container:
        hint = f"Leave out --container, or choose from {', '.join(_CONTAINERS)}."
        raise InvalidInputError(f"it is a tape, and {container!r} is no container for those", where=name, hint=hint)
    return found


def _by_content(window: Window, named_tpc: bool) -> Framing | None:
    head, damaged = window.read(0, 512), None
    if _is_big_endian(window):
        return Simh(BIG_ENDIAN)
    if named_tpc and head == bytes(4):
        return Tpc()
    for kind in (Aws, Simh):
        evidence = _evidence(kind(), window)
        if evidence == _SOUND:
            return kind()
        damaged = damaged or (kind() if evidence else None)
    if not _is_archive(head) and _is_tpc(window):
        return Tpc()
    return damaged or (Tpc() if Tpc().opens_like(head) or (named_tpc and head) else None)


def _is_archive(head: bytes) -> bool:
    return any(head.startswith(magic, at) for at, magic in _ARCHIVES)


def _is_big_endian(window: Window) -> bool:
    """It takes a block of less than 1 MiB that a second one confirms, or a label, or the image's end."""
    position = next((at for at in range(0, 4 * _MOST_MARKS, 4) if any(window.read(at, 4))), 0)
    word = window.read(position, 4)
    size = int.from_bytes(word) & 0x7FFFFFFF
    if not 0 < size < 1 << 20 or word == word[::-1] or word not in window.read(position + 4 + size, 5):
        return False
    frames = islice(Simh(BIG_ENDIAN).frames(window, position), 2 + _MOST_MARKS)
    if not _is_sound(next(frames), window):
        return False
    second = next((frame for frame in frames if frame.kind is not MARK), None)
    return not second or second.kind is END or _is_sound(second, window) or window.read(position + 4, 4) in _LABELS


def _is_tpc(window: Window) -> bool:
    """Whether the chain of lengths ends with a tape mark, just at the file's end. Zeros would lead any chain there."""
    if window.size & 1 or window.read(max(0, window.size - 2), 2) not in (b"\0\0", b"\xff\xff"):
        return False
    written, marks = False, 0
    for run in Tpc().runs(window, 0):
        if isinstance(run, Frame) and (run.fault or (marks := marks + (run.kind is MARK)) > _MOST_MARKS):
            return False
        if not isinstance(run, Frame) or run.kind is BLOCK:
            written, marks = True, 0
    return written and marks > 0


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
    if _is_archive(head):
        return _NONE
    later = sum(_is_sound(frame, window) for frame in islice(framing.frames(window, first.end), 8))
    if head.startswith(_LABELS, framing.header_size) and (later or (first.fault == CUT_OFF and head[2:4] == b"\0\0")):
        return _DAMAGED
    return _DAMAGED if later >= (1 if first.kind is BLOCK and not first.position else 3) else _NONE


def _is_sound(frame: Frame, window: Window) -> bool:
    """A word that merely repeats, as in a table or in UTF-32 text, frames itself and proves nothing."""
    words = window.read(frame.position, 8)
    return frame.kind is BLOCK and frame.fault in (None, FLAGGED) and (words[:4] != words[4:] or not frame.size)
