"""The card that a caller is looking for, and the words for not finding it."""

from typing import Literal

from mediavol.card.identify import CardKind
from mediavol.media.errors import DeviceError, NoMediumError

Role = Literal["egk", "professional", "any"]

WANTED: dict[Role, str] = {"egk": "eGK", "professional": "HBA or SMC-B", "any": "card"}
FOUND: dict[CardKind, str] = {"egk": "an eGK", "hba": "an HBA", "smcb": "an SMC-B", "other": "another kind of card"}

_KINDS: dict[Role, tuple[CardKind, ...]] = {"egk": ("egk",), "professional": ("hba", "smcb"), "any": tuple(FOUND)}


def fits(kind: CardKind, role: Role) -> bool:
    return kind in _KINDS[role]


def wrong_card(where: str, kind: CardKind, role: Role) -> NoMediumError:
    return NoMediumError(
        f"the reader holds {FOUND[kind]}", where=where, hint=f"Put in the {WANTED[role]}, or name its reader or slot."
    )


def no_card(where: str) -> NoMediumError:
    return NoMediumError("there is no card in the reader", where=where, hint="Put the card in, and try again.")


def card_removed(where: str | None) -> NoMediumError:
    return NoMediumError("the card has been taken out", where=where, hint="Put it in again, and repeat the command.")


def mute_card(where: str | None) -> DeviceError:
    return DeviceError(
        "the card does not answer", where=where, hint="Is it in the right way round? Are its contacts clean?"
    )
