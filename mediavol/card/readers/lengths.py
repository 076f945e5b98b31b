"""APDUs of extended length, which not every reader carries."""

from mediavol.card.connection import ExtendedLengthError


def is_extended(apdu: bytes) -> bool:
    """By its encoding, which is what a reader goes by, however small the lengths are."""
    return len(apdu) >= 7 and apdu[4] == 0


def length_refused(where: str) -> ExtendedLengthError:
    return ExtendedLengthError("the reader refuses an APDU of extended length", where=where)
