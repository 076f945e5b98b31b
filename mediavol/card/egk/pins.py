"""PINs, and the care that no try is spent in vain (gemSpec_COS 14.6)."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from mediavol.card.apdu import Command, Response, Status
from mediavol.card.connection import CardConnection, CardResetError, PadEntry
from mediavol.card.egk.cos import Card, Commands
from mediavol.card.egk.objects import MAIN_PIN, Password
from mediavol.card.trace import describe_status
from mediavol.media.errors import AccessDeniedError, InvalidInputError
from mediavol.media.options import OpenOptions, PinRequest

_ALL_TRIES = 3
_VERIFY, _CHANGE, _DISABLE, _ENABLE = 0x20, 0x24, 0x26, 0x28
RESET_RETRY_COUNTER = 0x2C
REGULAR = range(6, 9)
"""The digits that a PIN may have."""
_TRANSPORT = range(4, 13)
_UNBLOCK = "Unblock it with its PUK: 'mediavol card pin unblock'."
_PAD_ENDINGS = {  # PC/SC part 10, 2.6.3
    0x6400: "the time ran out",
    0x6401: "it was cancelled",
    0x6402: "the two new PINs differ",
    0x6403: "its length is wrong",
    0x6B80: "the reader refuses this kind of entry",
}

State = Literal["enabled", "verified", "disabled", "blocked", "transport", "empty", "unknown"]
_STATES: dict[int, State] = {
    Status.OK: "verified",
    Status.PIN_DISABLED: "disabled",
    Status.TRANSPORT_PIN: "transport",
    Status.EMPTY_PIN: "empty",
}


class AuthenticationError(AccessDeniedError):
    """A PIN or a second card that was meant to open the eGK has failed to."""


class PadError(AuthenticationError):
    """An entry on the PIN pad has ended before anything was sent to the card."""


@dataclass(frozen=True)
class PinState:
    """The card tells `tries_left` only for a PIN that is enabled or blocked."""

    state: State
    tries_left: int | None = None


def pin_state(card: Commands, reference: int, channel: int = 0) -> PinState:
    status = card.channel.send(Command(0x80 | channel, 0x20, 0x00, reference)).status
    if status & 0xFFF0 == Status.COUNTER:
        return PinState("enabled" if status & 0x0F else "blocked", status & 0x0F)
    return PinState("blocked", 0) if status == Status.BLOCKED else PinState(_STATES.get(status, "unknown"))


def last_try_at_stake(connection: CardConnection, apdu: bytes) -> str | None:
    """Why this APDU, for any card, may spend the last try of a PIN or PUK; None if it cannot."""
    cla, instruction, p1, reference = apdu[:4]
    instruction &= ~1  # its odd twin has the same purpose (ISO 7816-4, 5.4.2)
    if len(apdu) <= 5 or instruction not in (_VERIFY, _CHANGE, _DISABLE, _ENABLE, RESET_RETRY_COUNTER):
        return None
    if instruction == RESET_RETRY_COUNTER:
        return "This costs a use of the PUK, and a card does not tell whether it is the last" if p1 < 2 else None
    card, channel = Commands(connection), cla & 0x03
    state = pin_state(card, reference, channel)
    if state.state in ("disabled", "verified"):  # these answers hide the counter
        state = pin_state(card, MAIN_PIN, channel)
    if state.tries_left == 1:
        return "The PIN has one try left, and a wrong one will block it"
    return "The card does not tell the PIN's tries" if state.state in ("unknown", "transport") else None


def main_password(card: Card) -> Password:
    return Password("PIN.SMC" if card.kind == "smcb" else "PIN.CH", MAIN_PIN)


def pin_block(pin: str) -> bytes:
    """ISO 9564 format 2."""
    return bytes.fromhex(f"2{len(pin):X}{pin}".ljust(16, "F"))


def has_form(secret: object, digits: range) -> bool:
    return isinstance(secret, str) and bool(re.fullmatch("[0-9]+", secret)) and len(secret) in digits


@dataclass(frozen=True)
class NewPin:
    """A PIN to be set. If none is `known`, it is typed on the reader's PIN pad, or else `ask` gives it."""

    known: str | None = field(repr=False)
    ask: Callable[[], str]

    def block(self) -> bytes:
        pin = self.known or self.ask()
        if not has_form(pin, REGULAR):
            raise InvalidInputError("the new PIN must have 6 to 8 digits", hint="Nothing was sent to the card.")
        return pin_block(pin)


def present(card: Card, entry: PadEntry, blocks: bytes | None, name: str) -> int:
    """Send a command with these PIN blocks, or with None have them typed on the pad. Gives the card's status word."""
    if blocks is not None:
        cla, ins, p1, p2 = entry.header
        return card.channel.send(Command(cla, ins, p1, p2, blocks)).status
    status = Response.parse(card.connection.transmit_from_pad(entry)).status
    if status in _PAD_ENDINGS:
        hint = "Nothing was sent, so no try is lost. What is set in the environment does not go through the pad."
        raise PadError(f"the PIN pad did not take {name}: {_PAD_ENDINGS[status]}", hint=hint)
    return status


class PinKeeper:
    """Sends one card its holder's PIN: once for each password, and never again after a failure.

    All of a card's passwords share one secret, so the PIN that it has accepted is kept for the others.
    One that was typed on the reader's PIN pad is not known here, and has to be typed for each.
    """

    def __init__(self, card: Card, options: OpenOptions) -> None:
        self._card = card
        self._options = options
        self.main = main_password(card)
        self.accepted: set[Password] = set()
        self._pin: str | None = None
        self._failure: tuple[str, str] | None = None

    def verify(self, password: Password) -> bool:
        """Meet the password's condition. False if it is switched off."""
        state = pin_state(self._card, password.reference)
        if state.state not in ("verified", "disabled"):
            self._refuse_unusable(password, state)
            self._send(_VERIFY, password, state)
        return state.state != "disabled"

    def switch(self, password: Password, on: bool) -> bool:
        """Enable or disable a password. False if it was so already."""
        state = pin_state(self._card, password.reference)
        if state.state != "unknown" and (state.state != "disabled") == on:
            return False
        if state.state in ("disabled", "verified"):  # these answers hide the counter
            state = pin_state(self._card, MAIN_PIN)
        self._refuse_unusable(password, state)
        self._send(_ENABLE if on else _DISABLE, password, state)
        return True

    def change(self, new: NewPin) -> None:
        """Replace the secret. This also ends the state of a transport PIN or an empty one."""
        self._card.exclusively(lambda: self._change(new))
        self._pin = None

    def _change(self, new: NewPin) -> None:
        self._card.select()
        state = pin_state(self._card, MAIN_PIN)
        if state.state == "empty":  # there is no old one to type, and no try to lose
            self._card.do(Command(0x00, _CHANGE, 0x01, MAIN_PIN, new.block()), "set its PIN")
            return
        if state.state != "transport":
            self._refuse_unusable(self.main, state)
        self._send(_CHANGE, self.main, state, new)

    def _name(self, password: Password) -> str:
        return f"{password.name} of the {self._card.title}"

    def _refuse_unusable(self, password: Password, state: PinState) -> None:
        name = self._name(password)
        if state.state == "blocked":
            raise AuthenticationError(f"{name} is blocked", hint=_UNBLOCK)
        if state.state in ("transport", "empty"):
            raise AuthenticationError(
                f"{name} is still {'a transport PIN' if state.state == 'transport' else 'empty'}",
                hint="Set one with 'mediavol card pin change' first.",
            )
        if state.state == "unknown":
            raise AuthenticationError(f"the card does not tell the state of {name}, so no PIN was sent")

    def _obtain(self, password: Password, state: PinState, digits: range, *, pad: bool) -> str | None:
        """None if it is to be typed on the `pad`."""
        name = self._name(password)
        if self._failure:
            raise AuthenticationError(self._failure[0], hint=self._failure[1])
        if password in self.accepted and self._pin:
            raise AuthenticationError(
                f"the card has forgotten {name}, and a PIN is sent only once in a run", hint="Open the card again."
            )
        if pad:  # first, since asking for the PIN sends the person to the pad
            self._guard_last_try(name, state)
        request = PinRequest(self._card.holder, self._card.iccsn, password.name, state.tries_left or _ALL_TRIES, pad)
        pin = self._pin or self._options.ask_pin(request) or None
        if pin is None and not pad:
            raise self._missing(name)
        if pin is not None and not has_form(pin, digits):
            message = f"{name} must have {digits[0]} to {digits[-1]} digits"
            raise AuthenticationError(message, hint="Nothing was sent, so no try is lost.")
        if not pad:
            self._guard_last_try(name, state)
        return pin

    def _guard_last_try(self, name: str, state: PinState) -> None:
        question = f"{name} has one try left, and a wrong PIN will block it. Send the PIN?"
        if state.tries_left == 1 and self._options.confirm(question) is not True:
            raise self._fail(f"{name} has one try left, which was not used", "Confirm it at a terminal.")

    def _missing(self, name: str) -> AccessDeniedError:
        if self._card.holder == "insured":
            return AccessDeniedError(
                f"access denied: it takes the insured person's PIN ({name})",
                hint="Set MEDIAVOL_PIN, or type it at a terminal.",
            )
        return AuthenticationError(
            f"access denied: it takes the professional's PIN ({name})",
            hint="Set MEDIAVOL_AUTH_PIN, or type it at a terminal.",
        )

    def _send(self, instruction: int, password: Password, state: PinState, new: NewPin | None = None) -> None:
        name, digits = self._name(password), _TRANSPORT if state.state == "transport" else REGULAR
        pad = not (new and new.known) and self._card.connection.has_pad(new=bool(new))
        pin = self._obtain(password, state, digits, pad=pad)
        blocks = None if pin is None else pin_block(pin) + (new.block() if new else b"")
        header = bytes((0x00, instruction, 0x00, password.reference))
        entry = PadEntry(header, range(digits.start, REGULAR.stop), new=bool(new))  # some pads refuse a limit over 8
        self._fail(f"the card's answer to {name} was lost", "See 'mediavol card status' before you try again.")
        try:
            status = present(self._card, entry, blocks, name)
        except CardResetError:  # the card never saw it
            self._failure = None
            raise
        except PadError as error:
            raise self._fail(error.message, error.hint or "") from None
        if status in (Status.COUNTER, Status.BLOCKED):
            raise self._fail(f"wrong PIN: {name} is now blocked", _UNBLOCK)
        if status & 0xFFF0 == Status.COUNTER:
            raise self._fail(f"wrong PIN for {name}; tries left: {status & 0x0F}", "It is not sent again in this run.")
        if status != Status.OK:
            raise self._fail(f"the card refused {name}: status {describe_status(status)}", "No PIN is sent again.")
        self._failure, self._pin = None, pin
        self.accepted.add(password)

    def _fail(self, message: str, hint: str) -> AuthenticationError:
        self._failure = message, hint
        return AuthenticationError(message, hint=hint)
