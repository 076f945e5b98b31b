"""Server-sent events for volumes that come, change and go."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Iterator
from typing import Any

from starlette.concurrency import run_in_threadpool

from mediavol.service.http.places import Offer
from mediavol.service.http.served import ServedSources

_PAUSE = 0.25
_LONGEST_PAUSE = 5.0
_KEEP_ALIVE = 15.0


def offer_json(offer: Offer) -> dict[str, Any]:
    url = f"/api/volumes/{offer.id}"
    links = {"self": url, **{route: f"{url}/{route}" for route in ("files", "records", "findings", "picture")}}
    return {**vars(offer), "links": links}


class Watcher:
    """Looks at the sources once for all who listen, and at a large folder less often."""

    def __init__(self, served: ServedSources) -> None:
        self._served = served
        self._lock = asyncio.Lock()
        self._offers: list[Offer] = []
        self._looked = self._due = 0.0

    async def events(self, before: list[Offer], stopping: Callable[[], bool]) -> AsyncIterator[str]:
        spoke = known = time.monotonic()
        yield "retry: 1000\n\n"
        while not stopping():
            await asyncio.sleep(_PAUSE)
            await self._look_if_due()
            news = ""
            if self._looked > known:
                now, known = self._offers, self._looked
                changes = _news(before, now) if now != before else ()
                news = "".join(f"event: {kind}\ndata: {json.dumps(offer_json(offer))}\n\n" for kind, offer in changes)
                before = now
            if news or time.monotonic() - spoke > _KEEP_ALIVE:
                yield news or ":\n\n"
                spoke = time.monotonic()

    async def _look_if_due(self) -> None:
        async with self._lock:
            if (start := time.monotonic()) >= self._due:
                self._offers, self._looked = (await run_in_threadpool(self._served.refresh))[0], start
                self._due = start + min(max(_PAUSE, 10 * (time.monotonic() - start)), _LONGEST_PAUSE)


def _news(before: list[Offer], now: list[Offer]) -> Iterator[tuple[str, Offer]]:
    old, new = ({offer.id: offer for offer in offers} for offers in (before, now))
    yield from (("removed", offer) for id, offer in old.items() if id not in new)
    for id, offer in new.items():
        if offer != old.get(id):
            yield "changed" if id in old else "inserted", offer
