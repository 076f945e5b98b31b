"""The object system: what a card keeps without power (gemSpec_COS, chapters 8 and 9)."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from enum import Enum, IntEnum


class LifeCycle(IntEnum):
    """In the order of N020.600: an object is never more alive than its folder."""

    ACTIVATED = 0
    DEACTIVATED = 1
    TERMINATED = 2


class Structure(Enum):
    LINEAR_FIXED = "LinearFixedElementaryFile"
    LINEAR_VARIABLE = "LinearVariableElementaryFile"
    CYCLIC = "CyclicElementaryFile"


class Transport(Enum):
    REGULAR = "regularPassword"
    TRANSPORT_PIN = "transportPIN"
    EMPTY_PIN = "leerPIN"


@dataclass(eq=False, kw_only=True)
class CardObject:
    parent: "Folder | None" = field(repr=False)
    life_cycle: LifeCycle
    rules: str
    """The access rules, in the image's notation."""

    def path(self) -> Iterator["Folder"]:
        """The folder that is or holds this object, and those above it."""
        folder = self if isinstance(self, Folder) else self.parent
        while folder:
            yield folder
            folder = folder.parent


@dataclass(eq=False, kw_only=True)
class Folder(CardObject):
    fid: bytes
    aids: tuple[bytes, ...]
    children: list[CardObject] = field(default_factory=list)

    def walk(self) -> Iterator[CardObject]:
        yield self
        for child in self.children:
            yield from child.walk() if isinstance(child, Folder) else [child]


@dataclass(eq=False, kw_only=True)
class File(CardObject):
    fid: bytes
    sfi: int | None
    size: int
    transaction_mode: bool


@dataclass(eq=False, kw_only=True)
class TransparentFile(File):
    body: bytes
    """May stop before `end`; the rest is zeros."""
    end: int
    """The logical end of the file."""

    def read(self, offset: int, length: int) -> bytes:
        stop = min(offset + length, self.end)
        return self.body[offset:stop].ljust(stop - offset, b"\0")

    def write(self, offset: int, data: bytes) -> None:
        if data:
            self.end = max(self.end, offset + len(data))
            old = self.read(0, self.end)
            self.body = old[:offset] + data + old[offset + len(data) :]


@dataclass(frozen=True)
class Record:
    value: bytes
    life_cycle: LifeCycle = LifeCycle.ACTIVATED


@dataclass(eq=False, kw_only=True)
class RecordFile(File):
    structure: Structure
    max_records: int
    max_length: int
    has_record_life_cycle: bool
    records: list[Record]


@dataclass(eq=False, kw_only=True)
class Password(CardObject):
    identifier: int
    enabled: bool
    uses: dict[int, int]
    """How many access rules one verification satisfies, for each security environment that sets a limit."""


@dataclass(eq=False, kw_only=True)
class RegularPassword(Password):
    secret: bytes
    """A format 2 PIN block, as is `puk`."""
    lengths: range
    tries: int
    start_tries: int
    transport: Transport
    puk: bytes
    puk_uses: int


@dataclass(eq=False, kw_only=True)
class PasswordAlias(Password):
    """A multi-reference password (MRPIN): its own switch and security status, another's secret and tries."""

    reference: int


@dataclass(eq=False, kw_only=True)
class SecretKey(CardObject):
    """A private or symmetric key. Only those on a brainpool curve have `algorithms` and a `value` here."""

    identifier: int
    algorithms: frozenset[str] = frozenset()
    curve: str = ""
    value: bytes = field(default=b"", repr=False)


@dataclass(eq=False, kw_only=True)
class CardAccessKey(CardObject):
    """The number printed on a card (CAN), from which PACE makes session keys. It is blank if none was set."""

    identifier: int
    can: str = field(repr=False)


@dataclass(frozen=True)
class Rights:
    """A certificate holder authorisation template (CHAT): the flags, and the list that gives them their meaning."""

    flag_list: bytes
    flags: frozenset[int]

    @property
    def certifies(self) -> bool:
        return 0 in self.flags

    @property
    def is_root(self) -> bool:
        return {0, 1} <= self.flags


@dataclass(eq=False, kw_only=True)
class PublicKey(CardObject):
    identifier: bytes
    point: bytes
    rights: Rights
    expires: date
    verification_rules: str
    """What a CA's key gets as its rules when this key imports it; likewise `authentication_rules` for a card's."""
    authentication_rules: str
    anchor: bytes = b""
    """Of an imported key, the name of the card's own key from which it descends."""

    def descendant(self, identifier: bytes, point: bytes, flags: frozenset[int], expires: date) -> "PublicKey":
        """The key in a certificate that this key has verified. It has no more rights than this one."""
        rights = Rights(self.rights.flag_list, self.rights.flags & flags)
        return replace(
            self,
            life_cycle=LifeCycle.ACTIVATED,
            rules=self.verification_rules if rights.certifies else self.authentication_rules,
            identifier=identifier,
            point=point,
            rights=rights,
            expires=expires,
            anchor=self.anchor or self.identifier,
        )


@dataclass(eq=False, kw_only=True)
class ObjectSystem:
    root: Folder
    life_cycle: LifeCycle
    atr: bytes
    iccsn8: bytes
    point_in_time: date
    """A card has no clock: this is the latest start date that it has seen in a certificate."""
    channels: int
    imported: dict[bytes, PublicKey] = field(default_factory=dict)
    """The persistent cache of keys from certificates, oldest first."""

    def own_keys(self) -> list[PublicKey]:
        return [item for item in self.root.walk() if isinstance(item, PublicKey)]

    @property
    def has_can(self) -> bool:
        return any(isinstance(item, CardAccessKey) and item.can for item in self.root.children)

    def life_cycle_of(self, item: CardObject) -> LifeCycle:
        """The logical value, which takes in all folders above."""
        return max(self.life_cycle, item.life_cycle, *(folder.life_cycle for folder in item.path()))
