"""A file as a listing shows it, under a name that is unique and safe as a path."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from mediavol.media.errors import NotFoundError


@dataclass(frozen=True)
class Entry:
    """One file of a volume.

    `name` is unique in the volume and safe as a relative path; `label` is the medium's own text for it.
    `size` counts the record payloads, and is None while the file is locked or has not been measured.
    `recfm` is None for a plain run of bytes. `encoding` is the code page that text is presumed to be in.
    `details` holds the medium's other fields, as JSON values.
    """

    name: str
    size: int | None
    modified: date | None = None
    label: str | None = None
    damaged: bool = False
    locked: bool = False
    recfm: str | None = None
    lrecl: int | None = None
    blksize: int | None = None
    encoding: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def timestamp(self) -> float | None:
        """`modified` in seconds since the epoch. A date without a zone is taken as local time."""
        if self.modified is None:
            return None
        if isinstance(self.modified, datetime):
            return self.modified.timestamp()
        return datetime(self.modified.year, self.modified.month, self.modified.day).timestamp()

    def to_json(self) -> dict[str, Any]:
        day, _, time = self.modified.isoformat().partition("T") if self.modified else ("", "", "")
        return {
            "name": self.name,
            "size": self.size,
            "modified": day or None,
            "modified_time": time or None,
            "label": self.label,
            "damaged": self.damaged,
            "locked": self.locked,
            "recfm": self.recfm,
            "lrecl": self.lrecl,
            "blksize": self.blksize,
            "encoding": self.encoding,
            **self.details,
        }


@dataclass(frozen=True)
class Space:
    """Room on a medium, in bytes; `unit` is the size in which it is given out."""

    total: int
    free: int
    unit: int = 512


def find_entry(entries: Iterable[Entry], name: str) -> Entry:
    """The one entry whose name differs from this at most in case, or whose label it is; else whose alias it is."""
    entries, folded = list(entries), name.casefold()
    matches = [entry for entry in entries if entry.name.casefold() == folded or entry.label == name]
    matches = matches or [one for one in entries if (alias := one.details.get("alias")) and alias.casefold() == folded]
    if len(matches := [entry for entry in matches if entry.name == name] or matches) != 1:
        raise NotFoundError(f"there is no file {name!r} on this volume", hint="'mediavol ls' lists its files.")
    return matches[0]


def all_directories(known: Iterable[str], files: Iterable[str]) -> list[str]:
    """With those that only the files' names show, each after its parent."""
    names: dict[str, None] = {}
    for folder in dict.fromkeys([*known, *(name.rpartition("/")[0] for name in files)]):
        parts = folder.split("/") if folder else []
        names.update(dict.fromkeys("/".join(parts[:depth]) for depth in range(1, len(parts) + 1)))
    return list(names)


VIEWS = ".views"
"""The folder that a mount adds to the root."""

_UNSAFE = "[\x00-\x1f\x7f-\x9f/\\\\\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
_LONGEST = 230  # bytes: leaves room for a number, ".damaged" or a view's extension within 255


class Names:
    """Gives out the names of one directory. They differ even where case is ignored."""

    def __init__(self) -> None:
        self._repeats = {VIEWS: 1}

    def claim(self, label: str, fallback: str) -> str:
        """The mended name; `fallback` stands in for a blank label. A repeated name gets ``~2``, ``~3``."""
        plain = label.isprintable() and "/" not in label and "\\" not in label  # spares compiling the pattern
        base = (label if plain else re.sub(_UNSAFE, "_", label)).strip() or fallback
        if not base.strip("."):
            base = "_" * len(base)
        name = base = base.encode()[:_LONGEST].decode(errors="ignore")
        while name.casefold() in self._repeats:
            self._repeats[base.casefold()] += 1
            name = f"{base}~{self._repeats[base.casefold()]}"
        self._repeats[name.casefold()] = 1
        return name
