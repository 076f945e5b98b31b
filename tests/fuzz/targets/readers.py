"""ATR, T=1 and CCID frames: the drivers against any reader, and the emulators against any host.

An input is a list of messages, each after a length byte. A message whose last byte is 00 gets a right checksum in
its place, so that changes reach what lies behind the check.
"""

from mediavol.card.atr import Atr
from mediavol.card.readers.ccid import CcidReader
from mediavol.card.readers.mkt import MktTerminal
from mediavol.card.t1 import lrc
from mediavol.emulators.readers.ccid import CcidFirmware
from mediavol.emulators.readers.faults import LineFaults, Wire
from mediavol.emulators.readers.mkt import MktFirmware
from mediavol.emulators.readers.slot import CardSlot
from tests.card.readers.fakes import EGK_ATR, EchoCard, Playback, echo, wired
from tests.fuzz.target import Target


def pack(messages):
    return b"".join(bytes([len(message)]) + message[:-1] + b"\0" for message in messages)


def unpack(data):
    while data:
        message, data = data[1 : 1 + data[0]], data[1 + data[0] :]
        yield message[:-1] + bytes([lrc(message)]) if message.endswith(b"\0") else message


def session(driver):
    driver.greet()
    driver.activate(1)
    driver.transmit(1, echo(bytes(70)))
    driver.active(1)
    driver.release(1)


def firmware_of(kind, slots):
    return kind([CardSlot(EchoCard()), CardSlot()][:slots], Wire(LineFaults(wtx=1)))


def record(driver, firmware, slots):
    """What the host sent, and what it got."""
    answers = []
    line = wired(firmware_of(firmware, slots), lambda _, answer: answers.append(answer) or answer)
    session(driver(line))
    return line.sent, answers


def targets(name, driver, firmware):
    def run_driver(data, _folder):
        answers = unpack(data)
        session(driver(Playback(lambda _: next(answers, b""))))

    def run_emulator(data, _folder):
        for emulator in (firmware_of(firmware, 1), firmware_of(firmware, 2)):
            for frame in unpack(data):
                assert emulator.frame_length(frame) > 0
                assert emulator.answer(frame)

    def seeds(side):
        return lambda _folder: [pack(record(driver, firmware, slots)[side]) for slots in (1, 2)]

    return [Target(f"{name}-driver", seeds(1), run_driver), Target(f"{name}-emulator", seeds(0), run_emulator)]


TARGETS = [
    Target("atr", lambda _: [EGK_ATR, b"\x3b\x02\x14\x50"], lambda data, _: Atr.parse(data)),
    *targets("ccid", CcidReader, CcidFirmware),
    *targets("mkt", MktTerminal, MktFirmware),
]
