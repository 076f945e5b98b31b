"""A tiny card, and a line that plays back what it is given."""

import time

from mediavol.card.apdu import Command
from mediavol.media.errors import NoMediumError

EGK_ATR = bytes.fromhex("3BD396FF81B1FE451F078081052D")
EGK_AID, HBA_AID = bytes.fromhex("D2760001448000"), bytes.fromhex("D27600014601")
OK = b"\x90\x00"


def echo(data):
    return bytes(Command(0x00, 0xEE, 0, 0, data))


class EchoCard:
    """Answers SELECT by its AID, and any other command with that command's data, reversed."""

    def __init__(self, aid=EGK_AID, atr=EGK_ATR, delay=0):
        self.aid, self.atr, self.delay = aid, atr, delay
        self.commands, self.resets, self.there = [], 0, True

    def transmit(self, apdu):
        if not self.there:
            raise NoMediumError("gone")
        self.commands.append(apdu)
        time.sleep(self.delay)
        command = Command.parse(apdu)
        if command.ins == 0xA4:
            return OK if command.data == self.aid else b"\x6a\x82"
        return command.data[::-1] + OK

    def present(self):
        return self.there

    def reset(self):
        self.resets += 1


class Playback:
    """Stands in for a Line. Each thing sent is answered by `respond`."""

    name = "test:line"

    def __init__(self, respond):
        self._respond, self._waiting, self.sent = respond, b"", []

    def send(self, data):
        self.sent.append(data)
        self._waiting = self._respond(data)

    def receive(self, count, timeout):
        data, self._waiting = self._waiting[:count], self._waiting[count:]
        return data

    def drain(self):
        self._waiting = b""


def wired(firmware, spoil=lambda sent, answer: answer):
    """A line straight into an emulator's firmware, with no pty and no waiting."""
    return Playback(lambda frame: spoil(frame, firmware.echo(frame) + firmware.answer(frame)))
