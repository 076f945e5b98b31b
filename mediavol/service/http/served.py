"""The sources that a server was started with. A request names a volume by its id, and never by a path."""

import math
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

from mediavol.media.errors import InvalidInputError, MediaError, NotFoundError, ReadOnlyError
from mediavol.media.findings import Report
from mediavol.media.formats.format import FormatOptions
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume, access
from mediavol.service.decoding import check_volume
from mediavol.service.http.places import Device, Image, Offer, Place, Shared, gone
from mediavol.service.scan.lookup import Lookup, read_catalogue
from mediavol.service.scan.result import Result
from mediavol.service.scan.walking import Stamp, legible, walk


class ServedSources:
    """Raises at once if a source cannot be opened. An empty drive or reader is no error."""

    def __init__(self, sources: Sequence[str], options: OpenOptions, catalogue: str | None = None) -> None:
        if options.next and (len(sources) > 1 or os.path.isdir(sources[0])):
            raise InvalidInputError("--next continues one image, so it takes exactly one SOURCE, and no folder")
        self.writable = options.writable
        self.closed = False
        self._shared = Shared(options, read_catalogue(catalogue) if catalogue else Lookup({}))
        self._catalogue = catalogue and os.path.realpath(catalogue)
        self._lock = Lock()
        self._named: dict[str, Place] = {}
        self._folders: list[str] = []
        self._found: dict[str, Image] = {}
        self._homes: dict[str, Place] = {}
        self._checked: WeakKeyDictionary[Volume, tuple[Report, dict[str, str]]] = WeakKeyDictionary()
        try:
            for source in sources:
                self._add(source)
        except BaseException:
            self.close()
            raise
        homes = [*self._folders, *(os.path.dirname(place.path) for place in self._named.values() if place.path)]
        self.root = os.path.commonpath(homes or ["/"])
        """The innermost folder that holds all images."""

    def _add(self, source: str) -> None:
        path = os.path.realpath(source)
        if os.path.isdir(source):
            os.listdir(source)  # raises if it may not be read
            self._folders.append(path)
        elif os.path.isfile(source) and path not in self._named:
            image = self._named[path] = Image(os.path.abspath(source), legible(os.path.basename(source)), self._shared)
            image.look()
            if image.trouble:
                raise image.trouble
        elif not os.path.isfile(source) and source not in self._named:
            self._named[source] = Device(source, self._shared)

    def places(self, patience: float = math.inf) -> list[Place]:
        """Every source as it is now. After so many seconds, images that have never been seen are left for later."""
        with self._lock:
            found = list(self._search())
            before, self._found = self._found, {image.path: image for image, _ in found}
            for path in before.keys() - self._found.keys():
                before[path].close()
            places = [*self._named.values(), *self._found.values()]
        end = time.monotonic() + patience
        for place in *self._named.values(), *(image for image, stamp in found if not image.is_as(stamp)):
            if place.seen or time.monotonic() < end:
                place.look()
        self._homes.update((offer.id, place) for place in places if (offer := place.offer))
        return places

    def refresh(self) -> tuple[list[Offer], list[tuple[str, MediaError]]]:
        """The volumes that are there now, and the sources that have none, each with the reason."""
        places = self.places()
        offers = [offer for place in places if (offer := place.offer)]
        return offers, [(place.source, trouble) for place in places if (trouble := place.trouble)]

    def _search(self) -> Iterator[tuple[Image, Stamp]]:
        met = {*self._named, self._catalogue}
        for folder in self._folders:
            for path, stamp in walk(folder, lambda *_: None, hidden=False):
                if path not in met:
                    met.add(path)
                    name = path[len(folder) :].lstrip("/")
                    yield self._found.get(path) or Image(path, legible(name), self._shared, found=True), stamp

    def check(self, id: str) -> dict[str, Any]:
        """As ``check --json``. It reads every file, so on a private volume it may send a PIN."""
        offer = self.offer(id)
        with self.reading(id) as volume:
            if not (checked := self._checked.get(volume)):
                checked = check_volume(volume, FormatOptions())
                if not (access(volume).medium.private or volume.writable):  # these change while they are open
                    self._checked[volume] = checked
        report, formats = checked
        errors, warnings = report.count("error"), report.count("warning")
        if not offer.private:  # what is locked has not been checked
            self._home(id).judge(offer, Result("damaged" if errors else "ok", errors=errors, warnings=warnings))
        return {**report.to_json(), "formats": formats}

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
        self.closed = True
        self._shared.volumes.close()
        for place in self._named.values():
            with suppress(MediaError):  # a reader that has gone must not keep the others open
                place.close()
