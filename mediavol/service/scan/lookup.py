"""What a catalogue says of each image, read without changing the catalogue."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from mediavol.media.errors import InvalidInputError, UnsupportedError
from mediavol.media.host.databases import belongs_to, own_errors
from mediavol.service.scan.catalogue import APPLICATION_ID, VERSION, storable
from mediavol.service.scan.result import Result
from mediavol.service.scan.walking import Stamp, legible


class Lookup(NamedTuple):
    """The results by legible path, without their files and findings."""

    results: dict[str, tuple[Stamp, Result]]

    def result(self, path: str, stamp: Stamp) -> Result | None:
        """None unless the image was examined as it is now."""
        then, result = self.results.get(legible(path), (None, None))
        return result if result and then == storable(stamp) and result.status != "failed" else None


def read_catalogue(path: str) -> Lookup:
    with own_errors("catalogue", legible(path)):
        os.stat(path)
        if not belongs_to(path, APPLICATION_ID):
            raise InvalidInputError("it is not a mediavol catalogue", where=path, hint="'mediavol scan' makes one.")
        with closing(sqlite3.connect(f"{Path(path).absolute().as_uri()}?mode=ro", uri=True, timeout=30)) as connection:
            if connection.execute("PRAGMA user_version").fetchone()[0] > VERSION:
                raise UnsupportedError("a later mediavol made this catalogue", where=path, hint="Upgrade mediavol.")
            rows = connection.execute(
                """SELECT path, size, mtime_ns, ctime_ns, status, sha256, medium, container, volume_id, errors, warnings
                FROM images"""
            )
            return Lookup({row[0]: (Stamp(*row[1:4]), Result(*row[4:])) for row in rows})
