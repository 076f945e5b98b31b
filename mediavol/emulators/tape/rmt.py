"""The server side of the remote magnetic tape protocol, rmt(8)."""

import errno
import os
from collections.abc import Callable
from typing import BinaryIO

from mediavol.emulators.tape.drive import EmulatedDrive
from mediavol.media.errors import InvalidInputError
from mediavol.media.tape.blocks import MAX_BLOCK

Opener = Callable[[str, int], EmulatedDrive]
"""Takes the device's name and the flags of open(2)."""

_LONGEST_LINE = 4096


class Server:
    def __init__(self, requests: BinaryIO, replies: BinaryIO, opener: Opener) -> None:
        self._requests = requests
        self._replies = replies
        self._opener = opener
        self._drive: EmulatedDrive | None = None

    def run(self) -> None:
        """Until the input ends, which closes the drive: clients leave without a word after an error."""
        try:
            while letter := self._requests.read(1):
                if letter != b"\n":  # some clients end the status request with one, and some do not
                    self._answer(letter)
        except EOFError:
            pass
        finally:
            self._close()

    def _answer(self, letter: bytes) -> None:
        handlers = {b"O": self._open, b"C": self._close_request, b"R": self._read, b"W": self._write}
        handlers |= {b"I": self._operate, b"S": self._status, b"L": self._seek}
        if letter not in handlers:
            self._reply(b"E%d\nGarbage command\n" % errno.EINVAL)
            raise InvalidInputError(f"{letter!r} is no request of rmt", hint="This command is for tar, cpio and mt.")
        try:
            result = handlers[letter]()
        except OSError as error:
            message = " ".join((error.strerror or "failed").split()).encode(errors="replace")
            self._reply(b"E%d\n%b\n" % (error.errno or errno.EIO, message))
        else:
            self._reply(b"A%d\n" % result if isinstance(result, int) else b"A%d\n%b" % (len(result), result))

    def _reply(self, reply: bytes) -> None:
        self._replies.write(reply)
        self._replies.flush()

    def _line(self) -> str:
        line = self._requests.readline(_LONGEST_LINE)
        if not line.endswith(b"\n"):
            raise EOFError
        return os.fsdecode(line[:-1])

    def _loaded(self) -> EmulatedDrive:
        if self._drive is None:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        return self._drive

    def _close(self) -> None:
        drive, self._drive = self._drive, None
        if drive:
            drive.close()

    def _open(self) -> int | bytes:
        name, flags = self._line(), self._line()
        self._close()
        if "\0" in name:
            raise _invalid(name)
        self._drive = self._opener(name, _flags(flags))
        return 0

    def _close_request(self) -> int | bytes:
        self._line()
        self._loaded()
        self._close()
        return 0

    def _read(self) -> int | bytes:
        size = _number(self._line(), 0)
        return self._loaded().read(size) if size else b""

    def _write(self) -> int | bytes:
        size, data = _number(self._line(), 0), bytearray()
        while size:  # all of it is taken from the input, but no more is kept than shows it to be too long
            if not (piece := self._requests.read(min(size, 1 << 20))):
                raise EOFError
            size -= len(piece)
            data += piece[: MAX_BLOCK + 1 - len(data)]
        return self._loaded().write(bytes(data))

    def _operate(self) -> int | bytes:
        operation, count = self._line(), self._line()
        self._loaded().operate(_number(operation, 0), _number(count, -(1 << 31)))
        return 0

    def _status(self) -> int | bytes:
        return self._loaded().status()

    def _seek(self) -> int | bytes:
        self._line(), self._line()
        raise OSError(errno.ESPIPE, os.strerror(errno.ESPIPE))


def _invalid(text: str) -> OSError:
    return OSError(errno.EINVAL, f"Invalid argument {text[:40]!a}")


def _number(text: str, least: int) -> int:
    try:
        if least <= (number := int(text)) < 1 << 31:
            return number
    except ValueError:
        pass
    raise _invalid(text)


def _flags(text: str) -> int:
    """``65``, ``WRONLY|CREAT`` or ``65 O_WRONLY|O_CREAT``; the names count for more, as numbers vary by system."""
    flags = 0
    number, _, names = text.strip().partition(" ")
    for part in map(str.strip, (names if number.isdigit() and names.strip()[:1].isalpha() else text).split("|")):
        known = getattr(os, f"O_{part.removeprefix('O_')}", None)
        flags |= _number(part, 0) if known is None else known
    return flags
