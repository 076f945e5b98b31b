"""A drive on another host, reached through a remote shell that runs rmt(8)."""

import os
import re
import select
import shlex
import subprocess
import tempfile
from contextlib import suppress
from io import BufferedReader
from typing import cast

from mediavol.media.errors import DeviceError, InvalidInputError
from mediavol.media.tape.blocks import MAX_BLOCK
from mediavol.media.tape.drives.st import MTGET, Operation, Port, Status

_SOURCE = re.compile(r"rmt:((?:[^:\[\s]*\[[^\]\s]+\])|[^:\s]+):([^\n\0]+)")
_SERVER = "/usr/sbin/rmt"
_LONGEST_LINE = 1024
_LONGEST_STATUS = 4096
_NEWLINE_WAIT = 1.0  # seconds


class RmtPort(Port):
    kind = "rmt"

    def __init__(self, source: str, rsh: str | None, flags: int) -> None:
        self._source = source
        command, self._device = _command(source, rsh)
        self._flags = flags
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._complaints
            )
        except OSError as error:
            self._complaints.close()
            raise DeviceError(
                f"cannot run {command[0]}: {error.strerror}", where=source, hint="Name the remote shell with --rsh."
            ) from error
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, cast(BufferedReader, self._process.stdout)
        self._status_request: bytes | None = None
        self._lost = False
        self._awaited = b""
        """The letter of a request that has gone out whole, and of whose reply nothing has been taken."""
        try:
            self.reopen(wait=False)
        except BaseException:
            self._hang_up()
            raise

    def reopen(self, wait: bool) -> None:
        """The server closes what is open. O_NONBLOCK goes by name alone, since its number differs between systems."""
        names = "" if wait else f" {'O_RDWR' if self._flags == os.O_RDWR else 'O_RDONLY'}|O_NONBLOCK"
        self._call(os.fsencode(f"O{self._device}\n{self._flags}{names}\n"))

    def read(self, size: int) -> bytes:
        return self._data(self._call(b"R%d\n" % size), size)

    def write(self, data: bytes) -> int:
        return self._call(b"W%d\n%b" % (len(data), data))

    def operate(self, operation: Operation, count: int) -> None:
        self._call(b"I%d\n%d\n" % (operation, count))

    def status(self) -> Status | None:
        """The answer is the remote kernel's own structure, so only one of our size is understood."""
        self._catch_up()
        self._send(self._status_request or b"S")
        if self._status_request is None:  # GNU's server waits for a newline, at which BSD's would give up
            answered = select.select([self._replies], [], [], _NEWLINE_WAIT)[0]
            self._status_request = b"S" if answered else b"S\n"
            self._send(self._status_request[1:])
        try:
            data = self._data(self._reply(), _LONGEST_STATUS)
        except OSError:
            return None
        return Status.unpack(data) if len(data) == MTGET.size else None

    def close(self) -> None:
        try:
            if not self._lost:
                self._call(b"C\n")
        finally:
            self._hang_up()

    def _call(self, request: bytes) -> int:
        self._catch_up()
        self._send(request)
        return self._reply()

    def _catch_up(self) -> None:
        """A signal nearly always comes while a reply is awaited. Once that is in, the drive can be put in order."""
        if self._awaited == b"R":
            with suppress(OSError):
                self._data(self._reply(), MAX_BLOCK)
        elif self._awaited in (b"W", b"I"):
            with suppress(OSError):
                self._reply()
        if self._lost:
            raise DeviceError("the connection was interrupted", where=self._source)

    def _send(self, request: bytes) -> None:
        self._lost = True  # until the reply is in, as after an interrupt
        try:
            self._requests.write(request)
            self._requests.flush()
        except OSError:
            raise self._broken("the connection has ended") from None
        self._awaited = request[:1]

    def _reply(self) -> int:
        self._replies.peek(1)
        self._awaited = b""
        line = self._replies.readline(_LONGEST_LINE)
        match = re.fullmatch(rb"([AEF])([0-9]{1,18})\s*\n", line)
        if not match:
            raise self._broken(f"{line[:60]!r} is no answer of rmt" if line else "the connection has ended")
        self._lost = match[1] == b"F"
        if match[1] == b"A":
            return int(match[2])
        raise OSError(int(match[2]), self._replies.readline(_LONGEST_LINE).decode(errors="replace").strip())

    def _data(self, count: int, most: int) -> bytes:
        self._lost = True
        if count > most:
            raise self._broken(f"rmt announces {count} bytes, more than were asked for")
        data = self._replies.read(count)
        if len(data) < count:
            raise self._broken("the connection has ended")
        self._lost = False
        return data

    def _broken(self, message: str) -> DeviceError:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0.5)
        said = os.pread(self._complaints.fileno(), 1 << 16, 0).decode(errors="replace").strip().splitlines()
        return DeviceError(
            f"{message}: {said[-1][:200]}" if said else message,
            where=self._source,
            hint=f"See that the remote shell can run {_SERVER} on that host.",
        )

    def _hang_up(self) -> None:
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        try:
            self._process.wait(5)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._complaints.close()


def _command(source: str, rsh: str | None) -> tuple[list[str], str]:
    match = _SOURCE.fullmatch(source)
    if not match or "\0" in source:
        raise InvalidInputError("a remote drive is named rmt:HOST:DEVICE", where=source)
    host = match[1].replace("[", "").replace("]", "")
    if any(part.startswith("-") for part in host.split("@")):  # the shell would take it for an option
        raise InvalidInputError("a host's name cannot start with '-'", where=source)
    try:
        shell = [rsh] if rsh and os.path.isfile(rsh) else shlex.split(rsh or "") or ["ssh"]
    except ValueError as error:
        raise InvalidInputError(f"--rsh cannot be understood: {error}") from None
    return [*shell, host, _SERVER], match[2]
