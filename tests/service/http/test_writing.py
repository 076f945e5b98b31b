import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import mediavol
from tests.support import need_tool

FILES = "/api/volumes/d.img/files"


@pytest.fixture
def disk(tmp_path):
    mediavol.create(tmp_path / "d.img", "160k", volume_id="DISK")
    with mediavol.open(tmp_path / "d.img", "w") as volume:
        volume.put("OLD.TXT", b"old")
    return tmp_path / "d.img"


def test_nothing_changes_without_rw(serve, disk):
    client, before = serve(disk), disk.read_bytes()
    for response in client.put(f"{FILES}/NEW", content=b"x"), client.delete(f"{FILES}/OLD.TXT"):
        assert (response.status_code, response.json()["error"]) == (403, "read-only")
    assert disk.read_bytes() == before


def test_uploads_at_once_all_arrive_and_mtools_reads_them(serve, disk):
    client = serve(disk, writable=True)
    with ThreadPoolExecutor(8) as pool:
        answers = pool.map(lambda n: client.put(f"{FILES}/DIR/{n}.TXT", content=b"%d" % n * 999), range(8))
        assert {response.status_code for response in answers} == {201}
    assert client.delete(f"{FILES}/OLD.TXT").status_code == 204
    assert sorted(file["name"] for file in client.get(FILES).json()["files"]) == [f"DIR/{n}.TXT" for n in range(8)]
    subprocess.run([need_tool("fsck.fat", "dosfstools"), "-n", disk], check=True, capture_output=True)
    assert subprocess.check_output([need_tool("mtype", "mtools"), "-i", disk, "::DIR/5.TXT"]) == b"5" * 999


def test_a_refused_change_leaves_the_image_as_it_was(serve, disk):
    client, before = serve(disk, writable=True, max_upload=200_000), disk.read_bytes()
    assert client.put(f"{FILES}/OLD.TXT", content=b"new").status_code == 409
    assert client.put(f"{FILES}/BIG", content=bytes(200_000)).status_code == 507
    for content in bytes(200_001), iter([bytes(200_000), b"x"]):
        response = client.put(f"{FILES}/BIG", content=content)
        assert (response.status_code, "limit of 200000 bytes" in response.text) == (413, True)
    assert client.put(f"{FILES}/A%3F", content=b"x").status_code == 400
    assert client.put(f"{FILES}/..%2fA", content=b"x").status_code == 404
    assert client.put(f"{FILES}/A", content=b"x", headers={"Content-Range": "bytes 5-5/6"}).status_code == 400
    assert client.put(f"{FILES}/A", content=b"x", params={"recfm": "FB"}).status_code == 422
    assert client.delete(f"{FILES}/NONE").status_code == 404
    with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
        request = f"PUT {FILES}/HALF?token={client.token} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\nhalf"
        connection.sendall(request.encode())
        connection.shutdown(socket.SHUT_WR)
        assert b"201" not in connection.recv(100)
    assert disk.read_bytes() == before
    assert client.put(f"{FILES}/OLD.TXT", content=b"new", params={"replace": True}).status_code == 201
    assert client.get(f"{FILES}/OLD.TXT").content == b"new"


def test_text_goes_onto_a_tape_as_records(serve, tmp_path):
    mediavol.create(tmp_path / "t.aws", "tape", volume_id="TAPE")
    client = serve(tmp_path / "t.aws", writable=True)
    query = {"text": True, "encoding": "cp273", "recfm": "FB", "lrecl": 8}
    assert client.put("/api/volumes/t.aws/files/NAMES", content="Jörg\nEva\n".encode(), params=query).status_code == 201
    with mediavol.open(tmp_path / "t.aws") as volume:
        assert [record.decode("cp273") for record in volume.records("NAMES")] == ["Jörg    ", "Eva     "]


@pytest.mark.parametrize("suspended", [False, True])
def test_a_download_survives_an_append_but_never_mixes_two_files(tmp_path, suspended):
    pytest.importorskip("fastapi")
    from mediavol.service.http import downloads, transfers

    def change(name, byte):
        with mediavol.open(tmp_path / "t.aws", "w") as volume:
            for entry in volume.entries()[::-1] if name == "A" else ():
                volume.remove(entry.name)
            volume.put(name, byte * 4_000_000, recfm="FB", lrecl=80)

    def download_during(*arguments):
        wanted = downloads.Wanted("A", downloads.Form(), False, None, False)
        with mediavol.open(tmp_path / "t.aws") as volume:
            content = transfers.Content(partial(downloads._byte_range, wanted, range(4_000_000), 4_000_000), True)
            transfer = transfers.Transfer(content, volume, lambda: mediavol.open(tmp_path / "t.aws"))
            pieces = iter(transfer.next, None)
            start = next(pieces) + next(pieces)
            if suspended:
                transfer.suspend()
            change(*arguments)
            return start + b"".join(pieces)

    mediavol.create(tmp_path / "t.aws", "tape", volume_id="TAPE")
    change("A", b"a")
    assert download_during("B", b"b") == b"a" * 4_000_000
    with pytest.raises(mediavol.BusyError, match="changed while"):
        download_during("A", b"c")


def test_a_document_is_written_to_a_card_which_keeps_its_id(serve, cards, monkeypatch):
    monkeypatch.setenv("MEDIAVOL_AUTH_PIN", "123456")
    client = serve(cards / "egk_blank.xml", auth=str(cards / "hba_doctor.xml"), writable=True)
    url, document = "/api/volumes/egk_blank.xml/files/NFD.xml", (cards / "egk_g21.nfd.xml").read_bytes()
    other = client.put(url, content=(cards / "egk_g2.nfd.xml").read_bytes(), params={"replace": True})
    assert (other.status_code, "insured id" in other.text) == (400, True)
    assert client.put(url, content=document).status_code == 201
    assert client.get(url).content == document
    assert client.delete(url).status_code == 204
    assert client.get(url).status_code == 404
