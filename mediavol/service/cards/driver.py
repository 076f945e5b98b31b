"""Source strings that name a card: a reader, or an image for the emulator to run."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from mediavol.emulators.card.image import is_card_image
from mediavol.media.driver import Driver, Medium
from mediavol.media.errors import UnknownMediumError
from mediavol.media.host.files import Source
from mediavol.media.options import OpenOptions

if TYPE_CHECKING:
    from mediavol.card.connection import CardConnection

_READERS = ("pcsc:", "ccid:", "mkt:")


def names_card(source: Source) -> bool:
    return (isinstance(source, str) and source.startswith(_READERS)) or is_card_image(source)


def connect(source: Source, role: Literal["egk", "professional", "any"], *, writable: bool = False) -> "CardConnection":
    """`role` picks among the cards in several readers. Only a `writable` image is ever saved."""
    if isinstance(source, str) and source.startswith(_READERS):
        from mediavol.card.readers.sources import connect_reader

        return connect_reader(source, role)
    if not names_card(source):
        raise UnknownMediumError("it is no card image, and no pcsc:, ccid: or mkt: reader", where=str(source))
    from mediavol.emulators.card.connection import open_image

    return open_image(source, writable=writable)


def partner(options: OpenOptions) -> "Callable[[], CardConnection] | None":
    """The way to the card that ``--auth`` names, which is not touched until it is needed."""
    auth = options.auth
    return (lambda: connect(auth, "professional")) if auth else None


class CardDriver(Driver):
    def open(self, source: Source, options: OpenOptions) -> Medium | None:
        if not names_card(source):
            return None
        from mediavol.card.egk.volume import open_egk

        return open_egk(connect(source, "egk", writable=options.writable), partner(options), options)
