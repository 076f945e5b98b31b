"""Tape drives, local (st) and remote (rmt): telling their names, and opening them."""

import errno
import os
import stat
from typing import TYPE_CHECKING

from mediavol.media.errors import NoMediumError, ReadOnlyError, from_os_error
from mediavol.media.host.files import Source

if TYPE_CHECKING:
    from mediavol.media.tape.drives.drive import Drive

_ST_MAJOR = 9


def is_drive(source: Source) -> bool:
    if not isinstance(source, str):
        return False
    if not os.path.exists(source):
        return source.startswith("rmt:")
    status = os.stat(source)
    return stat.S_ISCHR(status.st_mode) and os.major(status.st_rdev) == _ST_MAJOR


def open_drive(source: str, rsh: str | None, *, writable: bool) -> "Drive":
    from mediavol.media.tape.drives.drive import Drive
    from mediavol.media.tape.drives.rmt import RmtPort
    from mediavol.media.tape.drives.st import StPort

    flags = os.O_RDWR if writable else os.O_RDONLY
    try:
        port = RmtPort(source, rsh, flags) if source.startswith("rmt:") else StPort(source, flags)
    except OSError as error:
        if error.errno == errno.EROFS:
            raise ReadOnlyError("the tape is write-protected", where=source) from error
        if error.errno == errno.ENOMEDIUM:
            raise NoMediumError("there is no tape in the drive", where=source, hint="Put one in.") from error
        raise from_os_error(error, source) from error
    return Drive(port, source, writable)
