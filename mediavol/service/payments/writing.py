"""Writing DTAUS payments: from a source of any kind to a new carrier, whole or not at all."""

import datetime
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

from mediavol.media.errors import InvalidInputError, MediaError, NoSpaceError, from_os_error, refuse
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import annexes, banks, codes, importing, returns
from mediavol.media.formats.dtaus.importing.rows import Importer, Settings
from mediavol.media.formats.dtaus.model import LogicalFile
from mediavol.media.formats.dtaus.writing import Writer
from mediavol.media.formats.importing import Choice
from mediavol.media.host.files import StrPath, name_taken, new_file, refuse_existing, refuse_same, set_aside
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume
from mediavol.service import decoding, sources

MOST_VOLUMES = 99


@dataclass(frozen=True)
class Target:
    """The carrier to make. `read` are the files that must not be overwritten, not even by force."""

    path: str
    medium: str
    read: Sequence[StrPath]
    volume_id: str | None = None
    code: int | None = None
    container: str | None = None
    volumes: int = 1
    capacity: int | None = None
    force: bool = False
    labels: str | None = None

    @property
    def annex(self) -> annexes.Annex:
        return annexes.target(self.medium.lower())


def write_dtaus(
    source: StrPath,
    destination: StrPath,
    medium: str,
    *,
    volume_id: str | None = None,
    code: int | None = None,
    container: str | None = None,
    labels: str | None = None,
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
    sheet: str | int | None = None,
    column: Mapping[str, str] | Iterable[str] = (),
    logical_file: int | None = None,
    bank_codes: StrPath | None = None,
    volumes: int = 1,
    capacity: int | None = None,
    next: Iterable[StrPath] = (),
    codepage: str | None = None,
    rsh: str | None = None,
    force: bool = False,
    progress: Callable[[int], None] = OpenOptions.progress,
) -> Report:
    """Put the payments of a carrier, a loose DTAUS file, our JSON, a CSV file or a workbook on a new carrier.

    The arguments are the options of ``mediavol dtaus write``, and the report holds the warnings. Payments
    that would fail `check` raise InvalidInputError, whose attribute ``findings`` then lists every error.
    """
    following = [next] if isinstance(next, str | os.PathLike) else list(next)
    read = [source, *following, *([bank_codes] if bank_codes else [])]
    target = Target(os.fspath(destination), medium, read, volume_id, code, container, volumes, capacity, force, labels)
    _check_target(target)
    choice = Choice.of(sheet, column)
    settings = Settings(kind, sender_name, sender_bank_code, sender_account, date, execution_date, reference, text_key)
    report, directory = Report(), banks.directory(os.fspath(bank_codes) if bank_codes else None)
    importer = Importer(settings, decimal, report)
    with sources.open(source, next=following, codepage=codepage, rsh=rsh) as volume:
        files = importing.logical_files(volume, importer, directory, input_encoding, logical_file, choice)
        _write(files, target, directory, report, progress)
    return report


def write_returns(
    source: Volume, target: Target, payments: Sequence[range], how: returns.Return, logical_file: int | None
) -> Report:
    """Put the returns of the payments with these numbers on a new carrier."""
    _check_target(target)
    report, directory = Report(), banks.directory()
    files = importing.chosen(importing.sound_files(source, directory), logical_file)
    _write([returns.returned(files, payments, how, directory)], target, directory, report, OpenOptions.progress)
    return report


def _check_target(target: Target) -> None:
    if target.code not in (None, 0, 1):
        raise InvalidInputError(f"the code is 0 or 1, not {target.code!r}")
    if target.labels is not None and target.annex is not annexes.CASSETTE:
        raise InvalidInputError(f"{target.annex.carrier} has no choice of labels, so --labels does not apply")
    if not 1 <= target.volumes <= MOST_VOLUMES:
        raise InvalidInputError(f"a file takes 1 to {MOST_VOLUMES} volumes, not {target.volumes}")
    if not target.annex.sets and (target.volumes > 1 or target.capacity):
        raise InvalidInputError(f"{target.annex.carrier} cannot be continued, so --volumes and --capacity do not apply")
    if os.path.exists(target.path) and not os.path.isfile(target.path):
        hint = "For a drive, write an image first, and copy it there with 'mediavol convert'."
        raise InvalidInputError("it is not a regular file", where=target.path, hint=hint)
    refuse_same(target.read, target.path)
    if not target.force:
        refuse_existing(target.path)


def _write(
    files: Iterable[LogicalFile],
    target: Target,
    directory: banks.Directory,
    report: Report,
    progress: Callable[[int], None],
) -> None:
    annex, named = target.annex, codes.named_in(os.path.basename(target.path))
    code = (named or codes.DTAUS0) if target.code is None else (codes.DTAUS0, codes.DTAUS1)[target.code]
    writer = Writer(annex, code, directory, report, named if annex is annexes.LOOSE else None)
    with _work_folder(target.path) as folder:
        content = folder / "content"
        with open(content, "wb") as file:
            for piece in writer.pieces(files):
                progress(file.write(piece))
        refuse(report)
        drafts = [content] if annex is annexes.LOOSE else _carrier(content, annex.file_name(code), target)
        with sources.open(drafts[0], next=drafts[1:]) as volume:
            refuse(decoding.check(volume), subject="the result")
        _publish(drafts, target, report)


@contextmanager
def _work_folder(destination: str) -> Iterator[Path]:
    """A hidden folder beside the destination. An error names the destination, not the folder."""
    try:
        with TemporaryDirectory(".part", ".mediavol-", os.path.dirname(destination) or ".") as folder:
            try:
                yield Path(folder)
            except MediaError as error:
                if error.where and os.path.basename(folder) in error.where:
                    error.where = destination
                raise
    except OSError as error:
        raise from_os_error(error, destination) from error


def _carrier(content: Path, name: str, target: Target) -> list[Path]:
    """The images that the file takes. They have the destination's extension, which picks the container."""
    first = os.path.join(content.parent, f"volume{os.path.splitext(target.path)[1]}")
    blanks = {}
    for number in range(1, target.volumes + 1):
        path = Path(_path_of_volume(first, number))
        volume_id = _id_of_volume(target.volume_id or target.annex.volume_id, number)
        sources.create(path, target.medium, volume_id=volume_id, labels=target.labels, container=target.container)
        blanks[path] = path.read_bytes()
    try:
        with (
            sources.open(first, "w", next=list(blanks)[1:], capacity=target.capacity) as volume,
            open(content, "rb") as file,
        ):
            volume.put(name, file, **target.annex.put)
    except NoSpaceError as error:
        more = "Allow more with --volumes" if target.annex.sets else "Choose a larger medium"
        hint = error.hint if target.capacity else f"{more}, or split the payments."
        raise NoSpaceError(error.message, where=target.path, hint=hint) from None
    paths = (Path(_path_of_volume(first, number)) for number in count(1))  # a volume may have added more itself
    return list(takewhile(lambda path: path.exists() and not _holds(path, blanks.get(path, b"")), paths))


def _holds(path: Path, data: bytes) -> bool:
    return path.stat().st_size == len(data) and path.read_bytes() == data


def _path_of_volume(first: str, number: int) -> str:
    stem, extension = os.path.splitext(first)
    return f"{stem}-{number}{extension}" if number > 1 else first


def _id_of_volume(first: str, number: int) -> str:
    if number == 1:
        return first
    if not (match := re.fullmatch("(.*?)([0-9]+)", first)):
        raise InvalidInputError(f"the volumes of a set are counted on from {first!r}, so it must end in digits")
    return f"{match[1]}{int(match[2]) + number - 1:0{len(match[2])}d}"


def _publish(drafts: list[Path], target: Target, report: Report) -> None:
    """No volume gets its name before all are written. Force reaches DEST and the volumes that continue it, no more."""
    paths = [_path_of_volume(target.path, number) for number in range(1, len(drafts) + 1)]
    for path in paths:
        refuse_same(target.read, path)
    named = _old_set(paths) if target.force else []
    in_the_way = [pair for pair in zip(drafts[1:], paths[1:], strict=True) if os.path.lexists(pair[1])]
    leftovers = [(draft, path) for draft, path in in_the_way if path not in named]
    for draft, path in leftovers:
        if not (found := _continuation(path)) or found != _continuation(draft):
            raise name_taken(path)
    for _, path in leftovers:
        report.warning("file.set-aside", f"an earlier {path} has been renamed to {set_aside(path)}")
    with ExitStack() as stack:
        for draft, path in zip(drafts, paths, strict=True):
            with open(draft, "rb") as finished:
                shutil.copyfileobj(finished, stack.enter_context(new_file(path, force=path in named)))
    if len(paths) > 1:
        report.warning("dtaus.continued", f"the file goes on in {', '.join(paths[1:])}; read it with --next")


def _old_set(paths: list[str]) -> list[str]:
    """The first of these images, and those that hold nothing but the rest of its one file."""
    following = list(takewhile(_continuation, paths[1:]))
    if following:
        with suppress(MediaError), sources.open(paths[0], next=following) as volume:
            return paths[: max((one.details.get("sections", 1) for one in volume.entries(measure=False)), default=1)]
    return paths[:1]


def _continuation(path: StrPath) -> tuple[str | None, str] | None:
    """The volume's id and its file's name, if it holds just one file, and only a part of that."""
    if os.path.isfile(path):
        with suppress(MediaError), sources.open(path) as volume:
            entries = volume.entries(measure=False)
            if len(entries) == 1 and any(".missing-" in finding.rule for finding in volume.notices):
                return volume.volume_id, entries[0].name
    return None
