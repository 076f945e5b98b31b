"""The volumes that a server keeps open between requests."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from threading import Lock

from mediavol.media.volume import Volume

KEPT_OPEN = 16


class OpenVolumes:
    """A volume is closed when it is no longer kept and its last borrower has returned it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._kept: dict[Hashable, Volume] = {}  # the longest unused comes first
        self._borrowed: Counter[Volume] = Counter()

    @contextmanager
    def borrow(self, key: Hashable, open: Callable[[], Volume]) -> Iterator[Volume]:
        with self._lock:
            volume = self._kept.pop(key, None)
            if volume:
                self._lend(key, volume)
        if not volume:
            volume = open()
            with self._lock:
                self._drop(key)
                self._lend(key, volume)
        try:
            yield volume
        finally:
            with self._lock:
                self._borrowed -= Counter([volume])
                self._close_if_unused(volume)

    def discard(self, key: Hashable) -> None:
        with self._lock:
            self._drop(key)

    def close(self) -> None:
        """Borrowed volumes too, which ends the work on them."""
        with self._lock:
            volumes = {*self._kept.values(), *self._borrowed}
            self._kept.clear()
        for volume in volumes:
            volume.close()

    def _lend(self, key: Hashable, volume: Volume) -> None:
        self._borrowed[volume] += 1
        self._kept[key] = volume
        if len(self._kept) > KEPT_OPEN:
            self._drop(next(iter(self._kept)))

    def _drop(self, key: Hashable) -> None:
        if volume := self._kept.pop(key, None):
            self._close_if_unused(volume)

    def _close_if_unused(self, volume: Volume) -> None:
        if volume not in self._borrowed and volume not in self._kept.values():
            volume.close()
