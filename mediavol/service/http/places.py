"""Where a served volume comes from: an image file, or a drive or reader."""

import errno
import os
import re
import secrets
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from threading import Lock, RLock

from mediavol.media.errors import BusyError, MediaError, NoMediumError, from_os_error
from mediavol.media.formats.format import DataFile
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume, access
from mediavol.service.decoding import identify
from mediavol.service.scan.walking import Stamp
from mediavol.service.sources import Slot, open_source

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


@dataclass(frozen=True)
class Offer:
    """A volume that is being served. `revision` grows with each change to it."""

    id: str
    source: str
    medium: str
    container: str
    volume_id: str | None
    private: bool
    removable: bool
    writable: bool
    revision: int = 0


class Ids:
    """Gives out ids that need no quoting in a URL, and never the same one twice."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._given: set[str] = set()

    def claim(self, name: str, *, random: bool = False) -> str:
        base = re.sub(r"[^A-Za-z0-9._]+", "-", name.replace("..", "-")).strip("-.")[-80:] or "volume"
        with self._lock:
            id, number = base, 1
            while id in self._given or (random and id == base):
                number += 1
                id = f"{base}-{secrets.token_hex(4)}" if random else f"{base}~{number}"
            self._given.add(id)
        return id


class Place(ABC):
    """`offer` and `trouble` are as the last `look` found them."""

    def __init__(self, source: str, ids: Ids) -> None:
        self.source = source
        self.offer: Offer | None = None
        self.trouble: MediaError | None = None
        self._ids = ids
        self._lock = RLock()

    @abstractmethod
    def look(self) -> None: ...

    @abstractmethod
    def reading(self, id: str) -> AbstractContextManager[Volume]:
        """The volume of that id, or NoMediumError if it has left, even if another has taken its place."""

    @abstractmethod
    def writing(self, id: str) -> AbstractContextManager[Volume]: ...

    @abstractmethod
    def close(self) -> None: ...

    def _insist(self, id: str) -> None:
        self.look()
        if not self.offer or self.offer.id != id:
            raise gone()

    def _describe(self, id: str, volume: Volume, *, removable: bool, writable: bool) -> Offer:
        facts = volume.medium, volume.container, volume.volume_id, access(volume).medium.private
        return Offer(id, self.source, *facts, removable, writable and access(volume).medium.recognised)


def gone() -> NoMediumError:
    return NoMediumError("this volume is no longer there", hint="GET /api/volumes lists those that are.")


class Device(Place):
    """A drive or reader. Each medium that is put in gets a new id."""

    def __init__(self, source: str, options: OpenOptions, ids: Ids) -> None:
        super().__init__(source, ids)
        self._slot = Slot(source, options)
        self._volume: Volume | None = None

    def look(self) -> None:
        with self._lock:
            try:
                volume = self._slot.current()
                self.trouble = None if volume else self._slot.trouble
            except MediaError as error:  # a reader that was unplugged may fail even to be closed
                volume, self.trouble = None, error
            if volume is not self._volume:
                self._volume, self.offer = volume, None
                if volume:
                    id = self._ids.claim(self.source, random=True)
                    self.offer = self._describe(id, volume, removable=True, writable=volume.writable)

    @contextmanager
    def reading(self, id: str) -> Iterator[Volume]:
        with self._lock:
            self._insist(id)
            volume = self._volume
        assert volume
        try:
            yield volume
        except MediaError:
            self._insist(id)  # if the medium has left meanwhile, that is the reason
            raise

    @contextmanager
    def writing(self, id: str) -> Iterator[Volume]:
        with self.reading(id) as volume:
            yield volume
        with self._lock:
            self.offer = self.offer and replace(self.offer, revision=self.offer.revision + 1)

    def close(self) -> None:
        self._slot.close()


class Image(Place):
    """A file. It is open for writing, and so locked, only during a change.

    One that was `found` in a folder is offered only if mediavol knows what it is, and never through a link.
    """

    def __init__(
        self, path: str, source: str, options: OpenOptions, ids: Ids, volumes: OpenVolumes, *, found: bool = False
    ) -> None:
        super().__init__(source, ids)
        self._path = path
        self._options = options
        self._volumes = volumes
        self._found = found
        self._state: object = None
        self._last: Offer | None = None

    def look(self, *, own_change: bool = False) -> None:
        with self._lock:
            try:
                state = self._current_state()
                if state != self._state:
                    self.close()
                    self._state = state
                    self.offer, self.trouble = self._examine(own_change), None
                    self._last = self.offer or self._last
            except Exception as error:  # one bad image must not take the list of volumes with it
                self.offer, self.trouble = None, _as_trouble(error)
                if isinstance(error, OSError | BusyError):
                    self.close()
                    self._state = None

    @contextmanager
    def reading(self, id: str) -> Iterator[Volume]:
        with ExitStack() as stack:
            with self._lock:
                self._insist(id)
                volume = stack.enter_context(self._borrow())
            yield volume

    @contextmanager
    def writing(self, id: str) -> Iterator[Volume]:
        with self._lock:
            self._insist(id)
            volume = self._open(writable=True)
            try:
                with volume:
                    yield volume
            finally:
                self.look(own_change=True)

    def close(self) -> None:
        self._volumes.discard((self, self._state))

    def _current_state(self) -> object:
        if self._found and (os.path.realpath(self._path) != self._path or not os.path.isfile(self._path)):
            raise FileNotFoundError(errno.ENOENT, "it is no longer a file of the folder")
        statuses = [
            os.stat(self._path),
            *(os.stat(path) for path in map(str, self._options.next) if os.path.isfile(path)),
        ]
        return tuple((status.st_ino, Stamp.of(status)) for status in statuses)

    def _borrow(self) -> AbstractContextManager[Volume]:
        return self._volumes.borrow((self, self._state), lambda: self._open(writable=False))

    def _open(self, *, writable: bool) -> Volume:
        with ExitStack() as stack:
            volume = stack.enter_context(
                open_source(self._path, replace(self._options, writable=writable, follow=False))
            )
            if self._current_state() != self._state:
                raise BusyError("the image is being changed", where=self.source, hint="Try again.")
            stack.pop_all()
        return volume

    def _examine(self, own_change: bool) -> Offer | None:
        with self._borrow() as volume:
            if self._found and not _is_known(volume):
                return None
            last = self._last
            # A private image that someone else has changed may be another person's by now.
            same = last and (
                not (last.private or access(volume).medium.private)
                or (own_change and last.volume_id == volume.volume_id)
            )
            id = last.id if last and same else self._ids.claim(self.source)
            offer = self._describe(id, volume, removable=False, writable=self._options.writable)
        return replace(offer, revision=last.revision + 1) if last and same else offer


def _is_known(volume: Volume) -> bool:
    return access(volume).medium.recognised or any(identify(DataFile(volume, entry.name)) for entry in volume.entries())


def _as_trouble(error: Exception) -> MediaError:
    if isinstance(error, OSError):
        return from_os_error(error)
    return error if isinstance(error, MediaError) else MediaError(f"internal error: {error!r}")
