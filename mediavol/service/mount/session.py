"""One mount from start to end."""

import errno
import os
from collections.abc import Callable
from contextlib import closing
from typing import Any

from mediavol.media.errors import InvalidInputError, MediaError, NotEmptyError
from mediavol.media.findings import Finding
from mediavol.media.formats.spreadsheet import Dialect
from mediavol.media.options import OpenOptions
from mediavol.media.volume import access
from mediavol.service.decoding import one_line
from mediavol.service.mount.binding import load_binding, serve
from mediavol.service.mount.reading import Reading
from mediavol.service.mount.writing import Writing
from mediavol.service.sources import Slot


def mount(
    source: str,
    mountpoint: str,
    options: OpenOptions,
    dialect: Dialect,
    *,
    say: Callable[[str], None],
    ready: Callable[[], None],
) -> None:
    """Serve a source until a signal or an unmount. `say` gets each finding, and the reason for each refusal."""
    binding = load_binding()
    with closing(Slot(source, options)) as slot:
        _prepare(mountpoint)
        log = _Log(slot, say)
        if volume := slot.current():
            volume.entries(measure=False)
        log.log_findings()
        writing = Writing(slot, dialect, lambda: binding.fuse_get_context()[2]) if options.writable else None
        files = writing or Reading(slot, dialect)
        settled = os.path.isfile(source) and not options.writable and volume and not access(volume).medium.private
        serve(
            {name: log.guarded(name, getattr(files, name)) for name in files.OPERATIONS},
            os.path.abspath(mountpoint),
            ready,
            fsname="mediavol",
            subtype="mediavol",
            ro=not options.writable,
            **dict.fromkeys(("attr_timeout", "entry_timeout"), 1 if settled else 0),
        )
        for name in writing.unfinished() if writing else ():
            say(f"{name}: not written: it was still open when the mount ended")


def _prepare(mountpoint: str) -> None:
    try:
        os.makedirs(mountpoint, exist_ok=True)
        if os.listdir(mountpoint):
            raise NotEmptyError("the folder is not empty", where=mountpoint, hint="Mount on an empty folder.")
    except FileExistsError:
        raise InvalidInputError(
            "it is no folder",
            where=mountpoint,
            hint="If a mount was killed there, 'fusermount3 -u' clears it.",
        ) from None


class _Log:
    """A program sees only an errno, so the reason goes to whoever runs the mount."""

    def __init__(self, slot: Slot, say: Callable[[str], None]) -> None:
        self._slot = slot
        self._say = say
        self._volume: object = None
        self._told: set[Finding] = set()
        self._last = ""

    def guarded(self, name: str, operation: Callable[..., Any]) -> Callable[..., Any]:
        logs_findings = name in ("open", "flush", "fsync", "release", "readdir")

        def call(path: str | None, *arguments: Any) -> Any:
            try:
                return operation(path, *arguments)
            except MediaError as error:
                self._tell(_about(path, one_line(error)), repeat=name != "read")
                raise OSError(error.errno, error.message) from None
            except OSError:
                raise
            except Exception as error:
                self._tell(_about(path, f"internal error: {error!r}"))
                raise OSError(errno.EIO, "internal error") from None
            finally:
                if logs_findings:
                    self.log_findings()

        return call

    def log_findings(self) -> None:
        volume = self._slot.current()
        if volume is not self._volume:
            self._volume, self._told = volume, set()
        if self._slot.trouble:
            self._tell(one_line(self._slot.trouble), repeat=False)
        for finding in volume.notices if volume else ():
            if finding not in self._told:
                self._told.add(finding)
                self._tell(str(finding))

    def _tell(self, message: str, repeat: bool = True) -> None:
        if repeat or message != self._last:
            self._last = message
            self._say(message)


def _about(path: str | None, message: str) -> str:
    prefix = f"{path[1:]}: " if path and path != "/" else ""
    return prefix + message.removeprefix(prefix)
