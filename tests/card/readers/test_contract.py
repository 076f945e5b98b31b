"""What every CardConnection promises."""

from contextlib import ExitStack

import pytest

from mediavol.card.apdu import Command
from mediavol.card.readers.sources import connect_reader
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.faults import CardFaults
from mediavol.emulators.readers.serial_reader import EmulatedReader
from mediavol.media.errors import NoMediumError
from tests.pcscd import Pcscd
from tests.support import wait_until

SELECT_MF, PIN_STATUS = bytes.fromhex("00A4040C"), bytes.fromhex("80200001")
VERIFY, OK = bytes.fromhex("002000010826123456FFFFFFFF"), b"\x90\x00"


class Image:
    container = "image"
    searching = 0
    """The APDUs that finding an eGK takes."""

    def __init__(self, image, stack):
        self.image, self.stack = image, stack

    def insert(self, pull_at=None):
        self.card = self.stack.enter_context(open_image(self.image, faults=CardFaults(pull_at=pull_at)))

    def connect(self):
        return self.card


class Ccid(Image):
    container = protocol = "ccid"
    searching = 1

    def __init__(self, image, stack):
        super().__init__(image, stack)
        self.link = image.with_name("tty")
        self.reader = stack.enter_context(EmulatedReader([None], self.protocol, self.link))

    def insert(self, pull_at=None):
        super().insert(pull_at)
        self.reader.slots[0].insert(self.card)

    def connect(self):
        return self.stack.enter_context(connect_reader(self.reader.source, "egk"))


class Mkt(Ccid):
    container = protocol = "mkt"


class Vpcd(Image):
    container = "pcsc"
    searching = 1

    def __init__(self, image, stack):
        super().__init__(image, stack)
        self.pcscd = stack.enter_context(Pcscd())

    def insert(self, pull_at=None):
        self.pcscd.insert(self.image, *(["--pull-at", pull_at] if pull_at else []))

    def connect(self):
        return self.stack.enter_context(connect_reader("pcsc:", "egk"))


class Libccid(Ccid):
    container = "pcsc"
    connect = Vpcd.connect

    def __init__(self, image, stack):
        super().__init__(image, stack)
        self.pcscd = stack.enter_context(Pcscd(f"{self.link}:GemPCTwin"))

    def insert(self, pull_at=None):
        self.reader.slots[0].remove()
        wait_until(lambda: not self.pcscd.readers()[0].occupied, "the card to leave")
        super().insert(pull_at)
        wait_until(lambda: self.pcscd.readers()[0].occupied, "the card to arrive")


READERS = [Ccid, Mkt, Vpcd, Libccid]


@pytest.fixture
def rig(request, cards):
    with ExitStack() as stack:
        yield request.param(cards / "egk_g21.xml", stack)


@pytest.mark.parametrize("rig", [Image, *READERS], indirect=True)
def test_it_carries_apdus_until_the_card_is_pulled(rig):
    apdus = [
        bytes.fromhex("00A4040C06D27600000102"),
        bytes.fromhex("00B0810010"),
        bytes.fromhex("00B08200000000"),
        bytes(Command(0x00, 0xD6, 0x81, 0, bytes(700))),
        bytes.fromhex("00A4020C02FFFE"),
    ]
    with open_image(rig.image) as model:
        atr, answers = model.atr, [model.transmit(apdu) for apdu in apdus]
    assert len(answers[2]) > 258

    rig.insert(pull_at=rig.searching + len(apdus) + 1)
    card = rig.connect()
    assert (card.container, card.atr) == (rig.container, atr)
    with card.transaction(), card.transaction():
        assert [card.transmit(apdu) for apdu in apdus[:3]] == answers[:3]
    assert [card.transmit(apdu) for apdu in apdus[3:]] == answers[3:]
    assert card.present(), "asking must send no APDU, and the next one pulls the card"
    for _ in range(2):
        with pytest.raises(NoMediumError) as failure:
            card.transmit(SELECT_MF)
        assert failure.value.where == card.name
        assert not card.present()


@pytest.mark.parametrize("rig", [Image, *READERS], indirect=True)
def test_closing_ends_it_and_leaves_no_pin_verified(rig):
    rig.insert()
    card = rig.connect()
    assert (card.transmit(VERIFY), card.transmit(PIN_STATUS)) == (OK, OK)
    card.close()
    card.close()
    assert not card.present()
    with pytest.raises(NoMediumError):
        card.transmit(SELECT_MF)
    if isinstance(rig, Ccid) and rig.container != "pcsc":  # for a next program that does not reset the card
        assert rig.reader.slots[0].transmit(PIN_STATUS) in (None, b"\x63\xc3")
    if rig.container != "image":
        assert rig.connect().transmit(PIN_STATUS) == b"\x63\xc3"


@pytest.mark.parametrize("rig", READERS, indirect=True)
def test_a_swap_is_noticed_though_the_new_card_is_in(rig):
    rig.insert()
    old = rig.connect()
    rig.insert()
    assert not old.present()
    with pytest.raises(NoMediumError):
        old.transmit(SELECT_MF)
    old.close()
    assert rig.connect().transmit(SELECT_MF) == OK


@pytest.mark.parametrize("rig", [Ccid, Mkt], indirect=True)
def test_a_swapped_card_gets_no_apdu_meant_for_the_old(rig):
    rig.insert()
    old = rig.connect()
    rig.insert()
    with pytest.raises(NoMediumError):
        old.transmit(VERIFY)
    assert rig.card.apdu_count == 0
