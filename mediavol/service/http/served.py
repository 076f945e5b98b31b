"""The sources that a server was started with. A request names a volume by its id, and never by a path."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from threading import Lock

from mediavol.media.errors import InvalidInputError, MediaError, NotFoundError, ReadOnlyError
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume
from mediavol.service.http.places import Device, Ids, Image, Offer, OpenVolumes, Place, gone
from mediavol.service.scan.walking import legible, walk


class ServedSources:
    """Raises at once if a source cannot be opened. An empty drive or reader is no error."""

    def __init__(self, sources: Sequence[str], options: OpenOptions) -> None:
        if options.next and (len(sources) > 1 or os.path.isdir(sources[0])):
            raise InvalidInputError("--next continues one image, so it takes exactly one SOURCE, and no folder")
        self.writable = options.writable
        self._options = options
        self._ids = Ids()
        self._volumes = OpenVolumes()
        self._lock = Lock()
        self._named: dict[str, Place] = {}
        self._folders: list[str] = []
        self._found: dict[str, Place] = {}
        self._homes: dict[str, Place] = {}
        try:
            for source in sources:
                self._add(source)
        except BaseException:
            self.close()
            raise

    def _add(self, source: str) -> None:
        path = os.path.realpath(source)
        if os.path.isdir(source):
            os.listdir(source)  # raises if it may not be read
            self._folders.append(path)
        elif os.path.isfile(source) and path not in self._named:
            name = legible(os.path.basename(source))
            image = self._named[path] = Image(os.path.abspath(source), name, self._options, self._ids, self._volumes)
            image.look()
            if image.trouble:
                raise image.trouble
        elif not os.path.isfile(source) and source not in self._named:
            self._named[source] = Device(source, self._options, self._ids)

    def refresh(self) -> tuple[list[Offer], list[tuple[str, MediaError]]]:
        """The volumes that are there now, and the sources that have none, each with the reason."""
        offers, troubles = [], []
        with self._lock:
            before, self._found = self._found, dict(self._search())
            for path in before.keys() - self._found.keys():
                before[path].close()
            places = [*self._named.values(), *self._found.values()]
        for place in places:
            place.look()
            offer, trouble = place.offer, place.trouble
            if offer:
                offers.append(offer)
                self._homes[offer.id] = place
            elif trouble:
                troubles.append((place.source, trouble))
        return offers, troubles

    def _search(self) -> Iterator[tuple[str, Place]]:
        for folder in self._folders:
            for path, _ in walk(folder, lambda *_: None, hidden=False):
                if path not in self._named:
                    name = legible(os.path.relpath(path, folder))
                    known = self._found.get(path)
                    yield path, known or Image(path, name, self._options, self._ids, self._volumes, found=True)

    def offer(self, id: str) -> Offer:
        place = self._home(id)
        place.look()
        offer = place.offer
        if not offer or offer.id != id:
            raise gone()
        return offer

    def reading(self, id: str) -> AbstractContextManager[Volume]:
        return self._home(id).reading(id)

    def writing(self, id: str) -> AbstractContextManager[Volume]:
        self.check_writable(id)
        return self._home(id).writing(id)

    def check_writable(self, id: str) -> None:
        if not self.writable:
            raise ReadOnlyError("this server only reads", hint="Start it with --rw.")
        if not self.offer(id).writable:
            raise ReadOnlyError("this volume cannot be changed")

    def _home(self, id: str) -> Place:
        if id not in self._homes:
            self.refresh()
        if id not in self._homes:
            raise NotFoundError(f"there is no volume {id!r}", hint="GET /api/volumes lists them.")
        return self._homes[id]

    def close(self) -> None:
        self._volumes.close()
        for place in self._named.values():
            with suppress(MediaError):  # a reader that has gone must not keep the others open
                place.close()
