"""Sources: opening, creating, converting and watching whatever they name."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from threading import Lock
from typing import IO, Literal, get_args

from mediavol.media.access import Access
from mediavol.media.driver import Medium, archive_kind, source_kind
from mediavol.media.errors import (
    InvalidInputError,
    MediaError,
    NoMediumError,
    NotFoundError,
    UnknownMediumError,
    from_os_error,
)
from mediavol.media.findings import Report
from mediavol.media.host.files import ImageFile, Source, StrPath, is_file, refuse_same
from mediavol.media.options import CreateOptions, OpenOptions, PinRequest, Purpose
from mediavol.media.volume import Volume
from mediavol.service import registry
from mediavol.service.pins import Pins


def open(
    source: StrPath | IO[bytes],
    mode: Literal["r", "w"] = "r",
    *,
    next: Iterable[StrPath | IO[bytes]] = (),
    capacity: int | None = None,
    codepage: str | None = None,
    container: str | None = None,
    recfm: str | None = None,
    lrecl: int | None = None,
    deep: bool = False,
    deleted: bool = False,
    rsh: str | None = None,
    auth: StrPath | None = None,
    purpose: Purpose = "read",
    ask_pin: Callable[[PinRequest], str | None] | None = None,
    can: str | None = None,
    short_apdus: bool = False,
    trace: Callable[[str], None] | None = None,
) -> Volume:
    """Open an image, drive, card or loose file. Mode ``"w"`` allows changes; it never empties the volume.

    With `deep`, a file that holds further files appears as a folder of them. `deleted` adds erased files.
    `container`, `recfm` and `lrecl` say what the medium does not tell.
    An open binary file is copied aside from where it stands, and can only be read.
    Without `ask_pin`, PINs come from MEDIAVOL_PIN and MEDIAVOL_AUTH_PIN. A PIN's last try is never used.
    `can` is the number printed on a contactless eGK, and takes the place of MEDIAVOL_CAN.
    """
    if mode not in ("r", "w"):
        raise InvalidInputError(f"the mode is 'r' or 'w', not {mode!r}")
    if purpose not in get_args(Purpose):
        raise InvalidInputError(f"the purpose is one of {', '.join(get_args(Purpose))}, not {purpose!r}")
    if lrecl is not None and lrecl < 1:
        raise InvalidInputError(f"a record length is at least 1, not {lrecl}")
    following = [next] if isinstance(next, str | os.PathLike) else next
    options = OpenOptions(
        writable=mode == "w",
        capacity=capacity,
        codepage=codepage,
        container=container,
        recfm=recfm,
        lrecl=lrecl,
        deep=deep,
        deleted=deleted,
        rsh=rsh,
        auth=os.fspath(auth) if auth else None,
        purpose=purpose,
        ask_pin=ask_pin or Pins(),
        can=can,
        short_apdus=short_apdus,
        trace=trace,
    )
    with ExitStack() as stack, _own_errors():
        first, *others = (_as_source(each, stack) for each in (source, *following))
        return open_source(first, replace(options, next=tuple(others)))


def _as_source(given: StrPath | IO[bytes], stack: ExitStack) -> Source:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    name = getattr(given, "name", None) or getattr(given, "path", None)
    return stack.enter_context(ImageFile.copied(given, name if isinstance(name, str) else "FILE"))


def open_source(source: Source, options: OpenOptions) -> Volume:
    options = replace(
        options,
        container=options.container and options.container.lower(),
        recfm=options.recfm and options.recfm.upper(),
    )
    paths = [os.path.abspath(each) for each in (source, *options.next) if isinstance(each, str) and is_file(each)]
    follows = options.follow and len(paths) == 1 + len(options.next)
    reopen = (lambda: _open_medium(paths[0], replace(options, next=tuple(paths[1:])))) if follows else None
    read = [*paths, os.path.abspath(options.auth)] if options.auth else paths
    return Volume(Access(_open_medium(source, options), reopen, options.progress, read))


def _open_medium(source: Source, options: OpenOptions) -> Medium:
    with _own_errors():
        if options.deep or any(map(source_kind, (source, *options.next))):
            from mediavol.media.archives import opening

            medium = opening.open_medium(source, options, _offer)
        else:
            medium = _offer(source, options)
        if medium is None:
            raise _unknown(str(source), "it is no image, drive, reader or regular file")
        if stated := bool(options.recfm or options.lrecl):
            from mediavol.service.stated import with_stated_records

            medium = with_stated_records(medium, options)
        _note_unused(medium, options)
        return medium if medium.recognised or stated else _noting_unknown(medium, options)


def _offer(source: Source, options: OpenOptions) -> Medium | None:
    return next(filter(None, (driver.open(source, options) for driver in registry.drivers())), None)


def _note_unused(medium: Medium, options: OpenOptions) -> None:
    for name in ("container", "recfm", "lrecl", "deleted"):
        if getattr(options, name) and name not in medium.heeds:
            medium.notices.warning("file.option-unused", f"--{name} has no effect on this source")


def _noting_unknown(medium: Medium, options: OpenOptions) -> Medium:
    """A loose file that no format knows may be an image that was not understood, and must not pass for its content."""
    from mediavol.media.formats.format import DataFile

    with ExitStack() as stack:
        volume = stack.enter_context(Volume(Access(medium)))
        file = DataFile(volume, volume.entries()[0].name)
        if not any(format.recognises(file) for format in registry.formats()):
            if options.container:
                message, hint = f"it does not open as {options.container!r}", "Leave out --container, or name another."
                raise UnknownMediumError(message, where=file.entry.name, hint=hint)
            message = "it was not understood: it is no image or format that mediavol knows, and is taken as one file"
            if kind := archive_kind(file.head):
                inside = (
                    f"nothing in this {kind} file could be opened" if options.deep else "--deep shows what it holds"
                )
                message = f"it is taken as one file; {inside}"
            volume.notices.about(file.entry.name).warning("file.unknown", message)
        stack.pop_all()
    return medium


def create(
    destination: StrPath,
    medium: str,
    *,
    volume_id: str | None = None,
    labels: str | None = None,
    owner: str | None = None,
    container: str | None = None,
    codepage: str | None = None,
    rsh: str | None = None,
    force: bool = False,
) -> None:
    """Make an empty volume. The destination's extension picks the container unless one is named."""
    options = CreateOptions(medium.lower(), volume_id, labels, owner, container, codepage, rsh, force)
    for driver in registry.drivers():
        if options.medium in driver.media:
            with _own_errors():
                return driver.create(os.fspath(destination), options)
    raise InvalidInputError(f"there is no medium {medium!r}", hint=f"Choose from {', '.join(media())}.")


def media() -> list[str]:
    """What `create` can make."""
    return [medium for driver in registry.drivers() for medium in driver.media]


def convert(
    source: StrPath,
    destination: StrPath,
    *,
    container: str | None = None,
    source_container: str | None = None,
    merge: Iterable[StrPath] = (),
    rsh: str | None = None,
    force: bool = False,
    progress: Callable[[int], None] = OpenOptions.progress,
) -> Report:
    """Copy a medium block for block or sector for sector. The report names damage and losses.

    `container` is the destination's. `merge` names further reads of the same diskette, to take sound sectors from.
    Without `force` it refuses to overwrite, and to lose what the destination cannot hold.
    """
    source, destination = os.fspath(source), os.fspath(destination)
    others = tuple(os.fspath(each) for each in ([merge] if isinstance(merge, str | os.PathLike) else merge))
    options = OpenOptions(
        container=source_container and source_container.lower(), merge=others, rsh=rsh, progress=progress
    )
    with _own_errors():
        refuse_same([source, *others], destination)
        with ExitStack() as stack:
            first: Source = source
            unpacking = Report()
            if any(map(source_kind, (source, *others))) and not _is_tar_diskette(source):
                from mediavol.media.archives.opening import unpack_sources

                (first, *merged), unpacking = unpack_sources((source, *others), options, _offer, stack)
                options = replace(options, merge=tuple(merged))
            for driver in registry.drivers():
                if driver.merges or not others:
                    report = driver.convert(first, destination, options, container=container, force=force)
                    if report is not None:
                        report.merge(unpacking)
                        return report
    if others:
        raise _unknown(source, "it is no diskette, so --merge does not apply")
    holds = ", nor does it hold just one" if source_kind(source) else ""
    raise _unknown(source, f"it is no tape or diskette{holds}")


def _is_tar_diskette(source: str) -> bool:
    """tar can write straight to a diskette. The image of that is copied as it is, whatever its files are."""
    from mediavol.media.disk.standards import BY_SIZE

    return source_kind(source) == "tar" and os.path.getsize(source) in BY_SIZE


def _unknown(source: str, message: str) -> Exception:
    if not os.path.exists(source):
        return NotFoundError("no such file or device", where=source)
    return UnknownMediumError(message, where=source)


@contextmanager
def _own_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise from_os_error(error) from error


_RETRY = 0.2  # seconds between two tries at an empty drive or reader


class Slot:
    """Each medium gets a volume of its own, so nothing that was cached outlives it.

    An empty drive or reader is no error. Any other failure to open is raised at first, and later kept
    in `trouble`, as when someone puts in a bank card.
    """

    def __init__(self, source: str, options: OpenOptions) -> None:
        self.source = source
        self.trouble: MediaError | None = None
        self._options = options
        self._lock = Lock()
        self._volume: Volume | None = None
        self._tried = time.monotonic()
        try:
            self._volume = open_source(source, options)
        except NoMediumError as error:
            self.trouble = error

    def current(self) -> Volume | None:
        """The volume that is there now. A new medium is a new object; the one before it is closed."""
        with self._lock:
            if self._volume and not self._volume.present():
                self._drop()
            if not self._volume and time.monotonic() - self._tried >= _RETRY:
                try:
                    self._volume, self.trouble = open_source(self.source, self._options), None
                except MediaError as error:
                    self.trouble = error
                self._tried = time.monotonic()
            return self._volume

    def close(self) -> None:
        with self._lock:
            self._drop()
            self._tried = float("inf")

    def _drop(self) -> None:
        volume, self._volume = self._volume, None
        if volume:
            volume.close()
