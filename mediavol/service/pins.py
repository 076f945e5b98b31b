"""Where PINs come from, and the care that none is spent on the wrong card or twice in vain."""

import os
from collections.abc import Callable

from mediavol.media.options import PinRequest

VARIABLES = {"insured": "MEDIAVOL_PIN", "professional": "MEDIAVOL_AUTH_PIN"}
_CANS = {"insured": "MEDIAVOL_CAN", "professional": "MEDIAVOL_AUTH_CAN"}
_PUK = "MEDIAVOL_PUK"


class Pins:
    """Answers the requests for PINs, PUKs and CANs in one run, from the environment or else from `prompt`.

    A mount or server outlives its cards. So a variable's PIN belongs to the first card that asked for
    it, and it is not given again once that card has fewer tries left than it had then. Someone who
    gives no answer at the prompt is not asked about that card again.
    """

    def __init__(self, prompt: Callable[[PinRequest], str | None] | None = None, **known: str | None) -> None:
        """A PIN that is `known`, under its holder, counts as that holder's variable."""
        self._known = {VARIABLES[holder]: pin for holder, pin in known.items()}
        self._prompt = prompt
        self._given: dict[str, PinRequest] = {}
        self._declined: set[str] = set()

    def __call__(self, request: PinRequest) -> str | None:
        variable = {"CAN": _CANS[request.holder], "PUK": _PUK}.get(request.name, VARIABLES[request.holder])
        secret = self._known.get(variable) or os.environ.get(variable)
        if not secret:
            return self._ask(request)
        last = self._given.get(variable, request)
        if request.name != "CAN" and (last.card != request.card or request.tries_left < last.tries_left):
            return self._ask(request) if request.pad else None
        self._given[variable] = request
        return secret

    def _ask(self, request: PinRequest) -> str | None:
        """For a PIN pad, the prompt only says what to type there."""
        secret = self._prompt(request) if self._prompt and request.card not in self._declined else None
        if not (secret or request.pad):
            self._declined.add(request.card)
        return secret
