"""The channel context: what a card forgets without power (gemSpec_COS, 12.1), and the searches that start from it."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from enum import Enum, IntEnum
from typing import TYPE_CHECKING, TypeVar

from mediavol.card.apdu import Command, Status
from mediavol.emulators.card import rules
from mediavol.emulators.card.objects import (
    CardAccessKey,
    CardObject,
    File,
    Folder,
    ObjectSystem,
    Password,
    PublicKey,
    Rights,
    SecretKey,
)

if TYPE_CHECKING:
    from mediavol.card.contactless.keys import SessionKeys

_LOCAL = 0x80

AnyFile = TypeVar("AnyFile", bound=File)
Referenced = TypeVar("Referenced", Password, SecretKey, CardAccessKey)


class Trailer(IntEnum):
    """The status words that only the card's side needs."""

    RECORD_DEACTIVATED = 0x6287
    KEY_INVALID = 0x6400
    CHANNEL_CLOSED = 0x6881
    NO_SECURE_MESSAGING = 0x6882
    NO_CHAINING = 0x6884
    NO_MORE_CHANNELS = 0x6981
    WRONG_PROTECTION = 0x6988


class RefusedError(Exception):
    """Ends a command with this status word. It never leaves the card."""

    def __init__(self, status: int) -> None:
        self.status = status


def require(condition: object, status: int) -> None:
    if not condition:
        raise RefusedError(status)


@dataclass(frozen=True)
class Request(Command):
    """A command whose class byte names no channel."""

    wildcard: bool = False
    """Whether Le was all zeros. An extended Le of 256 is not."""

    @property
    def header(self) -> bytes:
        return bytes((self.cla, self.ins, self.p1, self.p2))


class Use(Enum):
    """What a key is chosen for: P1 and P2 of MANAGE SECURITY ENVIRONMENT."""

    INTERNAL_AUTHENTICATE = (0x41, 0xA4)
    EXTERNAL_AUTHENTICATE = (0x81, 0xA4)
    SIGN = (0x41, 0xB6)
    VERIFY_CERTIFICATE = (0x81, 0xB6)


@dataclass(eq=False)
class Session:
    """Secure messaging, with the keys that PACE has made of the CAN whose identifier is `origin`."""

    keys: "SessionKeys"
    origin: int
    command_encrypted: bool = False
    encrypt_answer: bool = False
    """This and `command_encrypted` are about the current command."""


@dataclass(eq=False)
class Channel:
    system: ObjectSystem
    contactless: bool
    before_write: Callable[[], None]
    """Raises if the write is not to complete."""
    folder: Folder
    file: File | None = None
    challenge: bytes = b""
    verified: dict[Password, float] = field(default_factory=dict)
    """With the uses that each has left."""
    partner: PublicKey | None = None
    """The key of the last external authentication."""
    keys: dict[Use, tuple[SecretKey | PublicKey, str]] = field(default_factory=dict)
    """With the name of the algorithm."""
    environments: dict[Folder | None, int] = field(default_factory=dict)
    access_key: CardAccessKey | None = None
    """The CAN that is chosen for PACE."""
    handshake: Generator[bytes, bytes, bytes] | None = None
    """A PACE that has begun. It takes each step's data and gives the answer."""
    session: Session | None = None
    """Any command that reaches a handler while this is set has come protected by it."""

    def enter(self, folder: Folder) -> None:
        """N048.200: what belongs to a folder off the new path is forgotten."""
        self.folder, self.file = folder, None
        path = set(folder.path())
        self.environments = {owner: number for owner, number in self.environments.items() if owner in path}
        self.keys = {use: chosen for use, chosen in self.keys.items() if chosen[0].parent in path}
        self.keep_security_status(path)

    def keep_security_status(self, folders: set[Folder]) -> None:
        self.verified = {password: uses for password, uses in self.verified.items() if password.parent in folders}
        if self.partner and self.partner.parent not in folders:
            self.partner = None

    def authorize(self, item: CardObject, request: Request) -> None:
        require(self._allows(item, request), Status.ACCESS_DENIED)

    def is_open_to_all(self, item: CardObject, request: Request) -> bool:
        return replace(self, verified={}, partner=None)._allows(item, request)

    def _allows(self, item: CardObject, request: Request) -> bool:
        environment = self.environments.get(next(item.path()), 1)
        interface = "CL" if self.contactless else "CB"
        return rules.allows(item.rules, self.system.life_cycle_of(item), environment, request.header, self, interface)

    def open_file(self, sfi: int | None, kind: type[AnyFile], request: Request) -> AnyFile:
        """The current file, or the one with this short identifier, which then becomes current."""
        if sfi is not None:
            found = [child for child in self.folder.children if isinstance(child, File) and child.sfi == sfi]
            require(found, Status.FILE_NOT_FOUND)
            self.file = found[0]
        if not isinstance(self.file, kind):
            raise RefusedError(Status.WRONG_FILE_TYPE if self.file else Status.NO_CURRENT_FILE)
        self.authorize(self.file, request)
        return self.file

    def search(self, kind: type[Referenced], reference: int, start: Folder | None = None) -> Referenced | None:
        """9.2: a local reference is sought upwards from the folder but never in the root, a global one only there."""
        *local, root = (start or self.folder).path()
        for folder in local if reference & _LOCAL else [root]:
            for child in folder.children:
                if isinstance(child, kind) and child.identifier == reference & ~_LOCAL:
                    return child
        return None

    def public_keys(self) -> list[PublicKey]:
        return [*self.system.own_keys(), *self.system.imported.values()]

    def set_verified(self, password: Password) -> None:
        self.verified[password] = password.uses.get(self.environments.get(password.parent, 1), math.inf)

    def use_password(self, reference: int) -> bool:
        """N022.200: a password that is switched off counts as verified."""
        password = self.search(Password, reference)
        if password is None:
            return False
        if not password.enabled:
            return True
        if not self.verified.get(password):
            return False
        self.verified[password] -= 1
        return True

    def has_rights(self, needed: Rights) -> bool:
        held = self.partner.rights if self.partner else None
        return held is not None and held.flag_list == needed.flag_list and held.flags >= needed.flags

    def is_protected(self, condition: str) -> bool:
        """A rule that wants the answer encrypted is met by encrypting it. Other answers only get their MAC."""
        if self.session is None:
            return False
        if condition == "SMRSPENC":
            self.session.encrypt_answer = True
            return True
        if condition == "SMCMDENC":
            return self.session.command_encrypted
        return condition.upper() == f"SMMAC({self.session.origin:02X})"
