"""Tapes, diskettes and German health cards as volumes of files, and the records they carry.

The names in ``__all__``, here and in `mediavol.testing`, are the whole public API, and later releases
keep them. Every other submodule is private. The names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mediavol.card.roots.store import add_card_roots, card_roots, update_card_roots
    from mediavol.media.entry import Entry
    from mediavol.media.errors import (
        AccessDeniedError,
        BusyError,
        DamagedError,
        DeviceError,
        ExistsError,
        InvalidInputError,
        LimitError,
        MediaError,
        NoMediumError,
        NoSpaceError,
        NotEmptyError,
        NotFoundError,
        ReadOnlyError,
        UnknownMediumError,
        UnsupportedError,
    )
    from mediavol.media.findings import Finding, Report
    from mediavol.media.formats.calinx.writing import write_calinx
    from mediavol.media.formats.edifact.writing import wrap_edifact
    from mediavol.media.options import PinRequest
    from mediavol.media.volume import Volume
    from mediavol.service.cards.unblocking import unblock_pin
    from mediavol.service.decoding import check, decode
    from mediavol.service.extraction import extract
    from mediavol.service.payments.sepa import write_sepa
    from mediavol.service.payments.writing import write_dtaus
    from mediavol.service.sources import convert, create, open

__version__ = "0.1.0"

__all__ = [
    "AccessDeniedError",
    "BusyError",
    "DamagedError",
    "DeviceError",
    "Entry",
    "ExistsError",
    "Finding",
    "InvalidInputError",
    "LimitError",
    "MediaError",
    "NoMediumError",
    "NoSpaceError",
    "NotEmptyError",
    "NotFoundError",
    "PinRequest",
    "ReadOnlyError",
    "Report",
    "UnknownMediumError",
    "UnsupportedError",
    "Volume",
    "add_card_roots",
    "card_roots",
    "check",
    "convert",
    "create",
    "decode",
    "extract",
    "open",
    "unblock_pin",
    "update_card_roots",
    "wrap_edifact",
    "write_calinx",
    "write_dtaus",
    "write_sepa",
]

_HOMES = {
    "Entry": "media.entry",
    "Finding": "media.findings",
    "Report": "media.findings",
    "PinRequest": "media.options",
    "Volume": "media.volume",
    "add_card_roots": "card.roots.store",
    "card_roots": "card.roots.store",
    "update_card_roots": "card.roots.store",
    "unblock_pin": "service.cards.unblocking",
    "check": "service.decoding",
    "decode": "service.decoding",
    "extract": "service.extraction",
    "convert": "service.sources",
    "create": "service.sources",
    "open": "service.sources",
    "wrap_edifact": "media.formats.edifact.writing",
    "write_calinx": "media.formats.calinx.writing",
    "write_dtaus": "service.payments.writing",
    "write_sepa": "service.payments.sepa",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'mediavol' has no attribute {name!r}")
    return getattr(import_module(f"mediavol.{_HOMES.get(name, 'media.errors')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
