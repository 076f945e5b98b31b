"""From the XML of gematik's card simulator to an object system."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

from mediavol.card import cvc
from mediavol.emulators.card.markup import Element
from mediavol.emulators.card.objects import (
    CardAccessKey,
    CardObject,
    Folder,
    LifeCycle,
    ObjectSystem,
    PasswordAlias,
    PublicKey,
    Record,
    RecordFile,
    RegularPassword,
    Rights,
    SecretKey,
    Structure,
    TransparentFile,
    Transport,
)
from mediavol.emulators.card.rules import parse_rights
from mediavol.media.errors import DamagedError, UnknownMediumError, UnsupportedError

FORM = "mediavolImageVersion"
FORM_VERSION = 1
IMPORTED = "mediavolImportedKeys"
"""Holds ``anchor:name:point:flags:expiry`` in hex for each key, with commas between. Other programs may ignore it."""

_UNSET = ("", "AttributeNotSet", "Wildcard")
"""What an image says of a value that its card was never given."""
_LARGEST_NUMBER = 0xFFFF

T = TypeVar("T")


class Attributes:
    """The ``<attribute id="...">`` elements of one object, and the element that holds them."""

    def __init__(self, owner: Element) -> None:
        self.owner = owner
        self.holder = owner.find("attributes") or owner
        self.elements = {item.attributes.get("id"): item for item in self.holder.children if item.tag == "attribute"}

    def text(self, name: str) -> str:
        text = self.elements[name].text if name in self.elements else ""
        return "" if text in _UNSET else text

    def get(self, name: str, convert: Callable[[str], T], default: T | None = None) -> T:
        """Without a default the attribute must be there."""
        text = self.text(name)
        if not text and default is not None:
            return default
        try:
            return convert(text)
        except (ValueError, LookupError, DamagedError):
            problem = "has an impossible value" if text else "is missing"
            owner = self.owner.attributes.get("id", self.owner.tag)[:60]
            line = self.elements.get(name, self.owner).line
            raise DamagedError(f"the attribute {name} of {owner} {problem}", where=f"line {line}") from None

    def octets(self, name: str) -> bytes:
        return self.get(name, bytes.fromhex)

    def number(self, name: str, default: int | None = None) -> int:
        return self.get(name, _number, default)

    def flag(self, name: str, default: bool) -> bool:
        return self.get(name, lambda text: {"TRUE": True, "FALSE": False}[text.upper()], default)

    def life_cycle(self, name: str = "lifeCycleStatus") -> LifeCycle:
        return self.get(name, lambda text: LifeCycle[text.upper()], LifeCycle.ACTIVATED)


def _number(text: str) -> int:
    if not 0 <= int(text, 16) <= _LARGEST_NUMBER:
        raise ValueError(text)
    return int(text, 16)


def _sized(shortest: int, longest: int) -> Callable[[str], bytes]:
    def convert(text: str) -> bytes:
        if not shortest <= len(text) // 2 <= longest:
            raise ValueError(text)
        return bytes.fromhex(text)

    return convert


def _aids(text: str) -> tuple[bytes, ...]:
    return tuple(map(_sized(1, 16), filter(None, text.strip("{}").split(","))))


def _date(text: str) -> date:
    return cvc.decode_date(bytes.fromhex(text))


def load(card: Element) -> tuple[ObjectSystem, dict[object, Attributes]]:
    """The object system, and where each of its objects came from. Kinds that the emulator lacks are left out."""
    commons = {item.attributes.get("id"): item.text for item in card.under("commons", "common")}
    if commons.get(FORM, str(FORM_VERSION)) != str(FORM_VERSION):
        raise UnsupportedError(
            f"the card image has version {commons[FORM][:20]} of mediavol's form, not {FORM_VERSION}",
            hint="Use a newer mediavol, or write a new set with 'mediavol emulate cards'.",
        )
    element = card.find("objectSystem")
    if card.tag != "card" or element is None:
        raise UnknownMediumError("it is no card image: it has no <card> with an <objectSystem>")
    values = Attributes(element)
    sources: dict[object, Attributes] = {}
    top = values.elements.get("root", element).find("child")
    root = top and _load_object(top, None, sources)
    if not isinstance(root, Folder):
        raise DamagedError("the card image has no root folder", where=f"line {element.line}")
    system = ObjectSystem(
        root=root,
        life_cycle=values.life_cycle(),
        atr=values.get("coldAnswerToReset", _sized(2, 33)),
        iccsn8=values.get("iccsn8", _sized(8, 8), bytes(8)),
        point_in_time=values.get("pointInTime", _date, date(2000, 1, 1)),
        channels={"2": 2, "3": 3, "4": 4}.get(commons.get("LOGICAL_CHANNELS", ""), 1),
    )
    system.imported = values.get(IMPORTED, lambda text: _imported_keys(text, system), {})
    return system, sources | {system: values}


def _imported_keys(text: str, system: ObjectSystem) -> dict[bytes, PublicKey]:
    """One whose anchor has been taken out of the image is dropped with it."""
    anchors = {key.identifier: key for key in system.own_keys()}
    rows = (map(bytes.fromhex, key.split(":")) for key in text.split(","))
    return {
        name: anchors[anchor].descendant(name, point, cvc.decode_flags(flags), cvc.decode_date(expiry))
        for anchor, name, point, flags, expiry in rows
        if anchor in anchors
    }


def _load_object(element: Element, parent: Folder | None, sources: dict[object, Attributes]) -> CardObject | None:
    build = _KINDS.get(element.attributes.get("objectType", ""))
    if build is None:
        return None
    values = Attributes(element)
    item = build(values, parent=parent, life_cycle=values.life_cycle(), rules=values.text("accessRules"))
    sources[item] = values
    if isinstance(item, Folder):
        children = (_load_object(child, item, sources) for child in element.under("children", "child"))
        item.children = [child for child in children if child]
    return item


def _folder(values: Attributes, **common: Any) -> Folder:
    aids = values.get("applicationIdentifier", _aids)
    return Folder(**common, fid=values.get("fileIdentifier", _sized(2, 2), b""), aids=aids)


def _file(values: Attributes) -> dict[str, Any]:
    return {
        "fid": values.get("fileIdentifier", _sized(2, 2), b""),
        "sfi": values.get("shortFileIdentifier", lambda text: range(31).index(int(text, 16)), 0) or None,
        "transaction_mode": values.flag("flagTransactionMode", False),
    }


def _transparent_file(values: Attributes, **common: Any) -> TransparentFile:
    size = values.number("numberOfOctet")
    body = values.get("body", _sized(0, size))
    end = values.get("positionLogicalEndOfFile", lambda text: range(size + 1).index(int(text, 16)), len(body))
    return TransparentFile(**common, **_file(values), size=size, body=body[:end], end=end)


def _record_file(values: Attributes, **common: Any) -> RecordFile:
    count, length = min(values.number("maximumNumberOfRecords"), 254), values.number("maximumRecordLength")
    records = map(Attributes, values.owner.under("records", "record"))
    return RecordFile(
        **common,
        **_file(values),
        size=values.number("numberOfOctet", count * length),
        structure=Structure(values.owner.attributes["objectType"]),
        max_records=count,
        max_length=length,
        has_record_life_cycle=values.flag("flagRecordLifeCycleStatus", False),
        records=[Record(item.octets("recordValue"), item.life_cycle("recordLifeCycleStatus")) for item in records],
    )


def _password(values: Attributes) -> dict[str, Any]:
    limits = re.findall(r"\(([0-9]{1,3}),([0-9a-fA-F]{1,4})\)", values.text("startSSecList"))
    return {
        "identifier": values.number("pwdIdentifier"),
        "enabled": values.flag("flagEnabled", True),
        "uses": {int(environment): int(uses, 16) for environment, uses in limits},
    }


def _regular_password(values: Attributes, **common: Any) -> RegularPassword:
    return RegularPassword(
        **common,
        **_password(values),
        secret=values.octets("secret"),
        lengths=range(values.number("minimumLength", 4), values.number("maximumLength", 12) + 1),
        tries=values.number("retryCounter"),
        start_tries=values.number("startRetryCounter"),
        transport=values.get("transportStatus", Transport, Transport.REGULAR),
        puk=values.octets("PUK"),
        puk_uses=values.number("pukUsage", 0),
    )


def _password_alias(values: Attributes, **common: Any) -> PasswordAlias:
    return PasswordAlias(**common, **_password(values), reference=values.number("passwordReference"))


def _elliptic_key(values: Attributes, **common: Any) -> SecretKey:
    return SecretKey(
        **common,
        identifier=values.number("keyIdentifier"),
        algorithms=frozenset(re.findall(r"\w+", values.text("listAlgorithmIdentifier"))),
        curve=values.text("domainParameterOid"),
        value=values.octets("privateKey") if values.flag("keyAvailable", True) else b"",
    )


def _other_key(values: Attributes, **common: Any) -> SecretKey:
    return SecretKey(**common, identifier=values.number("keyIdentifier"))


def _card_access_key(values: Attributes, **common: Any) -> CardAccessKey:
    digits = re.fullmatch("2.([0-9]*)f*", values.text("can").lower())  # in the form of a PIN block
    return CardAccessKey(**common, identifier=values.number("keyIdentifier"), can=digits[1] if digits else "")


def _public_key(values: Attributes, **common: Any) -> PublicKey:
    return PublicKey(
        **common,
        identifier=values.octets("keyIdentifier"),
        point=values.octets("P"),
        rights=parse_rights(values.text("CHAT")) or Rights(b"", frozenset({0})),
        expires=values.get("expirationDate", _date, date.max),
        verification_rules=values.text("accessRulesVerification"),
        authentication_rules=values.text("accessRulesAuthentication"),
    )


_KINDS: dict[str, Callable[..., CardObject]] = {
    "ADF": _folder,
    "Application": _folder,
    "DF": _folder,
    "TransparentElementaryFile": _transparent_file,
    **dict.fromkeys((structure.value for structure in Structure), _record_file),
    "PWD": _regular_password,
    "MultireferencePWD": _password_alias,
    "PrivateElcKey": _elliptic_key,
    "PrivateRsaKey": _other_key,
    "SymmetricAutKey": _other_key,
    "SymmetricConnectionKey": _card_access_key,
    "PublicElcVerificationKey": _public_key,
}
