"""The target's socket: it gives each initiator a thread, and the drive to one of them at a time."""

import hashlib
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
from threading import Lock, Thread
from typing import NoReturn

from mediavol.emulators.tape.device import Device
from mediavol.emulators.tape.iscsi.pdu import ProtocolError
from mediavol.emulators.tape.iscsi.session import Session
from mediavol.emulators.tape.ssc import Nexus
from mediavol.media.errors import from_os_error

NAME = "iqn.2026-01.invalid.mediavol:tape"

_MOST_CONNECTIONS = 16
_LOGIN_WAIT = 60  # seconds


def portal(address: tuple[str, int]) -> str:
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listen(host: str, port: int) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(host.encode(), port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except OSError as error:
        raise from_os_error(error, portal((host, port))) from error


class Target:
    """`say` is told why a connection was refused or ended."""

    def __init__(self, device: Device, listener: socket.socket, say: Callable[[str], None]) -> None:
        self._device, self._listener, self._say = device, listener, say
        self._serial = hashlib.sha256(os.fsencode(device.tape.image.source.path)).hexdigest()[:12].upper()
        self._lock = Lock()
        self._stopped = False
        self._connections: set[socket.socket] = set()

    def run(self) -> NoReturn:
        """Until an exception, as from a signal. A command in progress is finished, and none is begun afterwards."""
        handles = cycle(range(1, 1 << 16))
        try:
            while True:
                with suppress(ConnectionAbortedError):
                    connection, peer = self._listener.accept()
                    if len(self._connections) < _MOST_CONNECTIONS:
                        self._connections.add(connection)
                        Thread(target=self._serve, args=(connection, portal(peer), next(handles)), daemon=True).start()
                    else:
                        self._say(f"{portal(peer)}: refused: there are {_MOST_CONNECTIONS} connections already")
                        connection.close()
        finally:
            with self._lock:
                self._stopped = True
            for connection in list(self._connections):
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)

    def _serve(self, connection: socket.socket, peer: str, handle: int) -> None:
        try:
            with connection, connection.makefile("rb") as requests:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                connection.settimeout(_LOGIN_WAIT)
                session = Session(requests, connection.sendall, NAME, portal(connection.getsockname()), handle)
                if session.log_in():
                    connection.settimeout(None)
                    nexus = Nexus(self._device, self._serial)
                    session.serve(lambda *command: self._execute(nexus, *command))
        except ConnectionError:  # open-iscsi ends its discovery with a reset
            pass
        except (ProtocolError, OSError) as error:
            if not self._stopped:
                self._say(f"{peer}: {error}")
        finally:
            self._connections.discard(connection)

    def _execute(self, nexus: Nexus, unit: int, cdb: bytes, data: bytes) -> bytes:
        with self._lock:
            if self._stopped:
                raise ConnectionAbortedError
            return nexus.execute(unit, cdb, data)
