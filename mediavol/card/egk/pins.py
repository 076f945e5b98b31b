"""PINs, and the care that no try is spent in vain (gemSpec_COS 14.6)."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from mediavol.card.apdu import Command, Status
from mediavol.card.connection import CardResetError
from mediavol.card.egk.cos import Card, Commands
from mediavol.card.egk.objects import MAIN_PIN, Password
from mediavol.card.trace import describe_status
from mediavol.media.errors import AccessDeniedError, InvalidInputError
from mediavol.media.options import OpenOptions, PinRequest

_ALL_TRIES = 3
_VERIFY, _CHANGE, _DISABLE, _ENABLE = 0x20, 0x24, 0x26, 0x28
_REGULAR = "6 to 8 digits", re.compile("[0-9]{6,8}")
_TRANSPORT = "4 to 12 digits", re.compile("[0-9]{4,12}")
_UNBLOCK = "It can be unblocked with its PUK, which mediavol does not do."

State = Literal["enabled", "verified", "disabled", "blocked", "transport", "empty", "unknown"]
_STATES: dict[int, State] = {
    Status.OK: "verified",
    Status.PIN_DISABLED: "disabled",
    Status.TRANSPORT_PIN: "transport",
    Status.EMPTY_PIN: "empty",
}


class AuthenticationError(AccessDeniedError):
    """A PIN or a second card that was meant to open the eGK has failed to."""


@dataclass(frozen=True)
class PinState:
    """The card tells `tries_left` only for a PIN that is enabled or blocked."""

    state: State
    tries_left: int | None = None


def pin_state(card: Commands, reference: int) -> PinState:
    status = card.channel.send(Command(0x80, 0x20, 0x00, reference)).status
    if status & 0xFFF0 == Status.COUNTER:
        return PinState("enabled" if status & 0x0F else "blocked", status & 0x0F)
    return PinState("blocked", 0) if status == Status.BLOCKED else PinState(_STATES.get(status, "unknown"))


def main_password(card: Card) -> Password:
    return Password("PIN.SMC" if card.kind == "smcb" else "PIN.CH", MAIN_PIN)


def pin_block(pin: str) -> bytes:
    """ISO 9564 format 2."""
    return bytes.fromhex(f"2{len(pin):X}{pin}".ljust(16, "F"))


class PinKeeper:
    """Sends one card its holder's PIN: once for each password, and never again after a failure.

    All of a card's passwords share one secret, so the PIN that it has accepted is kept for the others.
    """

    def __init__(self, card: Card, options: OpenOptions) -> None:
        self._card = card
        self._options = options
        self._insured = card.kind == "egk"
        self.main = main_password(card)
        self.accepted: set[Password] = set()
        self._pin: str | None = None
        self._failure: tuple[str, str] | None = None

    def verify(self, password: Password) -> bool:
        """Meet the password's condition. False if it is switched off."""
        state = pin_state(self._card, password.reference)
        if state.state not in ("verified", "disabled"):
            self._refuse_unusable(password, state)
            self._send(_VERIFY, password, self._obtain(password, state))
        return state.state != "disabled"

    def switch(self, password: Password, on: bool) -> bool:
        """Enable or disable a password. False if it was so already."""
        state = pin_state(self._card, password.reference)
        if state.state != "unknown" and (state.state != "disabled") == on:
            return False
        if state.state in ("disabled", "verified"):  # these answers hide the counter
            state = pin_state(self._card, MAIN_PIN)
        self._refuse_unusable(password, state)
        self._send(_ENABLE if on else _DISABLE, password, self._obtain(password, state))
        return True

    def change(self, ask_new: Callable[[], str]) -> None:
        """Replace the secret. This also ends the state of a transport PIN or an empty one."""
        self._card.exclusively(lambda: self._change(ask_new))

    def _change(self, ask_new: Callable[[], str]) -> None:
        self._card.select()
        state = pin_state(self._card, MAIN_PIN)
        if state.state not in ("transport", "empty"):
            self._refuse_unusable(self.main, state)
        old = None if state.state == "empty" else self._obtain(self.main, state)
        new = ask_new()
        if not _REGULAR[1].fullmatch(new):
            raise InvalidInputError(f"the new PIN must have {_REGULAR[0]}", hint="Nothing was sent to the card.")
        if old is None:
            self._card.do(Command(0x00, _CHANGE, 0x01, MAIN_PIN, pin_block(new)), "set its PIN")
        else:
            self._send(_CHANGE, self.main, old, pin_block(new))
        self._pin = new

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

    def _obtain(self, password: Password, state: PinState) -> str:
        name = self._name(password)
        if self._failure:
            raise AuthenticationError(self._failure[0], hint=self._failure[1])
        if password in self.accepted:
            raise AuthenticationError(
                f"the card has forgotten {name}, and a PIN is sent only once in a run", hint="Open the card again."
            )
        holder: Literal["insured", "professional"] = "insured" if self._insured else "professional"
        request = PinRequest(holder, self._card.iccsn, password.name, state.tries_left or _ALL_TRIES)
        pin = self._pin or self._options.ask_pin(request)
        if not pin:
            raise self._missing(name)
        form, pattern = _TRANSPORT if state.state == "transport" else _REGULAR
        if not (isinstance(pin, str) and pattern.fullmatch(pin)):
            raise AuthenticationError(f"{name} must have {form}", hint="Nothing was sent, so no try is lost.")
        question = f"{name} has one try left, and a wrong PIN will block it. Send the PIN?"
        if state.tries_left == 1 and self._options.confirm(question) is not True:
            raise self._fail(f"{name} has one try left, which was not used", "Confirm it at a terminal.")
        return pin

    def _missing(self, name: str) -> AccessDeniedError:
        if self._insured:
            return AccessDeniedError(
                f"access denied: it takes the insured person's PIN ({name})",
                hint="Set MEDIAVOL_PIN, or type it at a terminal.",
            )
        return AuthenticationError(
            f"access denied: it takes the professional's PIN ({name})",
            hint="Set MEDIAVOL_AUTH_PIN, or type it at a terminal.",
        )

    def _send(self, instruction: int, password: Password, pin: str, more: bytes = b"") -> None:
        name = self._name(password)
        command = Command(0x00, instruction, 0x00, password.reference, pin_block(pin) + more)
        self._fail(f"the card's answer to {name} was lost", "See 'mediavol card status' before you try again.")
        try:
            status = self._card.channel.send(command).status
        except CardResetError:  # the card never saw it
            self._failure = None
            raise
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
