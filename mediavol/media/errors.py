"""Every failure that mediavol reports. The class says what kind it is; a mount passes on its errno."""

import errno as codes
from collections.abc import Sequence
from typing import ClassVar

from mediavol.media.findings import Finding, Report


class MediaError(Exception):
    """What went wrong, where on the medium, and what to do about it.

    Where an input is refused for its faults, `findings` lists them, the errors first.
    """

    errno: ClassVar[int] = codes.EIO

    def __init__(
        self, message: str, *, where: str | None = None, hint: str | None = None, findings: Sequence[Finding] = ()
    ) -> None:
        super().__init__(message)
        self.message = message
        self.where = where
        self.hint = hint
        self.findings = list(findings)

    def __str__(self) -> str:
        text = f"{self.where}: {self.message}" if self.where else self.message
        return "\n".join(filter(None, (text, *map(str, self.findings[:1]), self.hint)))


class DamagedError(MediaError):
    """The data is not whole. This is the one error that ends a command with status 1, not 2."""


class DeviceError(MediaError):
    """A drive, reader or card failed or went away."""


class NoMediumError(DeviceError):
    """The drive or reader is empty, or its medium has been taken out."""


class UnknownMediumError(MediaError):
    """No driver or format knows this content."""

    errno = codes.EINVAL


class NotFoundError(MediaError):
    """There is no such source or file, or the file's place on the medium holds nothing."""

    errno = codes.ENOENT


class ExistsError(MediaError):
    """Something would be overwritten."""

    errno = codes.EEXIST


class NotEmptyError(MediaError):
    """A directory still holds files."""

    errno = codes.ENOTEMPTY


class ReadOnlyError(MediaError):
    """The medium is write-protected, or was opened for reading."""

    errno = codes.EROFS


class NoSpaceError(MediaError):
    """The medium, or its directory, is full."""

    errno = codes.ENOSPC


class AccessDeniedError(MediaError):
    """The medium protects the file: an access rule, a PIN, an expiry date."""

    errno = codes.EACCES


class BusyError(MediaError):
    """Another program is using the medium."""

    errno = codes.EBUSY


class ChangedError(BusyError):
    """What was being read has been changed, so the rest would not belong to the start."""

    errno = codes.EIO


class InvalidInputError(MediaError):
    """A name, option or value that the medium or format cannot take."""

    errno = codes.EINVAL


class UnsupportedError(MediaError):
    """The medium has no such operation, or the machine lacks what it needs."""

    errno = codes.EINVAL


class LimitError(MediaError):
    """The input is past one of the documented limits."""

    errno = codes.EFBIG


def refuse(
    report: Report, outcome: str = "nothing was written", subject: str = "the input", hint: str | None = None
) -> None:
    """Raise if the report has an error, for input that is taken whole or not at all."""
    if errors := report.count("error"):
        message = f"{outcome}: {subject} has {errors} error{'s' * (errors > 1)}"
        raise InvalidInputError(message, hint=hint, findings=sorted(report, key=lambda one: one.severity != "error"))


_BY_ERRNO: dict[int | None, type[MediaError]] = {
    codes.ENOENT: NotFoundError,
    codes.ENOTDIR: NotFoundError,
    codes.EEXIST: ExistsError,
    codes.EROFS: ReadOnlyError,
    codes.ENOSPC: NoSpaceError,
    codes.EDQUOT: NoSpaceError,
    codes.EFBIG: NoSpaceError,
    codes.EACCES: AccessDeniedError,
    codes.EPERM: AccessDeniedError,
    codes.EBUSY: BusyError,
    codes.EISDIR: InvalidInputError,
    codes.ENAMETOOLONG: InvalidInputError,
    getattr(codes, "ENOMEDIUM", codes.ENXIO): NoMediumError,
}


def from_os_error(error: OSError, where: object = None) -> MediaError:
    """The operating system's error as one of ours; `where` stands in for the file name that it carries."""
    place = where or error.filename
    kind = _BY_ERRNO.get(error.errno, DeviceError)
    return kind(error.strerror or str(error), where=str(place) if place else None)
