"""The unpacker for each kind that `archive_kind` tells. A new kind is a module with `members`, and a line here."""

from collections.abc import Iterator
from importlib import import_module

from mediavol.media.archives.archive import Archive, Member

_MODULES = {
    "gzip": "compressed",
    "bzip2": "compressed",
    "xz": "compressed",
    "zip": "zip",
    "tar": "tar",
    "iebcopy": "iebcopy",
    "netdata": "netdata",
}
PACKINGS = ("gzip", "bzip2", "xz", "zip", "tar")
"""What an image may be packed in."""


def members(kind: str, archive: Archive) -> Iterator[Member]:
    found: Iterator[Member] = import_module(f"{__name__}.{_MODULES[kind]}").members(archive)
    return found
