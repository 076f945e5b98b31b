"""The iSCSI target's request parser, its login, and the SCSI commands behind it."""

from contextlib import closing

from mediavol.emulators.tape.device import Device
from mediavol.emulators.tape.faults import Faults
from mediavol.emulators.tape.ssc import Nexus
from tests.emulators.tape.iscsi.initiator import NO_TAG, command, converse, data_out, login, pdu, text
from tests.fuzz.target import Target
from tests.media.tape.build import TM, simh

COMMANDS = [
    command(0, "00"),
    command(1, "12 01 83 00ff", reads=255),
    command(2, "08 00 000400", reads=1024),
    command(3, "11 01 000001"),
    command(4, "15 10 0000 0c", writes=12, data=bytes.fromhex("00001008 00000000 00000004")),
    command(5, "0a 01 000002", writes=8, data=b"half"),
    data_out(5, 4, b"rest"),
    command(6, "10 00 000001"),
    command(7, "2b 00 00 00000003"),
    command(8, "08 01 000009", reads=36),
    command(9, "5a 00 3f 00 000000 00ff", reads=255),
    command(10, "34", reads=20),
    command(11, "1b"),
    pdu(0x42, 0x85, 12, NO_TAG, 12),
    pdu(0x40, 0x80, 13, NO_TAG, 12, data=b"ping"),
    pdu(0x06, 0x80, 14, 0, 12),
]
LOGINS = [
    login(0x81, AuthMethod="None") + pdu(0x43, 0x87, data=text(MaxBurstLength=512, HeaderDigest="None")) + COMMANDS[0],
    login(SessionType="Discovery") + pdu(0x04, 0x80, 1, NO_TAG, 0, data=text(SendTargets="All")),
]


def run(data, folder):
    """Each reply is well formed, which `converse` asserts, and the image stays a row of whole blocks."""
    (path := folder / "drive.tap").write_bytes(simh([b"one", bytes(700), TM, b"four", TM]))
    with closing(Device(str(path), Faults({2: 1}, capacity=2000), writable=True)) as device:
        try:
            converse(data, Nexus(device, "1").execute, [])
        finally:
            assert 0 <= device.position <= len(device.tape)
            assert device.tape.used(len(device.tape)) == path.stat().st_size


TARGETS = [
    Target("iscsi-login", lambda _: LOGINS, run),
    Target("iscsi-commands", lambda _: [b"".join(COMMANDS)], lambda data, folder: run(login() + data, folder)),
]
