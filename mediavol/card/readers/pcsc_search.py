"""Finding a card among the PC/SC readers, while asking each card as little as possible."""

import time
from contextlib import closing
from dataclasses import dataclass
from threading import Lock
from weakref import WeakKeyDictionary

from mediavol.card.connection import CardResetError
from mediavol.card.identify import CardKind, card_kind
from mediavol.card.readers.pcsc import PcscCard
from mediavol.card.readers.roles import FOUND, WANTED, Role, fits, no_card, wrong_card
from mediavol.card.readers.scard import Context, Reader
from mediavol.media.errors import (
    AccessDeniedError,
    InvalidInputError,
    MediaError,
    NoMediumError,
    NotFoundError,
)

_FRESH = 2.0  # seconds; after a longer pause a reader may have been plugged in again, and count its cards anew


@dataclass(frozen=True)
class Sighting:
    reader: Reader
    kind: CardKind | None = None
    trouble: MediaError | None = None
    """Why the card could not be asked."""


class _Memory:
    """The kinds of the cards that we use or keep seeing. Asking one again would change its selection."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._used: WeakKeyDictionary[PcscCard, Sighting] = WeakKeyDictionary()
        self._seen: dict[str, tuple[Sighting, float]] = {}

    def recall(self, reader: Reader) -> Sighting | None:
        with self._lock:
            known = [seen for card, seen in self._used.items() if not card.closed]
            known += [seen for seen, when in self._seen.values() if time.monotonic() - when < _FRESH]
        return next((seen for seen in known if seen.reader == reader and seen.reader.atr == reader.atr), None)

    def note(self, seen: Sighting, user: PcscCard | None = None) -> None:
        with self._lock:
            self._seen[seen.reader.name] = (seen, time.monotonic())
            if user:
                self._used[user] = seen


_memory = _Memory()


def survey() -> list[Sighting]:
    return [_look(reader) for reader in _readers()]


def find_card(name: str, role: Role) -> PcscCard:
    """The one card of that role in the readers whose names contain `name`."""
    source = f"pcsc:{name}" if name else None
    sightings = [_look(reader) for reader in _named(_readers(), name)]
    fitting = [seen for seen in sightings if seen.kind and not seen.trouble and fits(seen.kind, role)]
    if not fitting:
        raise _not_found(sightings, source, role)
    if len(fitting) > 1:
        raise InvalidInputError(
            f"there is more than one {WANTED[role]}: in {_names([seen.reader for seen in fitting])}",
            where=source,
            hint=f"Name one reader, as in 'pcsc:{fitting[0].reader.name}'.",
        )
    card = PcscCard(fitting[0].reader)
    _memory.note(fitting[0], card)
    return card


def _readers() -> list[Reader]:
    with closing(Context()) as context:
        return context.readers()


def _named(readers: list[Reader], name: str) -> list[Reader]:
    if not readers:
        raise NotFoundError("the PC/SC service knows no reader", hint="Plug one in; most need the driver libccid.")
    exact = [reader for reader in readers if reader.name == name]
    matching = exact or [reader for reader in readers if name.casefold() in reader.name.casefold()]
    if not matching:
        raise NotFoundError("no reader has that name", where=f"pcsc:{name}", hint=f"There are: {_names(readers)}.")
    return matching


def _names(readers: list[Reader]) -> str:
    return ", ".join(repr(reader.name) for reader in readers)


def _look(reader: Reader) -> Sighting:
    if not reader.occupied:
        return Sighting(reader)
    try:
        seen = _memory.recall(reader) or Sighting(reader, _ask(reader))
    except NoMediumError:
        return Sighting(reader)
    except AccessDeniedError:
        raise
    except MediaError as error:  # one bad or busy card must not hide those in the other readers
        return Sighting(reader, "other", error)
    _memory.note(seen)
    return seen


def _ask(reader: Reader) -> CardKind:
    card = PcscCard(reader)
    try:
        return card_kind(card)
    except CardResetError:
        return card_kind(card)
    finally:
        card.close(reset=False)  # it may be another program's, and we have unlocked nothing


def _not_found(sightings: list[Sighting], source: str | None, role: Role) -> MediaError:
    if len(sightings) == 1:
        (seen,) = sightings
        where = f"pcsc:{seen.reader.name}"
        return seen.trouble or (wrong_card(where, seen.kind, role) if seen.kind else no_card(where))
    states = "; ".join(f"{seen.reader.name}: {_state(seen)}" for seen in sightings)
    return NoMediumError(f"no reader holds the {WANTED[role]} ({states})", where=source, hint="Put it in, and retry.")


def _state(seen: Sighting) -> str:
    if seen.trouble:
        return seen.trouble.message
    return FOUND[seen.kind] if seen.kind else "empty"
