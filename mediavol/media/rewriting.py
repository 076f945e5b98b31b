"""What is kept of a file that is written anew: its record format, and a backup of its content."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

from mediavol.media.chunk import Chunk
from mediavol.media.entry import Entry
from mediavol.media.errors import InvalidInputError, from_os_error
from mediavol.media.findings import Report
from mediavol.media.host.files import Draft, refuse_existing
from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload

_USUAL_BLOCK = 32760


class KeptFormat(NamedTuple):
    """A file's record format. `cut` is the length at which a run of bytes falls into such records again;
    it is None where their lengths vary, and 0 where the format's own lengths do the cutting.
    """

    recfm: str
    lrecl: int | None
    blksize: int | None
    cut: int | None

    @classmethod
    def of(cls, entry: Entry, chunks: Iterable[Chunk]) -> "KeptFormat":
        """`chunks` is the file's content. Only that of the format U is read, since no label tells its records."""
        recfm = (entry.recfm or "U") + (entry.details.get("control") or "")
        if recfm[0] != "U":
            return cls(recfm, entry.lrecl, entry.blksize, 0 if recfm[0] == "F" else None)
        largest = entry.blksize or 0  # without labels it is only the largest block so far
        return cls(recfm, None, largest if entry.label else max(largest, _USUAL_BLOCK), _block_length(chunks))

    def __str__(self) -> str:
        return f"{self.recfm} {self.lrecl}" if self.lrecl else self.recfm

    @property
    def flags(self) -> str:
        lengths = (f" --{name} {value}" for name, value in (("lrecl", self.lrecl), ("blksize", self.blksize)) if value)
        return f"--recfm {self.recfm}{''.join(lengths)}"

    def options(self, others: PutOptions) -> PutOptions:
        blksize = max(self.blksize or 0, self.cut or 0) or None
        return others._replace(recfm=self.recfm, lrecl=self.lrecl, blksize=blksize)

    def records(self, payload: Payload) -> Payload:
        """The payload, with the boundaries that the format itself does not give."""
        if payload.bounded or self.cut == 0:
            return payload
        if self.cut:
            return Payload(payload.records(self.cut), bounded=True)
        if any(payload.pieces):
            raise self.unknown_boundaries()
        return Payload(iter(()), bounded=True)

    def unknown_boundaries(self) -> InvalidInputError:
        return InvalidInputError(
            f"its records ({self}) differ in length, and plain bytes do not tell their boundaries",
            hint="Take it with 'mediavol cat --rdw' or '--text', and 'mediavol put --force' it back with the same.",
        )


def _block_length(chunks: Iterable[Chunk]) -> int | None:
    """The length of all blocks but a shorter last one; 0 if there are not two blocks, None if they vary."""
    first = last = count = 0
    for record in (record for chunk in chunks for record in chunk.records()):
        first = first or len(record)
        if len(record) > first or (count and last != first):
            return None
        last, count = len(record), count + 1
    return first if count > 1 else 0


def replace_file(
    old: Entry,
    chunks: Iterable[Chunk],
    payload: Payload,
    options: PutOptions,
    put: Callable[[Payload, PutOptions], None],
    notices: Report,
) -> None:
    """Put the payload in the old file's format. Content that does not fit it is a new file, and a warning says so."""
    kept, backup_is_new = KeptFormat.of(old, chunks), bool(options.backup and not os.path.lexists(options.backup))
    with SpooledTemporaryFile(1 << 24) as spool:
        for piece in payload.pieces:
            spool.writelines((len(piece).to_bytes(8), piece))
        with suppress(InvalidInputError):
            return put(kept.records(payload._replace(pieces=_pieces(spool))), kept.options(options))
        if backup_is_new and os.path.lexists(options.backup or ""):  # the first try has made it
            options = options._replace(backup=None)
        put(payload._replace(pieces=_pieces(spool)), options)
    message = (
        f"its records ({kept}) were not kept, since the new content does not fall into such records; "
        f"to keep them, give {kept.flags}, with --rdw or --text"
    )
    return notices.warning("file.record-format", message)


def _pieces(spool: IO[bytes]) -> Iterator[bytes]:
    spool.seek(0)
    while length := spool.read(8):
        yield spool.read(int.from_bytes(length))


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
