"""Run `mediavol serve` with 60 stalled downloads and 100 idle listeners, then finish a download beside them.

The server is this process's child, so its peak memory counts as ours. Prints the size of that download.
"""

import socket
import subprocess
import sys
from contextlib import ExitStack
from http.client import HTTPConnection
from urllib.parse import urlsplit

from benchmarks.row import MEDIAVOL


def main(image: str, name: str) -> None:
    with subprocess.Popen([MEDIAVOL, "serve", image], stdout=subprocess.PIPE, text=True) as server, ExitStack() as held:
        held.callback(server.terminate)
        assert server.stdout
        url = urlsplit(server.stdout.readline().strip())
        file = f"/api/volumes/{image.rpartition('/')[2]}/files/{name}?{url.query}"
        clients = []
        for path in [file, f"{file}&text=true"] * 30 + [f"/api/events?{url.query}"] * 100:
            clients.append(held.enter_context(socket.create_connection((url.hostname, url.port or 0))))
            clients[-1].sendall(f"GET {path} HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode())
        assert all(client.recv(12) == b"HTTP/1.1 200" for client in clients)
        connection = HTTPConnection(url.netloc)
        connection.request("GET", file)
        response = connection.getresponse()
        print(sum(map(len, iter(lambda: response.read(1 << 20), b""))))


if __name__ == "__main__":
    main(*sys.argv[1:])
