"""The answer to reset (ISO 7816-3, 8.2 and 8.3), and what it says about T=1 (11.4)."""

from dataclasses import dataclass

from mediavol.card.t1 import DEFAULT_IFS, MAX_IFS, lrc
from mediavol.media.errors import DeviceError

DEFAULT_RATE = 0x11
"""Fi = 372 and Di = 1, coded as in TA1: the rate at which every card starts."""

_CONVENTIONS = (0x3B, 0x3F)
_GLOBAL = 15  # T=15 is no protocol; it qualifies global interface bytes


@dataclass(frozen=True)
class Atr:
    inverse: bool
    protocols: tuple[int, ...]
    """The first is the one that the card speaks unless asked for another."""
    specific: bool
    """The card takes no PPS, and runs at `rate` from the start."""
    rate: int
    guard_time: int
    ifsc: int
    waiting_times: int
    """BWI in the high nibble, CWI in the low."""
    crc: bool
    historical: bytes

    @classmethod
    def parse(cls, atr: bytes) -> "Atr":
        if len(atr) < 2 or atr[0] not in _CONVENTIONS:
            raise _invalid(atr, "it does not begin as that of a processor card")
        groups, start = _interface_bytes(atr)
        named = [group["D"] & 0x0F for group in groups if "D" in group]
        end = start + (atr[1] & 0x0F)
        checked = any(named)  # TCK is absent if only T=0 is named
        if len(atr) < end + checked:
            raise _invalid(atr, "it is cut short")
        if checked and lrc(atr[1 : end + 1]):
            raise _invalid(atr, "its check byte is wrong")

        t1: dict[str, int] = {}
        for protocol, group in zip(named[1:], groups[2:], strict=True):
            if protocol == 1:
                t1 = group | t1
        offered = tuple(dict.fromkeys(protocol for protocol in named if protocol != _GLOBAL)) or (0,)
        mode = groups[1].get("A") if named else None
        ifsc = t1.get("A", DEFAULT_IFS)
        return cls(
            inverse=atr[0] == _CONVENTIONS[1],
            protocols=offered if mode is None else (mode & 0x0F,),
            specific=mode is not None,
            rate=DEFAULT_RATE if (mode or 0) & 0x10 else groups[0].get("A", DEFAULT_RATE),
            guard_time=groups[0].get("C", 0),
            ifsc=ifsc if 1 <= ifsc <= MAX_IFS else DEFAULT_IFS,
            waiting_times=t1.get("B", 0x4D),
            crc=bool(t1.get("C", 0) & 1),
            historical=atr[start:end],
        )


def _interface_bytes(atr: bytes) -> tuple[list[dict[str, int]], int]:
    """TAi to TDi by their letter, for each i; and where the historical bytes start."""
    groups: list[dict[str, int]] = []
    indicator: int | None = atr[1]
    position = 2
    while indicator is not None:
        letters = [letter for bit, letter in enumerate("ABCD") if indicator & 0x10 << bit]
        if position + len(letters) > len(atr):
            raise _invalid(atr, "it is cut short")
        groups.append(dict(zip(letters, atr[position : position + len(letters)], strict=True)))
        position += len(letters)
        indicator = groups[-1].get("D")
    return groups, position


def _invalid(atr: bytes, reason: str) -> DeviceError:
    return DeviceError(
        f"the card's ATR ({atr[:33].hex(' ').upper()}) is invalid: {reason}", hint="Clean the contacts and try again."
    )
