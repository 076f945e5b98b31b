"""Clients of `mediavol serve`. The server is this process's child, so its peak memory counts as ours."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from http.client import HTTPConnection, HTTPResponse
from urllib.parse import SplitResult, urlsplit


def _get(url: SplitResult, path: str) -> HTTPResponse:
    connection = HTTPConnection(url.netloc)
    connection.request("GET", f"{path}?{url.query}")
    return connection.getresponse()


def stalled(url: SplitResult) -> int:
    """The size of a download that finishes beside 60 stalled ones and 100 idle listeners."""
    file = json.load(_get(url, "/api/volumes"))["volumes"][0]["links"]["files"] + "/DATA"
    with ExitStack() as held:
        clients = []
        for path in [f"{file}?", f"{file}?text=true&"] * 30 + ["/api/events?"] * 100:
            clients.append(held.enter_context(socket.create_connection((url.hostname, url.port or 0))))
            clients[-1].sendall(f"GET {path}{url.query} HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode())
        assert all(client.recv(12) == b"HTTP/1.1 200" for client in clients)
        response = _get(url, file)
        return sum(map(len, iter(lambda: response.read(1 << 20), b"")))


def listed(url: SplitResult) -> int:
    """The number of volumes."""
    return len(json.load(_get(url, "/api/volumes"))["volumes"])


if __name__ == "__main__":
    with subprocess.Popen([sys.executable, "-m", "mediavol", "serve", *sys.argv[2:]], stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout
            print({"stalled": stalled, "listed": listed}[sys.argv[1]](urlsplit(server.stdout.readline().decode())))
        finally:
            server.terminate()
