"""Both serial drivers on a pty: slots, sharing, faults and refusals."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from mediavol.card.readers import ccid, mkt
from mediavol.card.readers.sources import connect_reader
from mediavol.emulators.readers import blocks
from mediavol.emulators.readers.faults import LineFaults
from mediavol.emulators.readers.serial_reader import EmulatedReader
from mediavol.media import errors
from tests.card.readers.fakes import HBA_AID, OK, EchoCard, echo
from tests.support import background

DATA = bytes(range(256)) * 2


@pytest.fixture(params=["ccid", "mkt"])
def reader(request, tmp_path):
    return lambda *cards, **options: EmulatedReader(cards, request.param, tmp_path / "tty", **options)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(mkt, "BLOCK_WAITING_TIME", 0.3)
    monkeypatch.setattr(ccid, "ANSWER_TIME", 0.1)


def test_the_longest_apdu_goes_both_ways(reader):
    data = (DATA * 128)[:65535]
    with reader(EchoCard()) as emulator, connect_reader(emulator.source, "egk") as card:
        assert card.transmit(echo(data)) == data[::-1] + OK


def test_two_slots_share_the_line_between_threads(reader):
    def work(card):
        messages = [card.name.encode() * count for count in range(1, 25)]
        return all(card.transmit(echo(data)) == data[::-1] + OK and card.present() for data in messages)

    with (
        reader(EchoCard(), EchoCard(HBA_AID)) as emulator,
        connect_reader(emulator.source, "egk") as first,
        connect_reader(f"{emulator.source}#2", "professional") as second,
        ThreadPoolExecutor() as pool,
    ):
        assert all(pool.map(work, [first, second, first, second]))


def test_the_other_slot_is_left_alone_whatever_its_path_is_called(reader):
    egk = EchoCard()
    with reader(egk, EchoCard(HBA_AID)) as emulator, connect_reader(f"{emulator.source}#1", "any") as first:
        protocol, _, link = emulator.source.partition(":")
        connect_reader(f"{protocol}:{os.readlink(link)}#2", "professional").close()
        assert (egk.resets, egk.commands) == (1, [])
        assert first.transmit(echo(b"ab")) == b"ba" + OK


def test_a_slot_is_opened_once(reader):
    with reader(EchoCard()) as emulator, connect_reader(emulator.source, "egk") as card:
        with pytest.raises(errors.BusyError, match="#2"):
            connect_reader(emulator.source, "professional")
        assert card.present()


def test_a_second_process_is_refused_and_disturbs_nothing(reader):
    with reader(EchoCard()) as emulator, connect_reader(emulator.source, "egk") as card:
        with background("ls", emulator.source, stderr=-1, text=True) as other:
            assert "another program is using the reader" in other.communicate()[1]
        assert other.returncode == 2
        assert card.transmit(echo(b"ab")) == b"ba" + OK


@pytest.mark.parametrize(
    ("card", "words"),
    [(None, "no card"), (EchoCard(HBA_AID), "holds an HBA"), (EchoCard(b"bank"), "another kind of card")],
)
def test_polling_for_the_card_leaks_nothing(reader, card, words):
    with reader(card) as emulator:
        before = len(os.listdir("/proc/self/fd"))
        for _ in range(5):
            with pytest.raises(errors.NoMediumError, match=words):
                connect_reader(emulator.source, "egk")
        assert len(os.listdir("/proc/self/fd")) <= before
        emulator.slots[0].insert(EchoCard())
        connect_reader(emulator.source, "egk").close()


def test_a_card_without_t1_is_no_card_of_the_role(tmp_path):
    with EmulatedReader([EchoCard(atr=b"\x3b\x00")], "ccid", tmp_path / "tty") as emulator:
        with pytest.raises(errors.NoMediumError, match="no health card"):
            connect_reader(emulator.source, "egk")
        assert not emulator.slots[0].powered


def test_a_missing_slot(reader):
    with reader(EchoCard()) as emulator, pytest.raises(errors.NotFoundError, match="no slot 2"):
        connect_reader(f"{emulator.source}#2", "any")


def test_a_reader_that_is_unplugged_and_comes_back(reader):
    with reader(EchoCard()) as emulator:
        card = connect_reader(emulator.source, "egk")
    with card, pytest.raises(errors.NoMediumError, match="reader has gone"):
        card.transmit(echo(b"ab"))
    with reader(EchoCard()) as emulator, connect_reader(emulator.source, "egk") as new:
        assert (card.present(), new.present()) == (False, True)


@pytest.mark.parametrize("every", [2, 3])
def test_damaged_blocks_are_made_good(reader, every):
    faults, emulated = LineFaults(corrupt_blocks=range(1, 1000, every), wtx=1), EchoCard()
    with reader(emulated, faults=faults) as emulator, connect_reader(emulator.source, "any") as card:
        assert card.transmit(echo(DATA[:40])) == DATA[:40][::-1] + OK
    assert len(emulated.commands) == 1


def test_a_lost_block_is_made_good(reader, impatient):
    with reader(EchoCard()) as emulator, connect_reader(emulator.source, "any") as card:
        emulator.wire.faults = LineFaults(lost_blocks=[emulator.wire.blocks + 2])
        assert card.transmit(echo(DATA)) == DATA[::-1] + OK


def test_three_bad_blocks_fail_the_command_but_not_the_connection(reader):
    emulated = EchoCard()
    with reader(emulated) as emulator, connect_reader(emulator.source, "any") as card:
        emulator.wire.faults = LineFaults(corrupt_blocks=range(emulator.wire.blocks + 1, emulator.wire.blocks + 4))
        with pytest.raises(errors.DeviceError, match="may or may not") as failure:
            card.transmit(echo(b"PIN"))
        assert not isinstance(failure.value, errors.NoMediumError)
        assert card.transmit(echo(b"ab")) == b"ba" + OK
    assert emulated.commands == [echo(b"PIN"), echo(b"ab")]


def test_a_slow_card_asks_for_time(reader, monkeypatch):
    monkeypatch.setattr(blocks, "PROMPT", 0.01)
    with reader(EchoCard(delay=0.3)) as emulator, connect_reader(emulator.source, "any") as card:
        before = emulator.wire.blocks
        assert card.transmit(echo(b"ab")) == b"ba" + OK
        assert emulator.wire.blocks > before + 1


@pytest.mark.parametrize("protocol", ["ccid", "mkt"])
def test_a_port_with_nothing_on_it(protocol, impatient):
    master, slave = os.openpty()
    with open(master), open(slave), pytest.raises(errors.DeviceError, match=r"no .* answers"):
        connect_reader(f"{protocol}:{os.ttyname(slave)}", "any")


def test_a_port_that_is_open_with_the_other_protocol(tmp_path):
    with EmulatedReader([EchoCard(), None], "ccid", tmp_path / "tty") as emulator:
        card = connect_reader(emulator.source, "any")
        with card, pytest.raises(errors.BusyError, match="already open as ccid:"):
            connect_reader(f"mkt:{tmp_path}/tty#2", "any")


@pytest.mark.parametrize(
    ("source", "error", "words"),
    [
        ("ccid:", errors.InvalidInputError, "names no serial port"),
        ("mkt:#2", errors.InvalidInputError, "names no serial port"),
        ("mkt:tty#0", errors.InvalidInputError, "names no serial port"),
        ("ccid:tty#3", errors.InvalidInputError, "names no serial port"),
        ("ccid:a\0b", errors.InvalidInputError, "names no serial port"),
        ("ccid:absent", errors.NotFoundError, "no such serial port"),
        ("mkt:file", errors.InvalidInputError, "not a serial port"),
        ("mkt:.", errors.InvalidInputError, "not a serial port"),
        ("ccid:/dev/null", errors.InvalidInputError, "not a serial port"),
    ],
)
def test_bad_sources(source, error, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("keep")
    with pytest.raises(error, match=words):
        connect_reader(source, "any")
    assert (tmp_path / "file").read_text() == "keep"


def test_no_permission(reader, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with reader(EchoCard()) as emulator, monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)  # root may open any port
        with pytest.raises(errors.AccessDeniedError, match="dialout"):
            connect_reader(emulator.source, "any")
