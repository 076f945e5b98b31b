"""``card roots``. Downloads go only to a server of the test's own."""

import os
import re
import socket
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import pytest

from mediavol import card_roots, update_card_roots
from mediavol.card.roots import store, tsl
from tests.support import case, mediavol, sample


def roots(*arguments, status=0):
    return mediavol("card", "roots", *arguments, status=status)


def links():
    return {f"{each['signer']}_signs_{each['root']}" for each in card_roots()}


def test_a_folder_is_added_once_and_listed():
    assert "card roots update" in roots().stderr
    assert (roots("--json").json(), Path(os.environ["XDG_DATA_HOME"]).exists()) == ({"certificates": []}, False)
    assert roots("add", case("card/cross")).text.startswith("24 cross certificates added")
    assert roots("add", case("card")).text.startswith("0 cross certificates added")
    assert links() == {path.stem for path in case("card/cross").iterdir()}
    assert re.search(r"^DEZGW850222 +DEZGW860224 +2024-04-\d\d +\d{4}-", roots().text, re.MULTILINE)
    first = roots("--json").json()["certificates"][0]
    assert Path(first["file"]).read_bytes() == case("card/cross/DEGXX820214_signs_DEGXX830214.cvc").read_bytes()
    assert Path(first["file"]).parent == Path(os.environ["XDG_DATA_HOME"], "mediavol", "roots")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("UTF-8", "UTF-16", 1).encode("utf-16"),
        lambda text: text.replace("fyGB2H9O", "\n  fyGB\n  2H9O").encode(),
    ],
)
def test_the_trust_list_however_it_was_saved(tmp_path, saved):
    (tmp_path / "list").write_bytes(saved(case("card/tsl.xml").read_text()))
    assert roots("add", tmp_path).stderr == ""
    assert len(links()) == 8 and {"DEGXX840216_signs_DEGXX850218", "DEGXX880224_signs_DEGXX870222"} < links()


def test_what_is_passed_over_is_named(cards):
    (cards / "cut.cvc").write_bytes((cards / "root1_signs_root2.cvc").read_bytes()[:100])
    (cards / "text.CVC").write_text("7F21")
    (cards / "ca.cvc").write_bytes(sample("egk/cvc/egk_ca.cvc").read_bytes())
    warnings = roots("add", cards).stderr
    assert re.findall(r"(\w+\.cvc|text).*\[roots\.(.*)\]", warnings) == [
        ("ca.cvc", "not-cross"),
        ("cut.cvc", "unreadable"),
        ("text", "unreadable"),
    ]
    assert len(card_roots()) == 2


@pytest.mark.parametrize("content", [None, b"", b"\x7f\x21\x05", b"<a/>", b"<TrustServiceStatusList/>", b"%PDF"])
def test_a_path_without_a_cross_certificate_adds_nothing(cards, tmp_path, content):
    if content is not None:
        (tmp_path / "wrong").write_bytes(content)
    assert "wrong" in roots("add", cards, tmp_path / "wrong", status=2).stderr
    assert card_roots() == []


def test_a_spoilt_file_is_mended_by_adding_it_again(cards):
    roots("add", cards)
    Path(card_roots()[0]["file"]).write_bytes(b"spoilt")
    assert roots("add", cards).text.startswith("1 cross certificate added")
    assert len(list(store.folder().iterdir())) == 2


@pytest.mark.parametrize("value", ["", "relative"])
def test_the_default_folder(monkeypatch, tmp_path, value):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", value)
    assert store.folder() == tmp_path / ".local/share/mediavol/roots"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    whole = case("card/tsl.xml").read_bytes()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            bodies = {"/tsl": whole, "/cut": whole[:-5000], "/page": b"<html>Log in</html>", "/empty": b""}
            moves = {"/moved": "/tsl", "/loop": "/loop", "/file": case("card/tsl.xml").as_uri()}
            self.send_response(302 if self.path in moves else 404 if self.path == "/none" else 200)
            self.send_header("Location", moves.get(self.path, ""))
            if self.path == "/cut":
                self.send_header("Content-Length", len(whole))
            self.end_headers()
            try:
                self.wfile.write(bodies.get(self.path, b""))
                while self.path in ("/endless", "/moved"):
                    self.wfile.write(whole)
            except ConnectionError:
                pass

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as own:
        Thread(target=own.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{own.server_port}"
        own.shutdown()


@pytest.mark.parametrize("path", ["tsl", "moved"])
def test_an_update(server, path):
    assert roots("update", "--url", f"{server}/{path}").text.startswith("8 cross certificates added")


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("cut", "no whole trust list"),
        ("page", "no trust list"),
        ("empty", "no whole trust list"),
        ("endless", "limit of 16 MiB"),
        ("none", "404"),
        ("loop", "could not be downloaded"),
        ("file", "could not be downloaded"),
    ],
)
def test_a_broken_or_oversized_answer_changes_nothing(server, cards, path, words):
    roots("add", cards)
    before = card_roots()
    assert words in roots("update", "--url", f"{server}/{path}", status=2).stderr
    assert card_roots() == before


def test_a_server_that_is_silent_or_is_none(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(tsl, "_SILENCE", 0.05)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{own.getsockname()[1]}/"
        assert "refused" in roots("update", "--url", url, status=2).stderr
        own.listen()
        assert "timed out" in roots("update", "--url", url, status=2).stderr


@pytest.mark.parametrize("url", ["", "tsl.xml", "file:///tsl.xml"])
def test_what_is_no_web_address(url):
    assert "no http: or https: address" in roots("update", "--url", url, status=2).stderr


def test_which_list_is_meant(monkeypatch):
    asked = []
    monkeypatch.setattr(tsl, "download", lambda url: asked.append(url) or case("card/tsl.xml").read_bytes())
    monkeypatch.setattr(tsl, "REAL_CARDS", "real")
    monkeypatch.setattr(tsl, "TEST_CARDS", "test")
    assert update_card_roots().ok
    roots("update", "--test")
    roots("update", "--test", "--url", "other", status=2)
    assert asked == ["real", "test"]
