"""Where PINs come from, and the care that none is spent on the wrong card or twice in vain."""

import os
from collections.abc import Callable

from mediavol.media.options import PinRequest

VARIABLES = {"insured": "MEDIAVOL_PIN", "professional": "MEDIAVOL_AUTH_PIN"}


class Pins:
    """Answers PIN requests for one run, from the environment or else from `prompt`.

    A mount or server outlives its cards. So a variable's PIN belongs to the first card that asked for
    it, and it is not given again once that card has fewer tries left than it had then. Someone who
    gives no answer at the prompt is not asked about that card again.
    """

    def __init__(self, prompt: Callable[[PinRequest], str | None] | None = None, **known: str | None) -> None:
        """A PIN that is `known`, under its holder, counts as that holder's variable."""
        self._known = known
        self._prompt = prompt
        self._given: dict[str, PinRequest] = {}
        self._declined: set[str] = set()

    def __call__(self, request: PinRequest) -> str | None:
        pin = self._known.get(request.holder) or os.environ.get(VARIABLES[request.holder])
        if not pin:
            pin = self._prompt(request) if self._prompt and request.card not in self._declined else None
            if not pin:
                self._declined.add(request.card)
            return pin
        last = self._given.get(request.holder, request)
        if last.card != request.card or request.tries_left < last.tries_left:
            return None
        self._given[request.holder] = request
        return pin
