"""The drive's SCSI commands and sense data, with the bytes of SPC and SSC."""

import errno
from contextlib import ExitStack, closing

import pytest

from mediavol.emulators.tape.device import Device
from mediavol.emulators.tape.faults import Faults
from mediavol.emulators.tape.sense import CheckConditionError
from mediavol.emulators.tape.ssc import Nexus
from mediavol.media.tape.containers import image
from tests.media.tape.build import TM, items_of, write

ITEMS = [b"a1", b"a2", TM, b"b1", b"long"]
TWO_BYTES = "15 10 0000 0c", bytes.fromhex("00001008 00000000 00000002")


def send(nexus, cdb, data=b"", unit=0):
    """The data; after a check condition, also the sense's flags and key, its code, and its information."""
    try:
        return nexus.execute(unit, bytes.fromhex(cdb).ljust(16, b"\0"), data)
    except CheckConditionError as check:
        sense = check.sense()
        assert len(sense) == 8 + sense[7] == 18 and sense[0] & 0x7F == 0x70
        information = int.from_bytes(sense[3:7], signed=True) if sense[0] & 0x80 else None
        return check.data, f"{sense[2]:02x} {sense[12:14].hex()}", information


def position(nexus):
    return int.from_bytes(send(nexus, "34")[4:8])


@pytest.fixture
def load(tmp_path):
    def load(start=0, **faults):
        device = stack.enter_context(
            closing(Device(str(write(tmp_path, ITEMS, "simh")), Faults(**faults), writable=True))
        )
        nexus = Nexus(device, "1")
        assert send(nexus, "00") == (b"", "06 2900", None)
        device.position = start
        return nexus

    with ExitStack() as stack:
        yield load


@pytest.mark.parametrize(
    ("start", "cdb", "answer", "end"),
    [
        (0, "08 00 000002", b"a1", 1),
        (0, "08 00 000009", (b"a1", "20 0000", 7), 1),
        (4, "08 00 000001", (b"l", "20 0000", -3), 5),
        (0, "08 02 000009", b"a1", 1),
        (0, "08 00 000000", b"", 0),
        (2, "08 02 000009", (b"", "80 0001", 9), 3),
        (5, "08 00 000009", (b"", "08 0005", 9), 5),
        (0, "08 01 000001", (b"", "05 2400", None), 0),
        (0, "11 00 000005", (b"", "80 0001", 3), 3),
        (5, "11 00 fffffb", (b"", "80 0001", -3), 2),
        (3, "11 00 000005", (b"", "08 0005", 3), 5),
        (1, "11 00 fffffd", (b"", "40 0004", -2), 0),
        (0, "11 01 000001", b"", 3),
        (0, "11 01 000003", (b"", "08 0005", 2), 5),
        (5, "11 01 ffffff", b"", 2),
        (5, "11 01 fffffe", (b"", "40 0004", -1), 0),
        (0, "11 03", b"", 5),
        (0, "11 04 000001", (b"", "05 2400", None), 0),
        (0, "2b 00 00 00000004", b"", 4),
        (0, "2b 00 00 00000009", (b"", "08 0005", None), 5),
        (0, "2b 02 00 00000001 00 01", (b"", "05 2400", None), 0),
        (4, "01", b"", 0),
        (4, "34 06", bytes(15) + b"\4" + bytes(7) + b"\1" + bytes(8), 4),
        (0, "05", bytes.fromhex("00ffffff0001"), 0),
        (0, "1a 00 00 00 0c", bytes.fromhex("0b001008 0000000000000000"), 0),
        (0, "5a 08 0f 00 000000 000a", bytes.fromhex("0016001000000000 0f0e"), 0),
        (0, "1a 00 22 00 0c", (b"", "05 2400", None), 0),
        (0, "a0 00 00 000000 00000010", bytes.fromhex("00000008") + bytes(12), 0),
        (0, "12 01 00 00ff", bytes.fromhex("01000003 008083"), 0),
        (0, "28", (b"", "05 2000", None), 0),
        (0, "0a 00 000004", (b"", "05 2400", None), 0),
        (0, "10 00 ffffff", (b"", "05 2400", None), 0),
        (1, "10 00 000000", b"", 1),
    ],
)
def test_a_command(start, cdb, answer, end, load, tmp_path):
    assert (send(nexus := load(start), cdb), position(nexus)) == (answer, end)
    assert items_of(tmp_path / "tape.tap") == ITEMS


def test_fixed_blocks(load, tmp_path):
    send(nexus := load(), *TWO_BYTES)
    assert send(nexus, "1a 00 00 00 0c") == b"\x0b" + TWO_BYTES[1][1:]
    assert [send(nexus, "08 01 000005") for _ in range(2)] == [(b"a1a2", "80 0001", 3), (b"b1", "20 0000", 4)]
    assert send(nexus, "08 01 ffffff") == send(nexus, "08 03 000001") == (b"", "05 2400", None)
    assert send(nexus, "0a 01 000002", b"x1x2") == b"" and items_of(tmp_path / "tape.tap")[5:] == [b"x1", b"x2"]


@pytest.mark.parametrize(
    ("parameters", "code"),
    [
        ("000010", "1a00"),
        ("00001008 00", "1a00"),
        ("00001001 00", "2600"),
        ("00001000 2200", "2600"),
        ("00001000 0f09", "1a00"),
    ],
)
def test_bad_mode_parameters(parameters, code, load):
    data = bytes.fromhex(parameters)
    assert send(load(), f"15 10 0000 {len(data):02x}", data) == (b"", f"05 {code}", None)


@pytest.mark.parametrize(
    ("faults", "sense", "end"), [({}, "03 1100", 1), ({"ili": True}, "23 1100", 1), ({"stays": True}, "03 1100", 0)]
)
def test_a_bad_block(faults, sense, end, load):
    nexus = load(bad_blocks={1: None}, **faults)
    assert (send(nexus, "08 02 000009"), position(nexus)) == ((b"", sense, 9), end)


def test_the_end_of_the_medium_and_other_refusals_to_write(load):
    nexus = load(capacity=800, max_block=700)
    assert send(nexus, "0a 00 0002bd", bytes(701)) == (b"", "05 2400", None)
    assert send(nexus, "0a 00 0002bc", bytes(700)) == (b"", "40 0002", 0)
    assert send(nexus, "0a 00 000064", bytes(100)) == (b"", "4d 0002", 100)
    assert send(nexus, "10 00 000001") == (b"", "40 0002", 0) and send(nexus, "34")[0] == 0x40


def test_write_protection(load):
    nexus = load(write_protected=True)
    assert {send(nexus, "0a 00 000001", b"x"), send(nexus, "10 00 000001"), send(nexus, "19")} == {
        (b"", "07 2700", None)
    }
    assert send(nexus, "1a 00 00 00 04")[2] & 0x80


def test_a_full_disk_on_the_host_is_a_write_error(load, monkeypatch, tmp_path):
    def full(*_):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(image, "write_at", full)
    assert send(load(5), "0a 00 000001", b"x") == (b"", "03 0c00", 1) and items_of(tmp_path / "tape.tap") == ITEMS


def test_unloading_and_loading(load):
    send(nexus := load(3), "1b 00 0000 00")
    assert send(nexus, "00") == send(nexus, "08 00 000009") == (b"", "02 3a00", None)
    assert send(nexus, "03 000000 12")[12] == 0x3A
    assert [send(nexus, cdb) for cdb in ("1b 00 0000 01", "00", "00")] == [b"", (b"", "06 2800", None), b""]
    assert position(nexus) == 0


def test_there_is_one_logical_unit(load):
    nexus = load()
    assert (send(nexus, "12 00 00 0001", unit=1), send(nexus, "01", unit=1)) == (b"\x7f", (b"", "05 2500", None))
