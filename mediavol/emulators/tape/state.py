"""What a drive remembers between two processes. It is kept apart, since the image may only be read."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass

from mediavol.media.errors import InvalidInputError, UnsupportedError
from mediavol.media.host.files import Draft, read_head

_VERSION = 1
_KEY = "mediavol_drive"


@dataclass(frozen=True)
class State:
    position: int = 0
    block_size: int = 0
    counts: tuple[int, int, int] | None = None
    """The st driver's file number, block number and last sight, where they do not follow from the position."""


def usual_path(image: str) -> str:
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    name = hashlib.sha256(os.fsencode(os.path.realpath(image))).hexdigest()[:32]
    return os.path.join(home, "mediavol", "drives", f"{name}.json")


def _identity(image: str) -> list[int]:
    """An image that something else has changed is another tape, freshly loaded."""
    status = os.stat(image)
    return [status.st_ino, status.st_size, status.st_mtime_ns]


def load(path: str, image: str) -> State:
    if not (text := read_head(path, 4096)):
        return State()
    try:
        saved = json.loads(text)
        if saved[_KEY] > _VERSION:
            raise UnsupportedError("a newer mediavol wrote this drive's state", where=path, hint="Delete the file.")
        position, block_size = max(0, int(saved["position"])), max(0, int(saved["block_size"])) & 0xFFFFFF
        state = State(position, block_size)
        if saved.get("counts"):
            file, block, seen = (max(-1 << 30, min(int(number), 1 << 30)) for number in saved["counts"])
            state = State(position, block_size, (file, block, seen))
        return state if saved["image"] == _identity(image) else State()
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InvalidInputError("it is not the state of an emulated drive", where=path) from None


def save(path: str, image: str, state: State) -> None:
    if state == State() and not os.path.exists(path):
        return
    folder = os.path.dirname(path)
    os.makedirs(folder or ".", exist_ok=True)
    with Draft(folder) as draft:
        draft.file.write(json.dumps({_KEY: _VERSION, "image": _identity(image), **asdict(state)}).encode())
        draft.publish(path, overwrite=True, durable=False)
