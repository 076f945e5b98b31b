"""Source strings that name a card: a reader, or an image for the emulator to run."""

from typing import TYPE_CHECKING, Literal

from mediavol.media.driver import Driver
from mediavol.media.errors import UnknownMediumError
from mediavol.media.files import read_head
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume

if TYPE_CHECKING:
    from mediavol.card.connection import CardConnection

_READERS = ("pcsc:", "ccid:", "mkt:")
_IMAGE_ROOT = b"<card"


def names_card(source: str) -> bool:
    if source.startswith(_READERS):
        return True
    head = (read_head(source, 4096) or b"").removeprefix(b"\xef\xbb\xbf").lstrip()
    if not (head.startswith(b"<") and _IMAGE_ROOT in head):
        return False
    from mediavol.emulators.card.image import is_card_image

    return is_card_image(source)


def connect(source: str, role: Literal["egk", "professional", "any"], *, writable: bool = False) -> "CardConnection":
    """`role` picks among the cards in several readers. Only a `writable` image is ever saved."""
    if source.startswith(_READERS):
        from mediavol.card.readers.sources import connect_reader

        return connect_reader(source, role)
    if not names_card(source):
        raise UnknownMediumError("it is no card image, and no pcsc:, ccid: or mkt: reader", where=source)
    from mediavol.emulators.card.connection import open_image

    return open_image(source, writable=writable)


class CardDriver(Driver):
    def open(self, source: str, options: OpenOptions) -> Volume | None:
        if not names_card(source):
            return None
        from mediavol.card.egk.volume import open_egk

        auth = options.auth
        partner = (lambda: connect(auth, "professional")) if auth else None
        return open_egk(connect(source, "egk", writable=options.writable), partner, options)
