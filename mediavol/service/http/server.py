"""Listening on a port, until told to stop."""

import errno
import ipaddress
import os
import secrets
import socket
from collections.abc import Callable

import uvicorn

from mediavol.media.errors import BusyError, InvalidInputError
from mediavol.service.http.app import create_app
from mediavol.service.http.guard import Guard
from mediavol.service.http.served import ServedSources

CONNECTIONS = 400
"""One more gets 503."""
_LAST_SECONDS = 3  # for the requests in hand, once it is told to stop


class Server:
    """Connections are accepted from the moment that it is made, and answered once it runs."""

    def __init__(
        self, served: ServedSources, host: str, port: int, max_upload: int, tell: Callable[[str], None]
    ) -> None:
        token = secrets.token_urlsafe(32)
        app = create_app(served, token, max_upload, lambda: self._server.should_exit)
        self._socket = _listen(host, port)
        address, port = self._socket.getsockname()[:2]
        bound = ipaddress.ip_address(address)
        self.loopback = bound.is_loopback
        name = socket.gethostname() if bound.is_unspecified else host
        self.url = f"http://{f'[{name}]' if ':' in name else name}:{port}/?token={token}"
        config = uvicorn.Config(
            Guard(app, token, [name], tell),
            access_log=False,  # it would hold the token, and the names of files
            log_config=None,
            log_level="critical",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            limit_concurrency=CONNECTIONS,
            timeout_graceful_shutdown=_LAST_SECONDS,
        )
        self._server: uvicorn.Server = uvicorn.Server(config)

    def run(self) -> None:
        with self._socket:
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True


def _listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address[:2], family=family, backlog=128)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        if code == errno.EADDRINUSE:
            raise BusyError(f"port {port} is in use", where=host, hint="--port 0 picks a free one.") from error
        reason = os.strerror(code) if code and code > 0 else "no such host"
        raise InvalidInputError(f"cannot listen there: {reason}", where=f"{host}:{port}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else a body waits 40 ms behind its headers
    return listener
