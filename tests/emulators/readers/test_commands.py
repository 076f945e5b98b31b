"""``emulate card`` and ``emulate reader`` as processes."""

import os
import signal
import socket
from contextlib import contextmanager
from subprocess import PIPE

import pytest
import serial

from mediavol.card.readers.sources import connect_reader
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.readers import vpcd
from mediavol.emulators.readers.serial_reader import EmulatedReader
from mediavol.media.errors import DeviceError, NoMediumError
from tests.card.readers.fakes import OK, EchoCard
from tests.support import background, mediavol

WRONG_PIN, PIN_STATUS = bytes.fromhex("002000010826654321FFFFFFFF"), bytes.fromhex("80200001")
VERIFY = bytes.fromhex("002000010826123456FFFFFFFF")


@contextmanager
def reader(cards, *options, protocol="ccid"):
    arguments = ("emulate", "reader", "egk_g21.xml", *options, "--protocol", protocol, "--link", "tty")
    with background(*arguments, stdout=PIPE, stderr=PIPE, text=True, cwd=cards) as process:
        process.ready = process.stdout.readline()
        yield process


@pytest.mark.parametrize(("number", "options"), [(signal.SIGTERM, []), (signal.SIGINT, ["--rw"]), (signal.SIGHUP, [])])
def test_a_signal_ends_it_cleanly_and_only_rw_saves(cards, number, options):
    before = (cards / "egk_g21.xml").read_bytes()
    with reader(cards, "hba_doctor.xml", *options, protocol="mkt") as process:
        assert process.ready == "mkt:tty holds egk_g21.xml; mkt:tty#2 holds hba_doctor.xml\n"
        for left in (b"\x63\xc2", b"\x63\xc1"):
            with connect_reader(f"mkt:{cards}/tty", "egk") as card:
                assert card.transmit(WRONG_PIN) == left
        process.send_signal(number)
        assert (process.communicate(), process.returncode) == (("", ""), 0)
    assert not os.path.lexists(cards / "tty")
    assert ((cards / "egk_g21.xml").read_bytes() != before) == bool(options)


def test_faults_from_the_command_line(cards):
    spoilt = ("--corrupt-block", 3, "--lose-block", 4, "--corrupt-block", 5)
    options = (*spoilt, "--wtx", 1, "--short-only", "--pull-at", 3, "--delay", 0.01)
    with reader(cards, *options), connect_reader(f"ccid:{cards}/tty", "any") as card:
        with pytest.raises(DeviceError, match="lost or damaged"):  # after the IFS response and one WTX request
            card.transmit(PIN_STATUS)
        assert card.transmit(bytes.fromhex("00B08200000000")) == b"\x67\x00"
        assert card.transmit(PIN_STATUS) == b"\x63\xc3"
        with pytest.raises(NoMediumError):
            card.transmit(PIN_STATUS)


def test_the_link_replaces_nothing_but_a_link_and_that_only_by_force(cards):
    command = ("emulate", "reader", cards / "egk_g21.xml", "--protocol", "mkt", "--link")
    (cards / "tty").symlink_to("gone")
    assert "--force" in mediavol(*command, cards / "tty", status=2).stderr
    assert "is no link" in mediavol(*command, cards / "smcb.xml", "--force", status=2).stderr
    assert "No such file" in mediavol(*command, cards / "absent" / "tty", status=2).stderr
    with EmulatedReader([None], "mkt", cards / "tty", force=True):
        assert os.readlink(cards / "tty").startswith("/dev/pts/")
        (cards / "tty").unlink()
        (cards / "tty").symlink_to("another's")
    assert os.readlink(cards / "tty") == "another's"


def test_clients_with_parity_follow_each_other_even_after_half_a_block(tmp_path):
    with EmulatedReader([EchoCard()], "mkt", tmp_path / "tty"):
        for sent, answer in [("12 00 05 20", "00820082"), ("12C000D2", "21e000c1"), ("12C000D2", "21e000c1")]:
            with serial.Serial(str(tmp_path / "tty"), 9600, parity="E", timeout=30) as port:
                port.write(bytes.fromhex(sent))
                assert port.read(4).hex() == answer


@pytest.fixture
def port():
    """Where a test plays vpcd. It refuses connections until it listens."""
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(60)
        yield server


def tell(connection, payload, answered=True):
    connection.sendall(len(payload).to_bytes(2) + payload)
    return answered and connection.recv(int.from_bytes(connection.recv(2, socket.MSG_WAITALL)), socket.MSG_WAITALL)


def test_the_vpcd_protocol(cards, port):
    port.listen()
    with open_image(cards / "egk_g21.xml") as card, vpcd.VpcdCard(card, *port.getsockname()) as server:
        assert not server.accepted(0.05)
        with port.accept()[0] as connection:
            for control in (b"\x01", b"\x02", b"\x00"):
                assert (tell(connection, VERIFY), tell(connection, b"\x04")) == (OK, card.atr)
                assert tell(connection, PIN_STATUS) == OK
                tell(connection, control, answered=False)
                assert tell(connection, PIN_STATUS) == b"\x63\xc3"
        with pytest.raises(DeviceError, match="vpcd has closed the connection"):
            server.wait()


def test_the_card_says_when_it_is_ready_and_ends_when_it_is_pulled(cards, port):
    port.listen()
    address = f"127.0.0.1:{port.getsockname()[1]}"
    arguments = ("emulate", "card", "egk_g21.xml", "--vpcd", address, "--pull-at", 1)
    with background(*arguments, stdout=PIPE, stderr=PIPE, text=True, cwd=cards) as process, port.accept()[0] as slot:
        tell(slot, b"\x01", answered=False)
        assert tell(slot, b"\x04")[0] == 0x3B
        assert process.stdout.readline() == f"egk_g21.xml is in the vpcd slot at {address}\n"
        assert tell(slot, PIN_STATUS) == b""
        assert process.communicate()[1].endswith("egk_g21.xml has been pulled, as asked\n")
        assert process.returncode == 0


def test_the_card_waits_for_the_port_but_not_for_ever(cards, port, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(vpcd, "PORT_WAIT", 0.1)
        address = f"127.0.0.1:{port.getsockname()[1]}"
        result = mediavol("emulate", "card", cards / "egk_g21.xml", "--vpcd", address, status=2)
        assert "vpcd cannot be reached: Connection refused" in result.stderr
    monkeypatch.setattr(vpcd.time, "sleep", lambda _: port.listen())
    with vpcd.VpcdCard(card := EchoCard(), *port.getsockname()), port.accept()[0] as connection:
        assert tell(connection, b"\x04") == card.atr


@pytest.mark.parametrize("address", ["35963", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:70000", ":1"])
def test_a_bad_address(address):
    assert "is not an address" in mediavol("emulate", "card", "absent.xml", "--vpcd", address, status=2).stderr
