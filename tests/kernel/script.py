"""Scripts of system calls on a tape device, to be run alike on the kernel's st and on our model of it."""

import errno
import fcntl
import os
import random
import struct
import zlib

OPERATIONS = {"fsf": 1, "bsf": 2, "fsr": 3, "bsr": 4, "weof": 5, "rewind": 6, "offline": 7, "nop": 8, "retension": 9}
OPERATIONS |= {"bsfm": 10, "fsfm": 11, "eom": 12, "erase": 13, "setblk": 20, "seek": 22, "tell-op": 23, "load": 30}
OPERATIONS |= {"reset": 0, "lock": 28, "unlock": 29, "compression": 32}
MTIOCTOP, MTIOCGET, MTIOCPOS = 0x40086D01, 0x80306D02, 0x80086D03
READING, WRITING = os.O_RDONLY | os.O_NONBLOCK, os.O_RDWR | os.O_NONBLOCK

TAPE = [b"a" * 100, b"b" * 101, b"c" * 512, b"d" * 512, None, b"e" * 512, b"f" * 512, b"g" * 512, b"h" * 7, None, None]
TAPE += [b"i" * 512, b"j" * 3000, b"k" * 512]

WRITTEN_OUT = f"""
    open {READING}; {"read 4000;" * 18} write 5; weof 1; rewind 1; read 50; read 70000; read 4000; tell 0
    fsf 1; read 4000; fsr 9; fsr 1; fsr 9; read 4000; bsr 2; bsr 9; bsf 1; bsf 9; bsr 1; fsfm 2; bsfm 1; fsf 9
    read 4000; seek 3; read 4000; read 4000; seek 99; seek 0; eom 1; read 4000; tell 0; reset 1; tell-op 1
    setblk 512; seek 2; read 2048; read 2048; read 512; read 2048; read 512; setblk 70000; setblk 0
    lock 1; unlock 1; compression 0; nop 1; retension 1; fsf 1; close 0
    open {WRITING}; read 4000; write 70000; write 300; read 4000; write 20; bsf 1; fsf 1; write 9; close 0
    open {WRITING}; read 4000; read 4000; {"write 1000;" * 24} weof 2; write 10; write 10; read 100; read 100; read 100
    rewind 1; fsf 1; setblk 100; write 150; write 500; write 30000; write 100; write 100; setblk 0; rewind 1
    fsr 1; erase 1; rewind 1; read 4000; read 4000; rewind 1; erase 1; read 4000; fsr 1; read 4000; write 3
    offline 1; read 4000; rewind 1; load 1; read 4000; read 4000; read 4000; read 4000; close 0
"""


def written_out():
    return [
        (step.split()[0], int(step.split()[1])) for step in WRITTEN_OUT.replace("\n", ";").split(";") if step.strip()
    ]


def at_random(seed, writing):
    rng, steps = random.Random(f"{seed} {writing}"), [("open", WRITING)]
    choices = [("read", size) for size in (512, 4096, 4096, 1024)] * 5 + [("write", 512), ("write", 2048)]
    choices += [(name, count) for name in ("fsf", "bsf", "fsr", "bsr") for count in (1, 1, 2, 5)]
    choices += [("weof", 1), ("rewind", 1), ("eom", 1), ("seek", 4), ("tell", 0), ("bsfm", 1), ("fsfm", 1)]
    choices += [("setblk", 0), ("setblk", 0), ("setblk", 512), ("close", 0), ("fsr", 0), ("fsf", 0)]
    for step in rng.choices(choices, k=300):
        if writing or step[0] not in ("write", "weof"):
            steps += [step, ("open", WRITING)] if step[0] == "close" else [step]
    return [*steps, ("setblk", 0), ("rewind", 1), ("close", 0)]


class Node:
    """The real thing, with the methods of the model."""

    def __init__(self, path, flags):
        self.descriptor = os.open(path, flags)

    def read(self, size):
        return os.read(self.descriptor, size)

    def write(self, data):
        return os.write(self.descriptor, data)

    def ioctl(self, request, argument):
        return fcntl.ioctl(self.descriptor, request, argument)

    def close(self):
        os.close(self.descriptor)


def _perform(node, name, count):
    if name == "read":
        return len(data := node.read(count)), zlib.crc32(data)
    if name == "write":
        return node.write(random.Random(count).randbytes(count))
    if name == "tell":
        return struct.unpack("l", node.ioctl(MTIOCPOS, bytes(8)))[0]
    if name == "close":
        return node.close()
    node.ioctl(MTIOCTOP, struct.pack("hi", OPERATIONS[name], count))
    return None


def answers(opener, steps):
    """For each step a line with its result or errno, and the whole status after it."""
    lines = []
    for name, count in steps:
        try:
            outcome = None if name == "open" and (node := opener(count)) else _perform(node, name, count)
        except OSError as error:
            outcome = errno.errorcode[error.errno]
        status = struct.unpack("5l2i", node.ioctl(MTIOCGET, bytes(48))) if name != "close" else ()
        lines.append(f"{name} {count}: {outcome} " + " ".join(f"{field:x}" for field in status))
    return lines
