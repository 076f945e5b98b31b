"""An eGK volume on emulated cards, with every APDU in view and open to interference."""

import random
from contextlib import contextmanager
from dataclasses import dataclass, field

from mediavol.card.connection import CardConnection
from mediavol.card.egk.volume import open_egk
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.faults import CardFaults
from mediavol.media.options import OpenOptions
from tests.media.memory import volume_of
from tests.support import mediavol

PIN = "123456"
AUTH = {"MEDIAVOL_AUTH_PIN": PIN}
OWN = {"MEDIAVOL_PIN": PIN}
BOTH = AUTH | OWN
CAN = "123123"
NO_FAULTS = CardFaults()

ERASE, VERIFY, AUTHENTICATE, READ, UPDATE, APPEND = 0x0E, 0x20, 0x82, 0xB0, 0xD6, 0xE2


class Spy(CardConnection):
    """`hook(apdu)` may answer in the card's place, or raise."""

    def __init__(self, card):
        self.card, self.container, self.name = card, card.container, card.name
        self.sent = []
        self.hook = lambda apdu: None
        self.closed = False

    @property
    def atr(self):
        return self.card.atr

    def transmit(self, apdu):
        answer = self.hook(apdu)
        self.sent.append(apdu)
        return self.card.transmit(apdu) if answer is None else answer

    def present(self):
        return self.card.present()

    def transaction(self):
        return self.card.transaction()

    def close(self):
        self.closed = True
        self.card.close()

    def commands(self, *instructions):
        return [apdu for apdu in self.sent if apdu[0] == 0 and apdu[1] in instructions]


@dataclass
class Rig:
    egk: Spy
    partner: Spy | None = None
    asked: list = field(default_factory=list)
    volume: object = None

    def read(self, name):
        return self.volume.open(name).read()

    @property
    def rules(self):
        return [finding.rule for finding in self.volume.notices]


@contextmanager
def rig(
    egk, partner=None, *, pin=PIN, auth_pin=PIN, save=False, faults=NO_FAULTS, hook=None, contactless=False, **options
):
    """The volume is writable, but the image changes only with `save`."""
    made = Rig(Spy(open_image(egk, writable=save, faults=faults, contactless=contactless)))
    made.egk.hook = hook or made.egk.hook

    def connect():
        made.partner = Spy(open_image(partner))
        return made.partner

    def ask(request):
        made.asked.append(request)
        return pin if request.holder == "insured" else auth_pin

    medium = open_egk(made.egk, partner and connect, OpenOptions(writable=True, ask_pin=ask, **options))
    with volume_of(medium) as made.volume:
        yield made


def answering(header, answer):
    """A hook that gives this answer to each APDU that begins so."""
    return lambda apdu: answer if apdu.startswith(bytes.fromhex(header)) else None


def padded(document, size, seed=1):
    """The document with a comment that adds about `size` bytes even when zipped."""
    return document + b"<!--" + random.Random(seed).randbytes(size * 7 // 8).hex().encode() + b"-->"


def access_log(image):
    records = mediavol("card", "log", image, "--json", env=OWN, status=0).json()["records"]
    return [record["data_type"] + record["access_type"] for record in records]


def pin_states(image):
    pins = mediavol("card", "status", image, "--json", status=0).json()["pins"]
    return {pin["name"]: (pin["state"], pin["tries_left"]) for pin in pins}


def spend_tries(image, count):
    mediavol("card", "apdu", image, "--rw", *["002000010826000000FFFFFFFF"] * count, status=0)
