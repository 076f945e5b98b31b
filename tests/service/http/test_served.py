"""Which volumes are served: folders, images that change, and media that come and go."""

import json
import os
from functools import partial

import pytest

import mediavol
from tests.service.http.conftest import eventually
from tests.service.http.reader import SOURCE, Toy
from tests.support import background
from tests.support import mediavol as command


def make_tape(path, volume_id, data=b"first"):
    mediavol.create(path, "tape", volume_id=volume_id, container="aws", force=True)
    with mediavol.open(path, "w") as volume:
        volume.put("DATA", data, recfm="U")


def volumes(client):
    return {volume["id"]: volume for volume in client.get("/api/volumes").json()["volumes"]}


def open_below(folder):
    links = (os.path.realpath(f"/proc/self/fd/{number}") for number in os.listdir("/proc/self/fd"))
    return [link for link in links if link.startswith(f"{folder}/")]


def events(response):
    for line in (lines := response.iter_lines()):
        if line.startswith("event: "):
            yield line.removeprefix("event: "), json.loads(next(lines).removeprefix("data: "))


def test_a_folder_serves_its_images_and_nothing_else(serve, tmp_path):
    folder = tmp_path / "archive"
    (folder / "1987").mkdir(parents=True)
    names = {"1987/a.aws": "A", "1987-a.aws": "B", os.fsdecode(b"M\xe4rz 1.aws"): "C", "pcsc:": "D", ".hidden": "E"}
    for name, volume_id in names.items():
        make_tape(folder / name, volume_id)
    make_tape(tmp_path / "outside.aws", "OUT")
    (folder / "link.aws").symlink_to(tmp_path / "outside.aws")
    (folder / "up").symlink_to(tmp_path)
    (folder / "notes.txt").write_text("not an image")
    os.mkfifo(folder / "pipe")
    client = serve(folder)
    served = volumes(client)
    assert {id: volume["volume_id"] for id, volume in served.items()} == {
        "1987-a.aws": "A",
        "1987-a.aws~2": "B",
        "M-xe4rz-1.aws": "C",
        "pcsc": "D",
    }
    assert all(client.get(f"{volume['links']['files']}/DATA").content == b"first" for volume in served.values())

    (folder / "1987-a.aws").unlink()
    (folder / "1987-a.aws").symlink_to(tmp_path / "outside.aws")
    assert client.get("/api/volumes/1987-a.aws~2/files").status_code == 410


def test_a_large_folder_keeps_few_files_open_and_none_locked(serve, tmp_path):
    from mediavol.service.http.pool import KEPT_OPEN

    for number in range(3 * KEPT_OPEN):
        make_tape(tmp_path / f"{number}.aws", f"T{number}", b"%d" % number)
    client = serve(tmp_path, writable=True)
    for id, volume in volumes(client).items():
        assert client.get(f"{volume['links']['files']}/DATA").text == id.removesuffix(".aws")
    eventually(lambda: len(set(open_below(tmp_path))) <= KEPT_OPEN)
    assert client.put("/api/volumes/9.aws/files/OURS", content=b"x", params={"recfm": "U"}).status_code == 201
    with mediavol.open(tmp_path / "9.aws", "w") as volume:
        volume.put("THEIRS", b"y", recfm="U")
        assert client.put("/api/volumes/9.aws/files/MORE", content=b"x").json()["error"] == "busy"
    assert client.get("/api/volumes/9.aws/files/THEIRS").content == b"y"


def test_images_that_come_change_and_go_are_announced(serve, tmp_path):
    client = serve(tmp_path)
    with client.stream("GET", "/api/events") as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        stream = events(response)
        for kind, volume_id in ("inserted", "OLD"), ("changed", "NEW"):
            make_tape(tmp_path / ".draft", volume_id, volume_id.encode())
            os.replace(tmp_path / ".draft", tmp_path / "t.aws")
            event, volume = next(stream)
            assert (event, volume["id"], volume["volume_id"]) == (kind, "t.aws", volume_id)
            assert client.get("/api/volumes/t.aws/files/DATA").text == volume_id
        (tmp_path / "t.aws").unlink()
        assert next(stream)[0] == "removed"
    assert client.get("/api/volumes/t.aws/files/DATA").status_code == 410
    assert not open_below(tmp_path)


def test_a_url_for_one_card_never_gives_the_next_cards_data(serve, reader):
    client = serve(SOURCE)
    assert client.get("/api/volumes").json() == {
        "volumes": [],
        "unavailable": [
            {"source": SOURCE, "error": "gone", "message": "the reader is empty", "where": None, "hint": None}
        ],
    }
    with client.stream("GET", "/api/events") as response:
        stream = events(response)
        reader.medium = Toy({"NFD": b"first person"}, private=True)
        event, first = next(stream)
        assert event == "inserted"
        assert client.get(f"{first['links']['files']}/NFD").content == b"first person"

        reader.medium = Toy({"NFD": b"second person"}, private=True)
        routes = ["", "/files", "/files/NFD", "/preview/NFD", "/records/NFD", "/summary/NFD", "/findings", "/picture"]
        assert {client.get(first["links"]["self"] + route).status_code for route in routes} == {410}
        assert next(stream) == ("removed", first)
        event, second = next(stream)
    assert (event, reader.medium.reads) == ("inserted", [])
    assert client.get(f"{second['links']['files']}/NFD").content == b"second person"


def test_cards_in_a_serial_reader_come_and_go(serve, cards, tmp_path):
    link, client, ids = tmp_path / "ttyCard", None, []
    for image, name in ("egk_g2.xml", b"Max"), ("egk_g21.xml", b"Erika"):
        with background("emulate", "reader", cards / image, "--protocol", "ccid", "--link", link):
            eventually(link.exists)
            client = client or serve(f"ccid:{link}")
            (id,) = eventually(partial(volumes, client))
            assert name in client.get(f"/api/volumes/{id}/files/PD.xml").content
            assert all(client.get(f"/api/volumes/{old}/files/PD.xml").status_code == 410 for old in ids)
            ids.append(id)
        assert client.get(f"/api/volumes/{id}/files/PD.xml").status_code == 410
        assert not volumes(client)


def test_looking_at_a_private_volume_reads_nothing(serve_toy, reader):
    client, url = serve_toy({"NFD": b"secret", "DPE": b"secret"}, private=True)
    assert {client.get(url + route).status_code for route in ("", "/files", "/picture")} == {200}
    assert client.head(f"{url}/files/NFD").status_code == 200
    assert client.get(f"{url}/records").status_code == 400
    assert reader.medium.reads == []
    assert client.get(f"{url}/files/NFD").content == b"secret"
    assert set(reader.medium.reads) == {"NFD"}


def test_a_card_image_that_is_replaced_gets_a_new_id(serve, cards):
    client = serve(cards / "egk_g21.xml")
    assert client.get("/api/volumes/egk_g21.xml/files/PD.xml").status_code == 200
    os.replace(cards / "egk_g2.xml", cards / "egk_g21.xml")
    assert client.get("/api/volumes/egk_g21.xml/files/PD.xml").status_code == 410
    assert list(volumes(client)) == ["egk_g21.xml~2"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.aws"], "no such file"),
        (["a.txt", "b.txt", "--next", "b.txt"], "exactly one SOURCE"),
        ([".", "--next", "b.txt"], "no folder"),
    ],
)
def test_a_bad_source_ends_the_command_at_once(serve, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    for name in "a.txt", "b.txt":
        (tmp_path / name).write_text("text")
    result = command("serve", *arguments, status=2)
    assert words in result.stderr
    assert not result.stdout
