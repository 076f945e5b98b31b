"""Writing DTAUS payments: from a source of any kind to a new carrier, whole or not at all."""

import datetime
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from mediavol.media.errors import InvalidInputError, MediaError, NoSpaceError, from_os_error
from mediavol.media.files import StrPath, new_file, refuse_existing
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import annexes, banks, codes, loading, returns, values
from mediavol.media.formats.dtaus.importing import Importer, Settings, option
from mediavol.media.formats.dtaus.model import LogicalFile
from mediavol.media.formats.dtaus.writing import RefusedError, Writer
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume
from mediavol.service import decoding, sources


@dataclass(frozen=True)
class Target:
    """The carrier to make. `paths` are its image, and those of the volumes that may follow it."""

    paths: Sequence[str]
    medium: str
    volume_id: str | None = None
    code: int | None = None
    capacity: int | None = None
    force: bool = False


def write_dtaus(
    source: StrPath | Volume,
    destination: StrPath,
    medium: str,
    *,
    volume_id: str | None = None,
    code: int | None = None,
    kind: str | None = None,
    sender_name: str | None = None,
    sender_bank_code: str | None = None,
    sender_account: str | None = None,
    date: datetime.date | str | None = None,
    execution_date: datetime.date | str | None = None,
    reference: str | None = None,
    text_key: str | None = None,
    decimal: str | None = None,
    input_encoding: str | None = None,
    logical_file: int | None = None,
    bank_codes: StrPath | None = None,
    continue_on: Iterable[StrPath] = (),
    capacity: int | None = None,
    force: bool = False,
    progress: Callable[[int], None] = OpenOptions.progress,
) -> Report:
    """Put the payments of a carrier, a loose DTAUS file, our JSON or a CSV file on a new carrier.

    The arguments are the options of ``mediavol dtaus write``, and the report holds the warnings. Payments
    that would fail `check` raise InvalidInputError, whose attribute ``findings`` then lists every error.
    """
    following = [continue_on] if isinstance(continue_on, str | os.PathLike) else continue_on
    target = Target([os.fspath(path) for path in (destination, *following)], medium, volume_id, code, capacity, force)
    settings = Settings(kind, sender_name, sender_bank_code, sender_account, date, execution_date, reference, text_key)
    report, directory = Report(), banks.directory(os.fspath(bank_codes) if bank_codes else None)
    importer = Importer(settings, decimal, report)
    with ExitStack() as stack:
        if not isinstance(source, Volume):
            refuse_overwriting([source], target.paths)
            source = stack.enter_context(sources.open(source))
        _vet(target)
        files = loading.chosen(loading.logical_files(source, importer, directory, input_encoding), logical_file)
        _write(files, target, directory, report, progress)
    return report


def write_returns(
    source: Volume,
    target: Target,
    payments: Collection[int],
    reason: str,
    *,
    fee: str | Decimal | None = None,
    date: str | None = None,
    presented: str | None = None,
    sender_name: str | None = None,
    logical_file: int | None = None,
) -> Report:
    """Put the returns of the payments with these numbers on a new carrier."""
    how = returns.Return(
        reason,
        option("fee", str(fee), values.amount) if fee else 0,
        option("date", date, values.calendar_day) if date else datetime.date.today(),
        option("presented", presented, values.calendar_day) if presented else None,
        sender_name,
    )
    _vet(target)
    report, directory = Report(), banks.directory()
    files = loading.chosen(loading.sound_files(source, directory), logical_file)
    _write([returns.returned(files, payments, how, directory)], target, directory, report, OpenOptions.progress)
    return report


def refuse_overwriting(read: Iterable[StrPath], written: Sequence[StrPath]) -> None:
    """What is only to be read stays as it is, even with --force."""
    for source in filter(os.path.exists, read):
        for path in filter(os.path.exists, written):
            if os.path.samefile(source, path):
                raise InvalidInputError("the source and the destination are the same", where=os.fspath(path))


def _vet(target: Target) -> None:
    annex = annexes.target(target.medium.lower())
    if target.code not in (None, 0, 1):
        raise InvalidInputError(f"the code is 0 or 1, not {target.code!r}")
    if not annex.sets and (len(target.paths) > 1 or target.capacity):
        raise InvalidInputError(f"{annex.carrier} cannot be continued, so --continue-on and --capacity do not apply")
    if len({os.path.realpath(path) for path in target.paths}) < len(target.paths):
        raise InvalidInputError("one image is named for two volumes")
    for path in target.paths:
        if os.path.exists(path) and not os.path.isfile(path):
            hint = "For a drive, write an image first, and copy it there with 'mediavol convert'."
            raise InvalidInputError("it is not a regular file", where=path, hint=hint)
        if not target.force:
            refuse_existing(path)


def _write(
    files: Iterable[LogicalFile],
    target: Target,
    directory: banks.Directory,
    report: Report,
    progress: Callable[[int], None],
) -> None:
    annex, named = annexes.target(target.medium.lower()), codes.named_in(os.path.basename(target.paths[0]))
    code = (named or codes.DTAUS0) if target.code is None else (codes.DTAUS0, codes.DTAUS1)[target.code]
    writer = Writer(annex, code, directory, report, named if annex is annexes.LOOSE else None)
    with _workshop(target.paths[0]) as folder:
        content = os.path.join(folder, "content")
        with open(content, "wb") as file:
            for piece in writer.pieces(files):
                progress(file.write(piece))
        if not report.ok:
            raise RefusedError(report, "the input")
        drafts = [content] if annex is annexes.LOOSE else _carrier(content, annex.file_name(code), target, folder)
        with sources.open(drafts[0], next=drafts[1:]) as volume:
            if not (verdict := decoding.check(volume)).ok:
                raise RefusedError(verdict, "the result")
        with ExitStack() as stack:
            for draft, path in zip(drafts, target.paths, strict=False):
                with open(draft, "rb") as finished:
                    shutil.copyfileobj(finished, stack.enter_context(new_file(path, force=target.force)))


@contextmanager
def _workshop(destination: str) -> Iterator[str]:
    """A hidden folder beside the destination. An error names the destination, not the folder."""
    try:
        with tempfile.TemporaryDirectory(".part", ".mediavol-", os.path.dirname(destination) or ".") as folder:
            try:
                yield folder
            except MediaError as error:
                if error.where and os.path.basename(folder) in error.where:
                    error.where = destination
                raise
    except OSError as error:
        raise from_os_error(error, destination) from error


def _carrier(content: str, name: str, target: Target, folder: str) -> list[str]:
    """The images that the file takes. Each has its destination's extension, which picks the container."""
    annex = annexes.target(target.medium.lower())
    drafts = [os.path.join(folder, f"{index}{os.path.splitext(path)[1]}") for index, path in enumerate(target.paths)]
    volume_id = target.volume_id or annex.volume_id
    for index, draft in enumerate(drafts):
        sources.create(draft, target.medium, volume_id=_following(volume_id, index))
    empty = [Path(draft).read_bytes() for draft in drafts]
    try:
        with (
            sources.open(drafts[0], "w", next=drafts[1:], capacity=target.capacity) as volume,
            open(content, "rb") as file,
        ):
            volume.put(name, file, **annex.put)
    except NoSpaceError as error:
        hint = (
            "Name more volumes with --continue-on." if annex.sets else "Choose a larger medium, or split the payments."
        )
        raise NoSpaceError(error.message, where=target.paths[0], hint=hint) from None
    return [draft for draft, old in zip(drafts, empty, strict=True) if not _holds(draft, old)]


def _holds(path: str, data: bytes) -> bool:
    return os.path.getsize(path) == len(data) and Path(path).read_bytes() == data


def _following(volume_id: str, steps: int) -> str:
    """The number of a later volume of a set: PAY001, PAY002."""
    if not steps:
        return volume_id
    if not (match := re.fullmatch("(.*?)([0-9]+)", volume_id)):
        raise InvalidInputError(f"the volumes of a set are counted on from {volume_id!r}, so it must end in digits")
    return f"{match[1]}{int(match[2]) + steps:0{len(match[2])}d}"
