"""What a caller may ask of a driver. A driver heeds the options that its medium has a use for.

Every command loads this module, and a named tuple is made in a fifth of a dataclass's time.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from mediavol.media.host.files import Source

Purpose = Literal["read", "emergency", "update"]


@dataclass(frozen=True)
class PinRequest:
    """A card needs a PIN. `card` is its serial number; `name` is the PIN's, such as ``PIN.CH``.

    The name may also be ``PUK``, or ``CAN`` for the number printed on a contactless card. Such a card does not tell
    its serial number yet, so `card` names its reader. `tries_left` is 0 where the card does not tell them.
    """

    holder: Literal["insured", "professional"]
    card: str
    name: str
    tries_left: int
    pad: bool = False
    """The reader has a PIN pad, which takes the PIN if the answer is None."""


def _nothing(*_: object) -> None:
    return None


@dataclass(frozen=True, eq=False, repr=False)
class OpenOptions:
    """How to open a source. Each method that a dataclass makes, and a missing docstring, slow every start."""

    writable: bool = False
    next: tuple[Source, ...] = ()
    """The following volumes of a set."""
    follow: bool = True
    """Open the source anew when another program has changed it."""
    capacity: int | None = None
    """Bytes that one volume takes before a write goes on to the next."""
    codepage: str | None = None
    """The code page of names and labels, where the medium does not tell."""
    container: str | None = None
    """The container, where the content cannot prove it."""
    recfm: str | None = None
    lrecl: int | None = None
    """The record format and length of a file whose medium does not tell them."""
    deep: bool = False
    """A file that holds further files appears as a folder of them."""
    deleted: bool = False
    """Erased files are listed too."""
    merge: tuple[Source, ...] = ()
    """Further reads of the same medium, from which `convert` takes what is bad in the source."""
    listing_only: bool = False
    """No file will be read, so a tape drive may space over the data and leave sizes open."""
    only: str | None = None
    """No other file will be read, so a tape image need not be listed beyond this one."""
    rsh: str | None = None
    """The command that reaches a remote drive's host."""
    auth: str | None = None
    """The source of the card that unlocks this one."""
    purpose: Purpose = "read"
    ask_pin: Callable[[PinRequest], str | None] = _nothing
    """Gives the PIN, or None if there is none to send."""
    can: str | None = field(default=None, repr=False)
    """The number printed on a contactless eGK. Without it, `ask_pin` is asked."""
    short_apdus: bool = False
    """Send a card no APDU of extended length."""
    confirm: Callable[[str], bool | None] = _nothing
    """Asks a person a question. Only True is a yes."""
    trace: Callable[[str], None] | None = None
    """Takes a line for each exchange with a card."""
    progress: Callable[[int], None] = _nothing
    """Takes the number of bytes handled since the last call."""


class PutOptions(NamedTuple):
    recfm: str | None = None
    lrecl: int | None = None
    blksize: int | None = None
    modified: date | None = None
    expires: date | None = None
    replace: bool = False
    """A file of that name may be replaced."""
    force: bool = False
    """Override the medium's protection: an expiry date, a read-only flag, another person's card."""
    schema: str | None = None
    """A folder of schemas that the content must satisfy."""
    backup: str | None = None
    """A new file that receives the old content first."""


class CreateOptions(NamedTuple):
    medium: str
    volume_id: str | None = None
    labels: str | None = None
    owner: str | None = None
    container: str | None = None
    """Overrides the choice by the destination's extension."""
    codepage: str | None = None
    rsh: str | None = None
    force: bool = False
