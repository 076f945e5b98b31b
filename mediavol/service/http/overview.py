"""The condition of every served source, found out in the background."""

import os
from threading import Lock, Thread
from typing import Any, Literal

from mediavol.media.errors import DamagedError, MediaError, UnknownMediumError, UnsupportedError
from mediavol.media.findings import Finding
from mediavol.service.http.events import offer_json
from mediavol.service.http.places import Offer, Place
from mediavol.service.http.served import ServedSources
from mediavol.service.scan.result import Result
from mediavol.service.scan.walking import legible

Condition = Literal["ok", "damaged", "unknown", "unavailable", "unchecked", "pending"]

_PATIENCE = 0.5  # seconds that a request spends on opening images


class Survey:
    """Checks images one at a time, from the first request on. A card or a drive is never read unasked."""

    def __init__(self, served: ServedSources) -> None:
        self._served = served
        self._running = Lock()

    def overview(self) -> dict[str, Any]:
        sources = [self._describe(place) for place in self._served.places(_PATIENCE)]
        if any(source["condition"] == "pending" for source in sources) and self._running.acquire(blocking=False):
            Thread(target=self._check_all, daemon=True).start()
        return {"title": legible(os.path.basename(self._served.root)), "sources": sources}

    def _describe(self, place: Place) -> dict[str, Any]:
        folder, name = "", place.source
        if place.path:
            folder, _, name = legible(place.path[len(self._served.root) :].lstrip("/")).rpartition("/")
        condition, offer, trouble, result = _condition(place), place.offer, place.trouble, place.result
        reasons = [trouble, *(result.findings if result else ())]
        return {
            "folder": folder,
            "name": name,
            "condition": condition,
            "errors": result.errors if result else 0,
            "warnings": result.warnings if result else 0,
            "message": next((reason.message for reason in reasons if reason), None),
            "volume": offer and offer_json(offer),
        }

    def _check_all(self) -> None:
        try:
            for place in self._served.places():
                if (offer := place.offer) and _condition(place) == "pending" and not self._served.closed:
                    self._check(place, offer)
        finally:
            self._running.release()

    def _check(self, place: Place, offer: Offer) -> None:
        try:
            self._served.check(offer.id)
        except Exception as error:  # one bad image must not end the survey
            message = error.message if isinstance(error, MediaError) else f"internal error: {error!r}"
            findings = (Finding("error", "scan.unreadable", message),)
            unknown, damaged = isinstance(error, UnknownMediumError), isinstance(error, DamagedError)
            place.judge(offer, Result("unknown" if unknown else "damaged" if damaged else "failed", findings=findings))


def _condition(place: Place) -> Condition:
    offer, trouble, result = place.offer, place.trouble, place.result
    if not place.seen:
        return "pending"
    if isinstance(trouble, DamagedError) or (result and result.status == "damaged"):
        return "damaged"
    if trouble:
        return "unknown" if place.path and isinstance(trouble, UnknownMediumError | UnsupportedError) else "unavailable"
    if not offer or (result and result.status == "unknown"):
        return "unknown"
    if offer.private or (result and result.status == "failed"):
        return "unchecked"
    return "ok" if result else "unchecked" if offer.removable else "pending"
