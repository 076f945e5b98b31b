"""A volume and its files as JSON values, the same for the command line, the mount and HTTP."""

from contextlib import suppress
from typing import Any

from mediavol.media.driver import IMAGE_EXTENSIONS, archive_kind
from mediavol.media.entry import Entry
from mediavol.media.errors import MediaError
from mediavol.media.host.files import is_file
from mediavol.media.volume import Volume, access

_MOST_LOOKS = 24
_ARCHIVE_EXTENSIONS = (".zip", ".gz", ".tgz", ".tar", ".bz2", ".xz", ".imz", "xmi", "xmit")


def describe(volume: Volume) -> dict[str, Any]:
    description = {**volume.info(), "file_count": len(volume.entries(measure=False))}
    if space := volume.space():
        description |= {"total_bytes": space.total, "free_bytes": space.free}
    return description


def holding_more(volume: Volume, source: str) -> str | None:
    """The name of a file that seems to hold further files.

    It looks at the start of a few files, the likeliest first, and never into a drive or a card.
    """
    entries = sorted(volume.entries(measure=False), key=_likelihood, reverse=True)
    with access(volume).using() as medium:
        cheap = is_file(source) and medium.images() and not medium.private
        for entry in entries[:_MOST_LOOKS] if cheap and medium.recognised else ():
            if entry.name.lower().endswith(IMAGE_EXTENSIONS) and entry.size != 0:
                return entry.name
            with suppress(MediaError):
                if (chunk := next(medium.chunks(entry), None)) and archive_kind(bytes(chunk.data[:512])):
                    return entry.name
    return None


def _likelihood(entry: Entry) -> tuple[bool, bool]:
    return entry.name.lower().endswith(_ARCHIVE_EXTENSIONS + IMAGE_EXTENSIONS), entry.recfm in ("VS", "VBS")


def listing(volume: Volume) -> dict[str, Any]:
    return {**volume.info(), "files": [entry.to_json() for entry in volume.entries()]}
