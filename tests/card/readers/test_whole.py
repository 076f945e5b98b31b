"""Emergency data written and read by the command line, through each kind of reader."""

import re
from contextlib import ExitStack

import pytest

from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.faults import CardFaults
from mediavol.emulators.readers.faults import LineFaults
from mediavol.emulators.readers.serial_reader import EmulatedReader
from tests.pcscd import Pcscd
from tests.support import mediavol, sample

PINS = {"MEDIAVOL_AUTH_PIN": "123456", "MEDIAVOL_PIN": "123456"}


def put(source, auth, path, *options, status=0):
    return mediavol("put", source, path, "--name", "NFD.xml", "--auth", auth, *options, env=PINS, status=status)


def cat(source, auth, status=0):
    return mediavol("cat", source, "NFD.xml", "--auth", auth, env=PINS, status=status)


@pytest.fixture
def document(cards):
    """The card's own NFD, changed so that a write shows."""
    path = cards / "new.xml"
    path.write_bytes((cards / "egk_g21.nfd.xml").read_bytes() + b"\n<!-- written through a reader -->\n")
    return path


@pytest.fixture
def serve(cards):
    with ExitStack() as stack:

        def serve(protocol, *names, faults=None, line=None):
            first = open_image(cards / f"{names[0]}.xml", faults=faults or CardFaults(), writable=True)
            images = [first, *(open_image(cards / f"{name}.xml") for name in names[1:])]
            emulated = [stack.enter_context(image) for image in images]
            return stack.enter_context(EmulatedReader(emulated, protocol, cards / names[0], faults=line)).source

        yield serve


def test_a_signed_nfd_through_pcscd(cards):
    signed = sample("egk/nfd/NFD_v1_4_signed.xml")
    forged = cards / "forged.xml"
    forged.write_bytes(re.sub(rb"(?<=Vorname>)\w", b"#", signed.read_bytes(), count=1))

    def check(status):
        findings = mediavol("check", "pcsc:", "--auth", "pcsc:", "--json", env=PINS, status=status).json()["findings"]
        return [finding["rule"] for finding in findings if finding["rule"].startswith("nfd.")]

    with Pcscd() as pcscd:
        pcscd.insert(cards / "egk_g21.xml", slot=0)
        pcscd.insert(cards / "hba_doctor.xml", slot=1)
        put("pcsc:", "pcsc:", signed, "--force")
        assert cat("pcsc:", "pcsc:").stdout == signed.read_bytes()
        assert check(0) == ["nfd.certificate-unchecked"]
        put("pcsc:", "pcsc:", forged, "--force")
        assert check(1) == ["nfd.signature-digest"]


@pytest.mark.parametrize("protocol", ["ccid", "mkt"])
@pytest.mark.parametrize(
    "faults",
    [
        pytest.param({}, id="sound"),
        pytest.param({"faults": CardFaults(short_only=True)}, id="short APDUs"),
        pytest.param({"line": LineFaults(corrupt_blocks=range(5, 2000, 61), wtx=1)}, id="bad line"),
    ],
)
def test_both_cards_in_one_serial_reader(serve, cards, document, protocol, faults):
    source = serve(protocol, "egk_g21", "hba_doctor", **faults)
    put(source, f"{source}#2", document)
    assert cat(source, f"{source}#2").stdout == document.read_bytes()
    assert cat(cards / "egk_g21.xml", cards / "hba_doctor.xml").stdout == document.read_bytes()


def test_the_cards_in_different_kinds_of_reader(serve, cards, document):
    source = serve("ccid", "egk_g21")
    put(source, serve("mkt", "hba_doctor"), document)
    with Pcscd() as pcscd:
        pcscd.insert(cards / "hba_doctor.xml")
        assert cat(source, "pcsc:").stdout == document.read_bytes()


@pytest.mark.parametrize("protocol", ["ccid", "mkt"])
def test_a_card_torn_out_during_a_write(serve, cards, document, protocol):
    source = serve(protocol, "egk_g21", "hba_doctor", faults=CardFaults(tear_at_write=3))
    assert "taken out" in put(source, f"{source}#2", document, status=2).stderr
    assert "left open" in cat(cards / "egk_g21.xml", cards / "hba_doctor.xml", status=1).stderr
