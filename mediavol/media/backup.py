"""Keeping a file's old content on the host before it is replaced or removed."""

import os
from collections.abc import Iterable

from mediavol.media.chunk import Chunk
from mediavol.media.errors import from_os_error
from mediavol.media.findings import Report
from mediavol.media.host.files import Draft, refuse_existing


def keep_backup(path: str, chunks: Iterable[Chunk], notices: Report) -> None:
    """A damaged file is kept as ``PATH.damaged``, so that it cannot pass as whole."""
    refuse_existing(path)
    damaged, lengths, last = False, set[int](), None
    try:
        with Draft(os.path.dirname(path)) as draft:
            for chunk in chunks:
                damaged |= chunk.damage is not None
                draft.file.write(chunk.data)
                for record in chunk.records() if chunk.lengths is not None and len(lengths) < 2 else ():
                    lengths.update([] if last is None else [last])
                    last = len(record)
            draft.publish(f"{path}.damaged" if damaged else path, overwrite=False)
    except OSError as error:
        raise from_os_error(error, path) from error
    if damaged:
        notices.warning("file.backup", f"the old file was damaged; what could be read is in {path}.damaged")
    if len(lengths) > 1 or (lengths and (last or 0) > min(lengths)):
        notices.warning("file.backup", f"{path} has the old records joined, without their varying lengths")
