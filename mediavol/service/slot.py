"""A source that a mount or server watches for a long time, while its media come and go."""

import time
from threading import Lock

from mediavol.media.errors import MediaError, NoMediumError
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume
from mediavol.service.sources import open_source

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
        """The volume that is there now. A new medium or a changed image is a new object."""
        with self._lock:
            if self._volume and (not self._volume.present() or self._volume.outdated()):
                self._drop()
                self._tried = min(self._tried, time.monotonic() - _RETRY)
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
