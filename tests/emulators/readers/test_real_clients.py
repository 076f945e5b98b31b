"""The emulators as other people's software sees them: OpenSC, libccid and libctapimkt."""

import ctypes.util
import gzip
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from mediavol.card.connection import CardResetError
from mediavol.card.readers.sources import connect_reader, list_readers
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.readers.faults import LineFaults
from mediavol.emulators.readers.serial_reader import EmulatedReader
from mediavol.media.errors import DeviceError
from tests.card.readers.fakes import HBA_AID, OK, EchoCard, echo
from tests.pcscd import Pcscd, unshare
from tests.support import missing, need_tool, sample, wait_until

SELECT_HCA, READ_PD = "00A4040C06D27600000102", "00B08100000000"

_OWN_DEV = """set -e
mkdir dev dev/pts
touch dev/null
mount --bind /dev/pts dev/pts
mount --bind /dev/null dev/null
ln -s "$1" dev/ttyUSB0
mount --rbind dev /dev
shift
exec "$@"
"""


def unzipped(body):
    return gzip.decompress(body[2 : 2 + int.from_bytes(body[:2])])


def opensc_read(pcscd):
    """In pieces, since OpenSC sends no extended APDU to a card that it does not know."""
    reads = [f"--send-apdu={apdu}" for apdu in (SELECT_HCA, "00B0810000", "00B0010000", "00B0020000")]
    result = pcscd.run(need_tool("opensc-tool", "opensc"), "-r", 0, *reads, text=True, check=True)
    return bytes.fromhex("".join(re.findall(r"^(?:[0-9A-F]{2} ){1,16}", result.stdout, re.MULTILINE)))


def test_opensc_reads_ef_pd_through_vpcd():
    with Pcscd() as pcscd:
        pcscd.insert(sample("egk/cards/egk_g2_filled.xml"))
        assert b"UC_PersoenlicheVersichertendatenXML" in unzipped(opensc_read(pcscd))


def test_opensc_reads_ef_pd_through_libccid(cards, tmp_path):
    with (
        open_image(cards / "egk_g21.xml") as card,
        EmulatedReader([card], "ccid", tmp_path / "tty"),
        Pcscd(f"{tmp_path}/tty:GemPCTwin") as pcscd,
    ):
        wait_until(lambda: pcscd.readers()[0].occupied, "the card")
        assert b"UC_PersoenlicheVersichertendatenXML" in unzipped(opensc_read(pcscd))


@pytest.mark.parametrize(("model", "kinds"), [("GemPCTwin", ["egk"]), ("SEC1210", ["egk", "hba"])])
def test_libccid_chains_waits_and_recovers(model, kinds, tmp_path):
    emulated, data = [EchoCard(), EchoCard(HBA_AID)][: len(kinds)], bytes(range(256)) * 12
    faults = LineFaults(corrupt_blocks=range(3, 500, 7), wtx=2)
    with (
        EmulatedReader(emulated, "ccid", tmp_path / "tty", faults=faults),
        Pcscd(f"{tmp_path}/tty:{model}") as pcscd,
    ):
        wait_until(lambda: sum(reader.occupied for reader in pcscd.readers()) == len(kinds), "the cards")
        assert [reader.card for reader in list_readers()] == kinds
        for reader, card in zip(list_readers(), emulated, strict=True):
            with connect_reader(reader.source, "any") as connection:
                assert connection.transmit(echo(data)) == data[::-1] + OK
            assert card.commands.count(echo(data)) == 1


def test_libccid_gives_up_at_a_lost_block_and_our_reset_revives_it(tmp_path):
    with (
        EmulatedReader([EchoCard()], "ccid", tmp_path / "tty") as emulator,
        Pcscd(f"{tmp_path}/tty:GemPCTwin") as pcscd,
    ):
        wait_until(lambda: pcscd.readers()[0].occupied, "the card")
        with connect_reader("pcsc:", "egk") as card:
            emulator.wire.faults = LineFaults(lost_blocks=[emulator.wire.blocks + 1])
            with pytest.raises(DeviceError, match="PC/SC error 80100016"):
                card.transmit(echo(b"ab"))
            with pytest.raises(CardResetError):
                card.transmit(echo(b"ab"))
            assert card.transmit(echo(b"ab")) == b"ba" + OK


def ctapi(link, folder, *commands):
    if not ctypes.util.find_library("ctapimkt"):
        missing("libctapimkt (Debian package libctapimkt1)")
    folder.mkdir()
    client = [sys.executable, Path(__file__).with_name("ctapi_client.py"), *commands]
    command = [*unshare(), "sh", "-c", _OWN_DEV, "sh", os.readlink(link), *client]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result
    return [bytes.fromhex(answer) for answer in re.findall(r"answer (\w*)", result.stdout)]


def test_libctapimkt_runs_a_session_twice(cards, tmp_path):
    faults = LineFaults(wtx=1)
    with open_image(cards / "egk_g21.xml") as card, EmulatedReader([card], "mkt", tmp_path / "tty", faults=faults):
        dialogue = [
            ("1:2011000000", "9000"),
            ("1:2013008000", "8001039000"),
            (f"0:{SELECT_HCA}", "64a2"),
            ("1:20120101010100", f"{card.atr.hex()}9001"),
            ("1:2013008000", "8001059000"),
            (f"0:{SELECT_HCA}", "9000"),
        ]
        commands = [command for command, _ in dialogue]
        for run in ("first", "second"):
            *answers, body, ejected = ctapi(tmp_path / "tty", tmp_path / run, *commands, f"0:{READ_PD}", "1:20150100")
            assert [answer.hex() for answer in answers] == [answer for _, answer in dialogue]
            assert b"UC_PersoenlicheVersichertendatenXML" in unzipped(body)
            assert ejected == OK
