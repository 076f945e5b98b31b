"""What opens what on an eGK over its contacts. The card enforces it; the driver has to know which PIN to send."""

from dataclasses import dataclass
from typing import Literal

from mediavol.media.errors import AccessDeniedError

Action = Literal["read", "write", "hide"]


@dataclass(frozen=True)
class Way:
    """One alternative of an access rule: flags of the second card's role (flagTI), and a password of the eGK."""

    flags: frozenset[int]
    password: str | None


def _way(*flags: int, pin: str | None = None) -> Way:
    return Way(frozenset(flags), pin)


_HOME = _way(pin="MRPIN.home")
_TERMINAL = _way(33, pin="PIN.CH")

# In the order of preference: no PIN, a PIN that may be switched off, any other.
_G2: dict[tuple[str, Action], tuple[Way, ...]] = {
    ("NFD", "read"): (_way(18), _way(17, pin="MRPIN.NFD_READ")),
    ("NFD", "write"): (_way(15, pin="MRPIN.NFD"),),
    ("NFD", "hide"): (_way(14, pin="MRPIN.NFD"),),
    ("DPE", "read"): (_way(23), _way(22, pin="MRPIN.DPE_READ"), _HOME),
    ("DPE", "write"): (_way(20, pin="MRPIN.DPE"),),
    ("DPE", "hide"): (_way(19, pin="MRPIN.DPE"), _HOME),
}
_G21: dict[tuple[str, Action], tuple[Way, ...]] = _G2 | {
    ("NFD", "hide"): (*_G2["NFD", "hide"], _TERMINAL, _HOME),
    ("DPE", "read"): (_way(23), _TERMINAL, _HOME),
    ("DPE", "write"): (*_G2["DPE", "write"], _TERMINAL),
    ("DPE", "hide"): (*_G2["DPE", "hide"], _TERMINAL),
}
_RULES = {"G2": _G2, "G2.1": _G21}

_OWN_TERMINAL = "the card of an insured person's terminal"
_WHO: dict[tuple[str, Action], str] = {
    ("NFD", "read"): "the HBA or SMC-B of a doctor, dentist, pharmacist, nurse or paramedic",
    ("NFD", "write"): "the HBA or SMC-B of a doctor or dentist",
    ("NFD", "hide"): _OWN_TERMINAL,
    ("DPE", "read"): "the HBA or SMC-B of a doctor or nurse",
    ("DPE", "write"): f"a doctor's HBA or SMC-B, or {_OWN_TERMINAL}",
    ("DPE", "hide"): _OWN_TERMINAL,
}
_VERBS = {"read": "read", "write": "write or erase", "hide": "hide or show"}


@dataclass(frozen=True)
class Rule:
    generation: str
    application: str
    action: Action

    def way_for(self, flags: frozenset[int] | None) -> Way:
        """The way that is open to a role, or with None to the insured person alone.

        A professional never gets the insured person's own way: the card would log nothing of it.
        """
        for way in self._ways:
            if not way.flags if flags is None else way.flags and way.flags <= flags:
                return way
        task = f"{_VERBS[self.action]} the {self.application}"
        reason = f"it takes a second card to {task}" if flags is None else f"the --auth card's role may not {task}"
        raise AccessDeniedError(f"access denied: {reason}", hint=self.hint)

    @property
    def hint(self) -> str:
        alone = "; or, without --auth, the insured person's PIN (MEDIAVOL_PIN)" if _HOME in self._ways else ""
        return f"Give --auth with {_WHO[self.application, self.action]}{alone}."

    @property
    def _ways(self) -> tuple[Way, ...]:
        return _RULES[self.generation][self.application, self.action]
