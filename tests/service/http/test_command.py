import re
import signal
import socket
import subprocess
import sys

import pytest

from tests.support import background, mediavol

httpx = pytest.importorskip("httpx")
pytest.importorskip("fastapi")


@pytest.fixture
def loose(tmp_path):
    (tmp_path / "a.txt").write_text("text")
    return tmp_path / "a.txt"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_it_prints_its_url_logs_nothing_and_ends_on_a_signal(loose, ending):
    with background("serve", loose, "--port", 0, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        url = re.fullmatch(r"(http://127\.0\.0\.1:\d+)/\?token=([\w-]{43})\n", server.stdout.readline())
        with httpx.Client(base_url=url[1], params={"token": url[2]}, trust_env=False, timeout=60) as client:
            assert "<title>mediavol" in client.get("/").text
            assert client.get("/api/volumes/a.txt/files/a.txt").text == "text"
            assert client.put("/api/volumes/a.txt/files/a.txt").json()["hint"] == "Start it with --rw."
            with client.stream("GET", "/api/events") as events:
                server.send_signal(ending)
                assert events.read().startswith(b"retry")
        assert server.communicate() == ("", "")
        assert server.returncode == 0


def test_a_port_in_use_is_named(loose):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is in use" in mediavol("serve", loose, "--port", port, status=2).stderr


def test_a_missing_extra_says_what_to_install(loose, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "pip install '.[http]'" in mediavol("serve", loose, status=2).stderr
