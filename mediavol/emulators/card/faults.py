"""What can go wrong with a card on request."""

from dataclasses import dataclass

from mediavol.media.errors import InvalidInputError

_LONGEST_DELAY = 3600


@dataclass(frozen=True)
class CardFaults:
    """APDUs are counted from 1. A writing APDU is one that the card has accepted, and that is about to
    change a file, its state, or the secret or switch of a PIN. Each fault that has a number happens once.
    """

    pull_at: int | None = None
    """The card leaves before this APDU."""
    tear_at_write: int | None = None
    """It leaves in the middle of this writing APDU: half the data arrives, or none under transaction protection."""
    memory_failure_at_write: int | None = None
    """This writing APDU changes nothing and answers 6581."""
    short_only: bool = False
    """The reader carries no APDU of extended length."""
    delay: float = 0.0
    """The seconds that each APDU takes."""

    def __post_init__(self) -> None:
        for number in (self.pull_at, self.tear_at_write, self.memory_failure_at_write):
            if number is not None and number < 1:
                raise InvalidInputError(f"a fault cannot happen at APDU {number}: they are counted from 1")
        if not 0 <= self.delay <= _LONGEST_DELAY:
            raise InvalidInputError(f"the delay must be from 0 to {_LONGEST_DELAY} seconds, not {self.delay}")
