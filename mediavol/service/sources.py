"""Source strings: opening, creating and converting whatever they name."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal, get_args

from mediavol.media.errors import InvalidInputError, NotFoundError, UnknownMediumError, from_os_error
from mediavol.media.findings import Report
from mediavol.media.host.files import StrPath, refuse_same
from mediavol.media.options import CreateOptions, OpenOptions, PinRequest, Purpose
from mediavol.media.volume import Volume
from mediavol.service import registry
from mediavol.service.pins import Pins


def open(
    source: StrPath,
    mode: Literal["r", "w"] = "r",
    *,
    next: Iterable[StrPath] = (),
    capacity: int | None = None,
    codepage: str | None = None,
    rsh: str | None = None,
    auth: StrPath | None = None,
    purpose: Purpose = "read",
    ask_pin: Callable[[PinRequest], str | None] | None = None,
    trace: Callable[[str], None] | None = None,
) -> Volume:
    """Open an image, drive, card or loose file. Mode ``"w"`` allows changes; it never empties the volume.

    Without `ask_pin`, PINs come from MEDIAVOL_PIN and MEDIAVOL_AUTH_PIN. A PIN's last try is never used.
    """
    if mode not in ("r", "w"):
        raise InvalidInputError(f"the mode is 'r' or 'w', not {mode!r}")
    if purpose not in get_args(Purpose):
        raise InvalidInputError(f"the purpose is one of {', '.join(get_args(Purpose))}, not {purpose!r}")
    following = [next] if isinstance(next, str | os.PathLike) else next
    options = OpenOptions(
        writable=mode == "w",
        next=tuple(os.fspath(path) for path in following),
        capacity=capacity,
        codepage=codepage,
        rsh=rsh,
        auth=os.fspath(auth) if auth else None,
        purpose=purpose,
        ask_pin=ask_pin or Pins(),
        trace=trace,
    )
    return open_source(os.fspath(source), options)


def open_source(source: str, options: OpenOptions) -> Volume:
    with _own_errors():
        for driver in registry.drivers():
            if volume := driver.open(source, options):
                return volume if volume.recognised else _noting_unknown(volume)
    raise _unknown(source, "it is no image, drive, reader or regular file")


def _noting_unknown(volume: Volume) -> Volume:
    """A loose file that no format knows may be an image that was not understood, and must not pass for its content."""
    from mediavol.media.formats.format import DataFile

    with ExitStack() as stack:
        stack.push(volume)
        file = DataFile(volume, volume.entries()[0].name)
        if not any(format.recognises(file) for format in registry.formats()):
            message = "it was not understood: it is no image or format that mediavol knows, and is taken as one file"
            volume.notices.about(file.entry.name).warning("file.unknown", message)
        stack.pop_all()
    return volume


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
    rsh: str | None = None,
    force: bool = False,
    progress: Callable[[int], None] = OpenOptions.progress,
) -> Report:
    """Copy a medium block for block or sector for sector. The report names damage and losses.

    Without `force` it refuses to overwrite, and to lose what the destination cannot hold.
    """
    source, destination = os.fspath(source), os.fspath(destination)
    options = OpenOptions(rsh=rsh, progress=progress)
    with _own_errors():
        refuse_same([source], destination)
        for driver in registry.drivers():
            report = driver.convert(source, destination, options, container=container, force=force)
            if report is not None:
                return report
    raise _unknown(source, "it is no tape or diskette")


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
