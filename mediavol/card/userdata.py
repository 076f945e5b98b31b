"""Where the things are kept that a user's cards need from one run to the next."""

import os
from pathlib import Path

from mediavol.media.errors import from_os_error
from mediavol.media.host.files import new_file


def data_folder() -> Path:
    """``$XDG_DATA_HOME/mediavol``. It need not exist. A relative value does not count, as the XDG standard says."""
    base = os.environ.get("XDG_DATA_HOME", "")
    return Path(base if os.path.isabs(base) else os.path.expanduser("~/.local/share"), "mediavol")


def keep(path: Path, data: bytes) -> None:
    """Write a file in there, whole or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise from_os_error(error, path.parent) from error
    with new_file(path, force=True) as file:
        file.write(data)
