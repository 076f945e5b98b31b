"""Where a served volume comes from: an image file, or a drive or reader."""

import errno
import os
import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from threading import Lock, RLock

from mediavol.media.errors import BusyError, MediaError, NoMediumError, from_os_error
from mediavol.media.formats.format import DataFile
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume, access
from mediavol.service.decoding import identify
from mediavol.service.http.pool import OpenVolumes
from mediavol.service.scan.lookup import Lookup
from mediavol.service.scan.result import Result
from mediavol.service.scan.walking import Stamp
from mediavol.service.sources import Slot, open_source

State = tuple[tuple[int, Stamp], ...]
"""The inode and stamp of each file of a volume."""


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


@dataclass
class Shared:
    """What all places of one server share."""

    options: OpenOptions
    catalogue: Lookup
    ids: Ids = field(default_factory=Ids)
    volumes: OpenVolumes = field(default_factory=OpenVolumes)
    kinds: dict[str | None, Offer] = field(default_factory=dict)
    """An offer for each medium met so far. It tells what a catalogue does not, such as whether it is private."""


class Place(ABC):
    """`offer` and `trouble` are as the last `look` found them. `result` is the verdict of a check or a catalogue."""

    path: str | None = None

    def __init__(self, source: str, ids: Ids) -> None:
        self.source = source
        self.seen = False
        self.offer: Offer | None = None
        self.trouble: MediaError | None = None
        self.result: Result | None = None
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

    def judge(self, offer: Offer, result: Result) -> None:
        """Keep a check's result, unless the volume has changed since it was so offered."""
        with self._lock:
            if self.offer == offer and not (self.result and self.result.status == "damaged"):  # a scan knows of rot
                self.result = result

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

    def __init__(self, source: str, shared: Shared) -> None:
        super().__init__(source, shared.ids)
        self._slot = Slot(source, shared.options)
        self._volume: Volume | None = None

    def look(self) -> None:
        with self._lock:
            try:
                volume = self._slot.current()
                self.trouble = None if volume else self._slot.trouble
            except MediaError as error:  # a reader that was unplugged may fail even to be closed
                volume, self.trouble = None, error
            if volume is not self._volume:
                self._volume, self.offer, self.result = volume, None, None
                if volume:
                    id = self._ids.claim(self.source, random=True)
                    self.offer = self._describe(id, volume, removable=True, writable=volume.writable)
            self.seen = True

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
            self.result = None

    def close(self) -> None:
        self._slot.close()


class Image(Place):
    """A file. It is open for writing, and so locked, only during a change.

    One that was `found` in a folder is offered only if mediavol knows what it is, and never through a link.
    """

    path: str

    def __init__(self, path: str, source: str, shared: Shared, *, found: bool = False) -> None:
        super().__init__(source, shared.ids)
        self.path = path
        self._shared, self._options, self._volumes = shared, shared.options, shared.volumes
        self._found = found
        self._state: State | None = None
        self._last: Offer | None = None

    def look(self, *, own_change: bool = False) -> None:
        with self._lock:
            try:
                state = self._current_state()
                if state != self._state:
                    self.close()
                    self._state, self.result = state, None
                    self.offer, self.trouble = self._offered(self._examine(state), own_change), None
                    self._last = self.offer or self._last
            except Exception as error:  # one bad image must not take the list of volumes with it
                self.offer, self.trouble = None, _as_trouble(error)
                if isinstance(error, OSError | BusyError):
                    self.close()
                    self._state = None
            self.seen = True

    def is_as(self, stamp: Stamp) -> bool:
        """Whether the last look found it with this stamp, which spares another."""
        return self._state is not None and self.seen and self._state[0][1] == stamp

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

    def _current_state(self) -> State:
        if self._found and (os.path.realpath(self.path) != self.path or not os.path.isfile(self.path)):
            raise FileNotFoundError(errno.ENOENT, "it is no longer a file of the folder")
        statuses = [
            os.stat(self.path),
            *(os.stat(path) for path in map(str, self._options.next) if os.path.isfile(path)),
        ]
        return tuple((status.st_ino, Stamp.of(status)) for status in statuses)

    def _borrow(self) -> AbstractContextManager[Volume]:
        return self._volumes.borrow((self, self._state), lambda: self._open(writable=False))

    def _open(self, *, writable: bool) -> Volume:
        with ExitStack() as stack:
            volume = stack.enter_context(
                open_source(self.path, replace(self._options, writable=writable, follow=False))
            )
            if self._current_state() != self._state:
                raise BusyError("the image is being changed", where=self.source, hint="Try again.")
            stack.pop_all()
        return volume

    def _examine(self, state: State) -> Offer | None:
        """An offer that has no id yet. The image is opened unless the catalogue has it as it is."""
        if len(state) == 1 and (result := self._shared.catalogue.result(os.path.realpath(self.path), state[0][1])):
            like = self._shared.kinds.get(result.medium)
            if result.status != "unknown":
                self.result = result
            elif self._found and not (result.medium or self._options.deep or self._options.container):
                return None
            if self._found and self.result and result.container and like and not like.private:
                return replace(like, source=self.source, container=result.container, volume_id=result.volume_id)
        with self._borrow() as volume:
            if self._found and not _is_known(volume):
                return None
            offer = self._describe(
                "", volume, removable=False, writable=self._options.writable and not self._options.deep
            )
        self._shared.kinds[offer.medium] = offer
        return offer

    def _offered(self, offer: Offer | None, own_change: bool) -> Offer | None:
        if not offer:
            return None
        last = self._last
        # A private image that someone else has changed may be another person's by now.
        if last and (not (last.private or offer.private) or (own_change and last.volume_id == offer.volume_id)):
            return replace(offer, id=last.id, revision=last.revision + 1)
        return replace(offer, id=self._ids.claim(self.source))


def _is_known(volume: Volume) -> bool:
    return access(volume).medium.recognised or any(identify(DataFile(volume, entry.name)) for entry in volume.entries())


def _as_trouble(error: Exception) -> MediaError:
    if isinstance(error, OSError):
        return from_os_error(error)
    return error if isinstance(error, MediaError) else MediaError(f"internal error: {error!r}")
