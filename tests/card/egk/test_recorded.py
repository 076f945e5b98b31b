"""The driver against what real test cards were sent, and answered."""

import gzip
import json

from mediavol.card import tlv
from mediavol.card.apdu import Command
from mediavol.card.connection import CardConnection
from mediavol.card.cvc import Certificate
from mediavol.card.egk import objects, storage
from mediavol.card.egk.cos import Buffers, Commands
from mediavol.card.egk.partner import import_certificate
from mediavol.card.egk.pins import PinKeeper
from mediavol.media.options import OpenOptions, PinRequest
from tests.support import sample


class Replay(CardConnection):
    """Insists on the recorded commands, byte for byte and in their order."""

    container = name = "recording"
    atr = b""

    def __init__(self, exchanges):
        self.left = list(exchanges)

    def transmit(self, apdu):
        command, answer = self.left.pop(0)
        assert apdu.hex() == command.hex()
        return answer

    def present(self):
        return True

    def close(self):
        pass


def lines(name):
    return [json.loads(line) for line in sample(f"egk/traces/{name}.jsonl").read_text().splitlines()]


def plain(name):
    for line in lines(f"{name}.plain"):
        le = line["le"] and (int(line["le"], 16) or 16 ** len(line["le"]))
        command = Command(*bytes.fromhex(line["header"]), bytes.fromhex(line["data"]), le)
        yield bytes(command), bytes.fromhex(line["response"] + line["sw"])


def test_reading_the_insurance_data():
    exchanges = list(plain("read-vsd"))
    del exchanges[2]  # the driver never selects a file just to read it, but names it in the first READ BINARY
    card = Commands(Replay(exchanges))
    card.buffers = Buffers(2057, 32770)
    card.select()
    card.select(objects.HCA)
    content = card.read(None)
    document = storage.unpack_vd(content)
    assert not card.connection.left
    assert (document.state, document.warnings) == ("stored", ())
    assert document.data == gzip.decompress(content.data[8:0x14E])


def test_verifying_a_pin():
    card, asked = Commands(Replay(plain("verify-pin"))), []
    card.kind, card.holder, card.title, card.iccsn = "egk", "insured", "eGK", "1"
    keeper = PinKeeper(card, OpenOptions(ask_pin=lambda request: asked.append(request) or "123456"))
    card.select()
    assert keeper.verify(objects.passwords("G2.1")["MRPIN.home"])
    assert (asked, card.connection.left) == ([PinRequest("insured", "1", "MRPIN.home", 3)], [])


def test_importing_certificates():
    exchanges = [(bytes.fromhex(each["tx"]), bytes.fromhex(each["rx"])) for each in lines("trusted-channel")[4:10]]
    card = Commands(Replay(exchanges))
    for command, _ in exchanges[1::2]:
        import_certificate(card, Certificate.parse(tlv.encode(0x7F21, Command.parse(command).data)))
    assert not card.connection.left
