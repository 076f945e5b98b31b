import threading
import time
from contextlib import ExitStack, closing

import pytest

from mediavol.media.options import OpenOptions
from mediavol.service import registry
from mediavol.service.pins import Pins
from tests.service.http.reader import SOURCE, Toy, ToyReader
from tests.support import mediavol, need_module


@pytest.fixture
def serve():
    """Starts a server on loopback, in this process. Gives a client that has the token, and `page_url`."""
    for module in "fastapi", "uvicorn", "httpx":
        need_module(module, "test")
    import httpx

    from mediavol.service.http.served import ServedSources
    from mediavol.service.http.server import Server

    complaints = []

    def start(*sources, host="127.0.0.1", max_upload=1 << 20, db=None, **options):
        served = stack.enter_context(
            closing(ServedSources(list(map(str, sources)), OpenOptions(ask_pin=Pins(), **options), db))
        )
        server = Server(served, host, 0, max_upload, complaints.append)
        thread = threading.Thread(target=server.run)
        thread.start()
        stack.callback(thread.join)
        stack.callback(server.stop)
        base, _, token = server.url.partition("/?token=")
        headers = {"Authorization": f"Bearer {token}"}
        client = httpx.Client(base_url=base, headers=headers, trust_env=False, timeout=60)
        client.page_url, client.token, client.complaints = server.url, token, complaints
        return stack.enter_context(client)

    with ExitStack() as stack:
        yield start
    assert not complaints


@pytest.fixture
def reader(monkeypatch):
    monkeypatch.setattr(registry, "DRIVERS", ("tests.service.http.reader:ToyReader", *registry.DRIVERS))
    monkeypatch.setattr(ToyReader, "medium", None)
    return ToyReader


@pytest.fixture
def serve_toy(serve, reader):
    """Gives the client and the volume's URL."""

    def start(files, **options):
        reader.medium = Toy(files, **options)
        client = serve(SOURCE)
        return client, client.get("/api/volumes").json()["volumes"][0]["links"]["self"]

    return start


def eventually(condition):
    for _ in range(1000):
        if result := condition():
            return result
        time.sleep(0.02)
    raise AssertionError("it never came about")


@pytest.fixture(scope="session")
def payroll(tmp_path_factory):
    """The bytes of a DTAUS tape. Payment number n is for n euros and 5 cents, to PERSON n."""
    folder = tmp_path_factory.mktemp("payroll")
    rows = [f"PERSON {number:03} SAMPLE NAME,37040044,532013000,{number}.05,WAGES" for number in range(1, 121)]
    (folder / "wages.csv").write_text("\n".join(["name,bank_code,account,amount,purpose", *rows]))
    sender = "--sender-name", "SAMPLE FIRM", "--sender-bank-code", "37040044", "--sender-account", "532013000"
    medium = "--medium", "tape", "--volume-id", "PAY001", "--kind", "GK"
    mediavol("dtaus", "write", folder / "wages.csv", folder / "pay.aws", *medium, *sender, status=0)
    return (folder / "pay.aws").read_bytes()


def pins_sent(trace):
    """How many VERIFY commands a card's trace holds."""
    return sum("(VERIFY," in line for line in trace)
