"""A file as a listing shows it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any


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
