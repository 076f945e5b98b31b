"""Server-sent events for volumes that come, change and go."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import asdict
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
    return {**asdict(offer), "links": links}


async def watch(served: ServedSources, before: list[Offer], stopping: Callable[[], bool]) -> AsyncIterator[str]:
    yield "retry: 1000\n\n"
    spoke, pause = time.monotonic(), _PAUSE
    while not stopping():
        await asyncio.sleep(pause)
        start = time.monotonic()
        now, _ = await run_in_threadpool(served.refresh)
        pause = min(max(_PAUSE, 10 * (time.monotonic() - start)), _LONGEST_PAUSE)  # a large folder is walked less often
        news = "".join(
            f"event: {kind}\ndata: {json.dumps(offer_json(offer))}\n\n" for kind, offer in _news(before, now)
        )
        before = now
        if news or start - spoke > _KEEP_ALIVE:
            yield news or ":\n\n"
            spoke = start


def _news(before: list[Offer], now: list[Offer]) -> Iterator[tuple[str, Offer]]:
    old, new = ({offer.id: offer for offer in offers} for offers in (before, now))
    yield from (("removed", offer) for id, offer in old.items() if id not in new)
    for id, offer in new.items():
        if offer != old.get(id):
            yield "changed" if id in old else "inserted", offer
