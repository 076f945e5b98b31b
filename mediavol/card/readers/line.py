"""A serial port that this process has to itself."""

import errno
import os
import stat
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import serial

from mediavol.media.errors import (
    AccessDeniedError,
    BusyError,
    DeviceError,
    InvalidInputError,
    MediaError,
    NoMediumError,
    NotFoundError,
    from_os_error,
)

_TICK = 0.05  # seconds that one read waits; the port's settings cannot be changed on every kind of port
_WRITE_TIMEOUT = 5.0
_LONGEST_NOISE = 1024


@dataclass(frozen=True)
class Settings:
    """With eight data bits."""

    baud: int
    even_parity: bool
    stop_bits: int
    rts: bool


class Line:
    def __init__(self, path: str, settings: Settings, name: str) -> None:
        self.name = name
        self.broken = False
        self._port = serial.Serial(
            baudrate=settings.baud,
            stopbits=settings.stop_bits,
            timeout=_TICK,
            write_timeout=_WRITE_TIMEOUT,
            exclusive=True,
        )
        self._port.port, self._port.rts = path, settings.rts
        try:
            if not stat.S_ISCHR(os.stat(path).st_mode):
                raise self._no_port()
            self._port.open()
        except (OSError, termios.error) as error:
            raise self._refusal(error) from error
        if settings.even_parity:
            with suppress(termios.error):  # a pseudo-terminal has no parity, and needs none
                self._port.parity = serial.PARITY_EVEN

    def _refusal(self, error: OSError | termios.error) -> MediaError:
        number = error.errno if isinstance(error, OSError) else None
        if number is None:
            return self._no_port()
        if number == errno.ENOENT:
            hint = "Is the reader plugged in? Look for it in /dev/serial/by-id."
            return NotFoundError("there is no such serial port", where=self.name, hint=hint)
        if number in (errno.EACCES, errno.EPERM):
            hint = "Join the port's group (on Debian: adduser $USER dialout), and log in again."
            return AccessDeniedError("no permission to use the serial port", where=self.name, hint=hint)
        if number in (errno.EAGAIN, errno.EBUSY):
            hint = "A serial reader serves one program at a time. End the other, or share the reader through pcscd."
            return BusyError("another program is using the reader", where=self.name, hint=hint)
        return from_os_error(OSError(number, os.strerror(number)), self.name)

    def _no_port(self) -> MediaError:
        return InvalidInputError("it is not a serial port", where=self.name, hint="Name one such as /dev/ttyUSB0.")

    def send(self, data: bytes) -> None:
        """Whatever has come in and was not read belongs to an earlier exchange, and is dropped."""
        with self._in_use():
            self._port.reset_input_buffer()
            self._port.write(data)

    def receive(self, count: int, timeout: float) -> bytes:
        """That many bytes; fewer if the line is silent for `timeout` seconds."""
        data, heard = b"", time.monotonic()
        with self._in_use():
            while len(data) < count:
                waited = time.monotonic() - heard
                if piece := self._port.read(count - len(data)):
                    data, heard = data + piece, time.monotonic()
                elif waited + _TICK >= timeout:
                    break
        return data

    def drain(self) -> None:
        """Let the rest of something damaged go by."""
        self.receive(_LONGEST_NOISE, _TICK)

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException as error:
            raise DeviceError("the serial port takes no data", where=self.name, hint="Check the cable.") from error
        except (OSError, termios.error) as error:
            self.broken = True
            raise NoMediumError("the reader has gone", where=self.name, hint="Plug it in again.") from error

    def close(self) -> None:
        self._port.close()
