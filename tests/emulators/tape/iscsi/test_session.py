"""One connection, by the letter of RFC 7143."""

import pytest

from mediavol.emulators.tape.iscsi.pdu import ProtocolError
from mediavol.emulators.tape.iscsi.target import NAME
from mediavol.emulators.tape.sense import CheckConditionError, Condition
from tests.emulators.tape.iscsi.initiator import NO_TAG, command, converse, data_out, login, pdu, text

SMALL = {"MaxRecvDataSegmentLength": 512, "MaxBurstLength": 1024, "FirstBurstLength": 512}
DATA = bytes(range(256)) * 9


def talk(*requests, answer=b"", broken=None):
    """The replies, and the data of each command that reached the drive."""
    replies, executed = [], []

    def execute(_unit, _cdb, data):
        executed.append(data)
        if isinstance(answer, Exception):
            raise answer
        return answer

    if broken:
        with pytest.raises(ProtocolError, match=broken):
            converse(b"".join(requests), execute, replies)
    else:
        converse(b"".join(requests), execute, replies)
    return replies, executed


def test_a_login_in_stages_with_its_text_in_parts():
    names = text(InitiatorName="iqn.test", TargetName=NAME.upper(), AuthMethod="CHAP,None")
    offer = text(HeaderDigest="CRC32C,None", DataDigest="CRC32C", InitialR2T="No", ImmediateData="No", Shiny="1")
    offer += text(MaxConnections=8, ErrorRecoveryLevel=2, MaxBurstLength="0x1000")
    parts = [pdu(0x43, 0x40, data=names[:9]), pdu(0x43, 0x81, data=names[9:]), pdu(0x43, 0x87, data=offer)]
    more, security, operational = talk(*parts)[0]
    assert [(one.flags, one.numbers[0]) for one in (more, security, operational)] == [(0, 0), (0x81, 1), (0x87, 2)]
    assert (more.keys, security.keys) == ({}, {"TargetPortalGroupTag": "1", "AuthMethod": "None"})
    assert operational.keys == {
        "HeaderDigest": "None",
        "DataDigest": "Reject",
        "InitialR2T": "Yes",
        "ImmediateData": "No",
        "Shiny": "NotUnderstood",
        "MaxConnections": "1",
        "ErrorRecoveryLevel": "0",
        "MaxBurstLength": "4096",
        "MaxRecvDataSegmentLength": "262144",
    }


@pytest.mark.parametrize(
    ("requests", "status"),
    [
        (login(TargetName="iqn.other"), 0x0203),
        (login(InitiatorName=None), 0x0207),
        (login(0x81, AuthMethod="CHAP"), 0x0201),
        (login(SessionType="Odd"), 0x0209),
        (login(unit=b"isid..\0\1"), 0x020A),
        (login()[:3] + b"\1" + login()[4:], 0x0205),
        (login(MaxBurstLength=0), 0x0200),
        (login(MaxRecvDataSegmentLength="many"), 0x0200),
        (login(0x84), 0x0200),
        (login(0x04) * 17, 0x0200),
        (login(**{f"k{number}": 1 for number in range(900)}), 0x0200),
    ],
    ids=range(11),
)
def test_a_login_is_refused_with_its_reason(requests, status):
    replies, executed = talk(requests, command(0, "00"), broken="login refused")
    assert (replies[-1].opcode, replies[-1].tail[0] >> 16, executed) == (0x23, status, [])


def test_discovery_names_the_target_and_takes_no_commands():
    ask = pdu(0x04, 0x80, 5, NO_TAG, 0, data=text(SendTargets="All"))
    replies, executed = talk(login(SessionType="Discovery", TargetName=None), ask, command(1, "00"))
    assert replies[1].keys == {"TargetName": NAME, "TargetAddress": "127.0.0.1:3260,1"}
    assert (replies[2].opcode, executed) == (0x3F, [])


def test_data_comes_in_segments_and_bursts_before_its_status():
    short = CheckConditionError(Condition.INCORRECT_LENGTH, 3000 - len(DATA), DATA)
    *parts, status = talk(login(**SMALL), command(0, "08000bb800", reads=3000), answer=short)[0][1:]
    assert [(one.flags, *one.tail[:2]) for one in parts] == [
        (flags, number, 512 * number) for number, flags in enumerate([0, 0x80, 0, 0x80, 0x80])
    ]
    assert b"".join(one.data for one in parts) == DATA
    assert (status.flags, status.status, status.tail, status.numbers) == (0x82, 2, (5, 0, 696), (1, 1, 1))
    assert status.data.hex() == "0012" + "f00020000002b80a" + "00" * 10


def test_more_data_than_the_initiator_has_room_for_is_an_overflow():
    _, data, status = talk(login(), command(0, "12", reads=10), answer=DATA[:36])[0]
    assert (data.data, status.flags, status.tail[2]) == (DATA[:10], 0x84, 26)


def test_a_write_is_fetched_burst_by_burst_with_the_window_closed():
    start, ping = command(0, "0a", writes=len(DATA), data=DATA[:512]), pdu(0x40, 0x80, 9, NO_TAG, 1, data=b"echo")
    parts = [
        data_out(0, 512, DATA[512:600], False),
        ping,
        data_out(0, 600, DATA[600:1536]),
        data_out(0, 1536, DATA[1536:]),
    ]
    (_, first, pong, second, status), executed = talk(login(**SMALL), start, *parts)
    assert (first.tail, second.tail, first.numbers) == ((0, 512, 1024), (1, 1536, 768), (1, 1, 0))
    assert (pong.data, status.status, status.numbers, executed) == (b"echo", 0, (2, 1, 1), [DATA])


def test_a_write_that_is_aborted_or_cut_off_never_reaches_the_tape():
    start, abort = command(0, "0a", writes=8, data=b"half"), pdu(0x42, 0x81, 9, 0, 1)
    replies, executed = talk(
        login(), start, command(1, "00"), abort, data_out(0, 4, b"late"), command(2, "0a", writes=8)
    )
    assert [(one.opcode, one.status) for one in replies[1:]] == [(0x31, 0), (0x21, 8), (0x22, 0), (0x31, 0)]
    assert executed == []


def test_an_oversized_write_is_refused_without_fetching_it():
    (_, status), executed = talk(login(), command(0, "0a", writes=0xFFFFFFFF))
    assert (status.status, status.data[4], status.data[14], executed) == (2, 5, 0x24, [])


def test_an_unknown_request_is_rejected_and_a_logout_ends_the_session():
    replies, executed = talk(login(), odd := pdu(0x1C, 0x80), pdu(0x06, 0x80, 3, 0, 0), command(1, "00"))
    assert [(one.opcode, one.data) for one in replies[1:]] == [(0x3F, odd), (0x26, b"")] and not executed


@pytest.mark.parametrize(
    ("requests", "message"),
    [
        (command(0, "00"), "does not begin with an iSCSI login"),
        (b"GET / HTTP/1.1\r\n".ljust(48), "more than the limit of 8192"),
        (pdu(0x43, 0x87, data=b"no keys"), "key=value"),
        (login() + command(0, "00")[:40], "ended inside"),
        (login() + command(0, "0a", writes=9, data=bytes(9))[:50], "ended inside"),
        (login() + b"\1\x80\0\0\0\xff\xff\xff".ljust(48), "more than the limit of 262144"),
        (login() + command(5, "00"), "5 came where 0 was due"),
        (login() + command(0, "0a", writes=2, data=b"four"), "more data than it may"),
        (login() + command(0, "0a", writes=8) + data_out(0, 4, b"skip"), "not asked for"),
        (login() + command(0, "0a", writes=2) + data_out(0, 0, b"four"), "not asked for"),
        (login() + command(0, "0a", writes=8) + data_out(0, 0, b"four"), "less data"),
    ],
    ids=range(11),
)
def test_a_breach_ends_the_connection(requests, message):
    assert talk(requests, broken=message)[1] == []
