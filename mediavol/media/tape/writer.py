"""Writing one file at the end of a set, on as many reels as it takes, whole or not at all."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from mediavol.media.errors import InvalidInputError, NoSpaceError
from mediavol.media.tape.containers.tail import Edit
from mediavol.media.tape.labels.scheme import Scheme
from mediavol.media.tape.labels.sections import FileLabel


@contextmanager
def transaction() -> Iterator[list[Edit]]:
    """Commits the edits, the first of them last, since that one makes the file appear. Any failure undoes all."""
    edits: list[Edit] = []
    try:
        yield edits
        for edit in reversed(edits):
            edit.commit()
    except BaseException:
        with ExitStack() as stack:
            for edit in reversed(edits):
                stack.callback(edit.undo)
        raise


def write_file(
    reels: Iterator[tuple[Scheme, Edit]],
    label: FileLabel,
    blocks: Iterable[bytes],
    capacity: int | None,
    progress: Callable[[int], None],
) -> None:
    """`reels` gives the reel on which the file begins, and further ones for as long as they are asked for."""
    scheme, edit = next(reels)
    limit, count, fill = _begin(scheme, edit, label, capacity), 0, 0
    for block in blocks:
        if fill:
            raise InvalidInputError(f"on a {scheme.medium}, only a file's last block may be short")
        filled = scheme.fill(block)
        while limit is not None and edit.position + edit.framing.room(len(filled)) > limit:
            if not scheme.multi_volume:
                raise _full(f"the file does not fit in {capacity} bytes, and these labels cannot continue it")
            if not count and label.section != 1:
                raise _full(f"a reel of {capacity} bytes has no room for the labels and a block of {len(filled)}")
            edit.extend(scheme.trailer(replace(label, blocks=count), continued=True))
            scheme, edit = next(reels)
            label = replace(label, section=(label.section or 1) + 1)
            limit, count = _begin(scheme, edit, label, capacity), 0
        edit.write(filled)
        count, fill = count + 1, len(filled) - len(block)
        progress(len(block))
    if not count and not scheme.name_width:
        raise InvalidInputError("a tape without labels cannot hold an empty file: two tape marks in a row end it")
    edit.extend(scheme.trailer(replace(label, blocks=count, fill=fill), continued=False))


def _begin(scheme: Scheme, edit: Edit, label: FileLabel, capacity: int | None) -> int | None:
    """Writes the header, and gives the position up to which data leaves room for the trailer."""
    edit.extend(scheme.header(label))
    sizes = (len(item) if isinstance(item, bytes) else 0 for item in scheme.trailer(label, continued=False))
    return None if capacity is None else capacity - sum(map(edit.framing.room, sizes))


def _full(message: str) -> NoSpaceError:
    return NoSpaceError(message, hint="Give a larger --capacity.")


def next_volume_id(previous: str, width: int) -> str:
    """PAY001 is followed by PAY002, and PAY by PAY2. Digits take the place of letters where they must."""
    digits = re.search("[0-9]*$", previous)
    stem, old = (previous[: digits.start()], digits[0]) if digits else (previous, "")
    number = f"{int(old or 1) + 1:0{len(old)}d}"[-width:]
    return stem[: width - len(number)] + number
