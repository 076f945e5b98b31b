import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from threading import Barrier
from urllib.parse import quote, unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mediavol
from mediavol.media.chunk import Chunk
from tests.service.http.reader import GAP
from tests.support import expected, sample, sha256
from tests.support import mediavol as command

httpx = pytest.importorskip("httpx")
transfers = pytest.importorskip("mediavol.service.http.transfers")
downloads = pytest.importorskip("mediavol.service.http.downloads")

DATA = random.Random(1).randbytes(10_000)


def test_the_ranges_of_rfc_9110(serve_toy):
    client, url = serve_toy({"A": DATA, "EMPTY": b""})
    parts = {"0-499": (0, 499), "500-999": (500, 999), "-500": (9500, 9999), "9500-": (9500, 9999)}
    for ranges, (first, last) in {**parts, "0-0": (0, 0), "9990-99999": (9990, 9999), "-99999": (0, 9999)}.items():
        response = client.get(f"{url}/files/A", headers={"Range": f"bytes={ranges}"})
        assert (response.status_code, response.content) == (206, DATA[first : last + 1])
        assert response.headers["content-range"] == f"bytes {first}-{last}/10000"
    for ranges in "bytes=10000-", "bytes=-0":
        response = client.get(f"{url}/files/A", headers={"Range": ranges})
        assert (response.status_code, response.headers["content-range"]) == (416, "bytes */10000")
    ignored = ["bytes=0-0,-1", "bytes=5-2", "lines=1-2", "bytes=-", "bytes=" + "9" * 5000 + "-"]
    for headers in [*({"Range": ranges} for ranges in ignored), {"Range": "bytes=5-", "If-Range": '"x"'}]:
        response = client.get(f"{url}/files/A", headers=headers)
        assert (response.status_code, response.content) == (200, DATA)
    head, empty = client.head(f"{url}/files/A"), client.get(f"{url}/files/EMPTY")
    assert (head.headers["content-length"], head.headers["accept-ranges"], head.content) == ("10000", "bytes", b"")
    assert (empty.status_code, empty.content) == (200, b"")


@given(st.from_regex(r"bytes=[0-9]{0,3}-[0-9]{0,3}", fullmatch=True) | st.text(), st.integers(0, 500))
def test_a_range_never_leaves_the_file(header, size):
    part = downloads.wanted_range(header, size)
    assert not part or 0 <= part.start < part.stop <= size


@given(st.text(min_size=1).filter(lambda name: "/" not in name))
def test_any_name_is_safe_in_content_disposition(name):
    header = downloads.disposition(name)
    assert header.isascii()
    assert header.isprintable()
    assert (header.count('"'), header.count(";"), header.count("\\")) == (2, 2, 0)
    assert unquote(header.partition("UTF-8''")[2]) == name


def test_a_download_is_never_a_page(serve_toy):
    name = 'DIR/Grüße "100%"; #1?.html'
    client, url = serve_toy({name: b"<script>alert(1)</script>"})
    response = client.get(f"{url}/files/{quote(name)}")
    assert response.content == b"<script>alert(1)</script>"
    assert response.headers["content-type"] == "application/octet-stream"
    assert response.headers["content-disposition"].startswith('attachment; filename="Gr__e _100___ #1_.html";')
    assert "sandbox" in response.headers["content-security-policy"]


def test_damage_is_refused_and_salvaged_on_request(serve_toy):
    bad = Chunk(b"??", damage=GAP.damage)
    files = {"CUT": [Chunk(b"ab"), GAP], "GAP": [Chunk(b"a"), GAP, Chunk(b"b")], "BAD": [bad], "NONE": [GAP]}
    client, url = serve_toy({**files, "WHOLE": b"ab"})
    for name, chunks in files.items():
        for query in {}, {"text": True}:
            response = client.get(f"{url}/files/{name}", params=query)
            assert (response.status_code, response.json()["where"]) == (422, f"{name}: block 7")
        assert client.get(f"{url}/preview/{name}").status_code == 422
        saved = client.get(f"{url}/files/{name}", params={"salvage": True})
        assert saved.content == b"".join(chunk.data for chunk in chunks)
        assert f'filename="{name}.damaged"' in saved.headers["content-disposition"]
        assert saved.headers["mediavol-damaged"] == "true"
    assert client.get(f"{url}/files/CUT", headers={"Range": "bytes=1-1"}).status_code == 422
    whole = client.get(f"{url}/files/WHOLE", params={"salvage": True})
    assert 'filename="WHOLE"' in whole.headers["content-disposition"]
    assert "mediavol-damaged" not in whole.headers


@pytest.mark.parametrize("query", [{}, {"text": True}])
def test_damage_after_the_last_byte_of_a_long_file_breaks_the_connection(serve_toy, query):
    client, url = serve_toy({"LONG": [Chunk(b"x" * transfers.READ_AHEAD)] * 2 + [GAP]})
    with pytest.raises(httpx.TransportError):
        client.get(f"{url}/files/LONG", params=query)


def test_sixteen_clients_at_once_get_the_right_bytes(serve, tmp_path):
    rng = random.Random(16)
    wanted = {}
    for image, medium, size in ("t.aws", "tape", 6_000_000), ("t.het", "tape", 800_000), ("d.img", "1440k", 600_000):
        mediavol.create(tmp_path / image, medium, volume_id="MANY")
        with mediavol.open(tmp_path / image, "w") as volume:
            for name in "ONE", "TWO":
                data = wanted[f"/api/volumes/{image}/files/{name}"] = rng.randbytes(size)
                volume.put(name, data, **({"recfm": "FB", "lrecl": 80} if medium == "tape" else {}))
    client, together = serve(tmp_path), Barrier(16)

    def fetch(number):
        own = random.Random(number)
        with httpx.Client(base_url=client.base_url, headers=client.headers, trust_env=False, timeout=60) as session:
            together.wait()
            for path in own.sample(list(wanted), 3):
                assert session.get(path).content == wanted[path]
                start = own.randrange(len(wanted[path]))
                part = session.get(path, headers={"Range": f"bytes={start}-{start + 99_999}"})
                assert part.content == wanted[path][start : start + 100_000]

    with ThreadPoolExecutor(16) as clients:
        list(clients.map(fetch, range(16)))


@pytest.mark.parametrize("name", ["tape/xmilib.het", "fat/v86_720k.img", "ibm3740/p6060_122.imd"])
def test_real_media_download_as_other_tools_read_them(serve, name):
    client = serve(sample(name))
    files = client.get("/api/volumes").json()["volumes"][0]["links"]["files"]
    listed = client.get(files).json()["files"]
    found = [sha256(client.get(f"{files}/{quote(entry['name'])}").content) for entry in listed]
    assert sorted(found) == sorted(file["sha256"] for file in expected(name)["files"])


@pytest.mark.parametrize("query", [{}, {"text": True}, {"rdw": True}], ids=str)
def test_stalled_downloads_give_up_their_readers_and_still_arrive_whole(serve, tmp_path, monkeypatch, query):
    mediavol.create(tmp_path / "t.aws", "tape", volume_id="MANY")
    with mediavol.open(tmp_path / "t.aws", "w") as volume:
        volume.put("BIG", random.Random(1).randbytes(6_000_000).hex().encode("cp037"), recfm="FB", lrecl=800)
    monkeypatch.setattr(transfers, "READERS", 1)
    monkeypatch.setattr(transfers, "_LEAST_TURN", 0.01)
    started, resumed = [], transfers.Transfer._resumed
    monkeypatch.setattr(transfers.Transfer, "_resumed", lambda self: started.append(self) or resumed(self))
    client, url = serve(tmp_path), "/api/volumes/t.aws/files/BIG"
    wanted = command("cat", tmp_path / "t.aws", "BIG", *(f"--{name}" for name in query), status=0).stdout
    with ExitStack() as stack:
        stalled = [stack.enter_context(client.stream("GET", url, params=query)) for _ in range(3)]
        assert sum(transfer._pieces is not None for transfer in set(started)) == 1
        assert all(response.read() == wanted for response in stalled)
    assert len(started) > 3


@pytest.mark.parametrize(
    ("query", "ending", "arguments"),
    [
        ({"as": "text"}, ".txt", ["cat", "DTAUS", "--text"]),
        ({"as": "csv"}, ".csv", ["show", "--as", "csv"]),
        ({"as": "csv", "dialect": "de"}, ".csv", ["show", "--as", "csv", "--dialect", "de"]),
        ({"as": "json"}, ".json", ["show", "--as", "json"]),
    ],
)
def test_a_view_downloads_as_the_command_prints_it(serve, payroll, tmp_path, query, ending, arguments):
    (tmp_path / "pay.aws").write_bytes(payroll)
    (tmp_path / "cut.aws").write_bytes(payroll[:9000])
    client = serve(tmp_path)
    response = client.get("/api/volumes/pay.aws/files/DTAUS", params=query)
    assert response.content == command(arguments[0], tmp_path / "pay.aws", *arguments[1:], status=0).stdout
    assert f'filename="DTAUS{ending}"' in response.headers["content-disposition"]
    assert client.get("/api/volumes/cut.aws/files/DTAUS", params=query).status_code == 422
    saved = client.get("/api/volumes/cut.aws/files/DTAUS", params=query | {"salvage": True})
    assert f'filename="DTAUS{ending}.damaged"' in saved.headers["content-disposition"]
    assert "PERSON 001" in saved.text


def test_a_view_that_does_not_apply_is_refused(serve_toy):
    client, url = serve_toy({"A": b"text"})
    assert client.get(f"{url}/files/A", params={"as": "csv"}).json()["error"] == "unknown-format"
    assert client.get(f"{url}/files/A", params={"as": "csv", "rdw": True}).status_code == 400
