"""Access rules (gemSpec_COS, chapter 10) in the notation of the card images:

    CB{[ACTIVATED,1,{({00||b0||??||??},OR{PWD(02),AUTCHAT(cvc_FlagList_TI:00000100000000)})}]},CL{...}

That is: interface; life cycle and security environment; command headers; condition. The interfaces are the
contacts (CB) and the contactless one (CL). What cannot be interpreted is never satisfied.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

from mediavol.card import cvc
from mediavol.emulators.card.objects import LifeCycle, Rights

_FLAG_LISTS = {"cvc_FlagList_TI": cvc.FLAG_LIST_TI, "cvc_FlagList_CMS": bytes.fromhex("2A8214004C048119")}
_MAX_NESTING = 16
_BYTE = r"(?:[0-9a-fA-F]{2}|\?\?)"


class SecurityStatus(Protocol):
    def use_password(self, reference: int) -> bool: ...

    def has_rights(self, needed: Rights) -> bool: ...

    def is_protected(self, condition: str) -> bool: ...


@dataclass(frozen=True)
class _Group:
    needs_all: bool
    members: tuple["_Condition", ...]


@dataclass(frozen=True)
class _Password:
    reference: int


_Condition = bool | _Password | Rights | _Group | str
"""Text is a condition on secure messaging."""


@dataclass(frozen=True)
class _Rule:
    life_cycle: str
    environment: int | None
    headers: tuple[tuple[int | None, ...], ...]
    """CLA, INS, P1 and P2. None matches anything, here and as the environment."""
    condition: _Condition

    def covers(self, life_cycle: LifeCycle, environment: int, header: bytes) -> bool:
        return (
            self.life_cycle == life_cycle.name
            and self.environment in (None, environment)
            and any(all(want in (None, got) for want, got in zip(row, header, strict=True)) for row in self.headers)
        )


def allows(
    rules: str, life_cycle: LifeCycle, environment: int, header: bytes, status: SecurityStatus, interface: str = "CB"
) -> bool:
    covering = (rule for rule in _parse(rules, interface) if rule.covers(life_cycle, environment, header))
    return any(_met(rule.condition, status) for rule in covering)


def _met(condition: _Condition, status: SecurityStatus) -> bool:
    if isinstance(condition, _Group):
        return (all if condition.needs_all else any)(_met(member, status) for member in condition.members)
    if isinstance(condition, _Password):
        return status.use_password(condition.reference)
    if isinstance(condition, Rights):
        return status.has_rights(condition)
    return status.is_protected(condition) if isinstance(condition, str) else condition


def parse_rights(text: str) -> Rights | None:
    match = re.fullmatch(r"(\w+):([0-9a-fA-F]{14})", text)
    if not match or match[1] not in _FLAG_LISTS:
        return None
    return Rights(_FLAG_LISTS[match[1]], cvc.decode_flags(bytes.fromhex(match[2])))


@lru_cache(maxsize=64)
def _parse(text: str, name: str) -> tuple[_Rule, ...]:
    rules = []
    for interface in _matches(rf"{name}\{{(.*)\}}", text):
        for state in _matches(r"\[(\w+),(\d{1,3}|\?\?),\{(.*)\}\]", interface[1]):
            environment = None if state[2] == "??" else int(state[2])
            for rule in _matches(r"\(\{([^{}]*)\},(.*)\)", state[3]):
                headers = _matches(rf"({_BYTE})\|\|({_BYTE})\|\|({_BYTE})\|\|({_BYTE})", rule[1])
                rows = tuple(tuple(None if byte == "??" else int(byte, 16) for byte in row.groups()) for row in headers)
                rules.append(_Rule(state[1], environment, rows, _condition(rule[2], _MAX_NESTING)))
    return tuple(rules)


def _condition(text: str, room: int) -> _Condition:
    if (match := re.fullmatch(r"(AND|OR)\{(.+)\}", text)) and room:
        members = tuple(_condition(item, room - 1) for item in _items(match[2]))
        return _Group(match[1] == "AND", members) if members else False
    if match := re.fullmatch(r"PWD\(([0-9a-fA-F]{2})\)", text):
        return _Password(int(match[1], 16))
    if match := re.fullmatch(r"AUTCHAT\((.*)\)", text):
        return parse_rights(match[1]) or False
    return text if re.fullmatch(r"SMMAC\([0-9a-fA-F]{2}\)|SMCMDENC|SMRSPENC", text) else text == "ALW"


def _matches(pattern: str, text: str) -> list[re.Match[str]]:
    return [match for item in _items(text) if (match := re.fullmatch(pattern, item))]


def _items(text: str) -> list[str]:
    """The list split at its own commas; nothing if its brackets do not balance."""
    items, depth, start = [], 0, 0
    for mark in re.finditer(r"[][(){},]", text):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth < 0:
            return []
        if mark[0] == "," and not depth:
            items.append(text[start : mark.start()])
            start = mark.end()
    return [] if depth else [*items, text[start:]]
