"""The condition of each source, from checks in the background or from a catalogue."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.service.http.conftest import eventually
from tests.support import mediavol


@pytest.fixture
def archive(tmp_path, payroll, cards):
    folder = tmp_path / "archive"
    (folder / "1987").mkdir(parents=True)
    for name in "a.aws", "b.aws", "1987/a.aws":
        (folder / name).write_bytes(payroll)
    (folder / "1987/cut.aws").write_bytes(payroll[:9000])
    (folder / "notes.txt").write_text("no image")
    shutil.copy(cards / "egk_g21.xml", folder)
    (folder / "half.xml").write_bytes((cards / "egk_g21.xml").read_bytes()[:9000])
    return folder


CONDITIONS = {
    **dict.fromkeys(["/a.aws", "/b.aws", "1987/a.aws"], "ok"),
    **dict.fromkeys(["1987/cut.aws", "/half.xml"], "damaged"),
    "/notes.txt": "unknown",
    "/egk_g21.xml": "unchecked",
}


def conditions(client):
    def settled():
        sources = client.get("/api/overview").json()["sources"]
        found = {f"{source['folder']}/{source['name']}": source["condition"] for source in sources}
        return "pending" not in found.values() and found

    return eventually(settled)


def test_images_are_checked_in_the_background_and_a_card_is_left_alone(serve, archive, cards, monkeypatch):
    monkeypatch.setenv("MEDIAVOL_AUTH_PIN", "123456")
    card = (archive / "egk_g21.xml").read_bytes()
    client = serve(archive, auth=str(cards / "hba_doctor.xml"))
    assert conditions(client) == CONDITIONS
    assert (archive / "egk_g21.xml").read_bytes() == card
    shutil.copy(archive / "1987/cut.aws", archive / "b.aws")
    assert conditions(client) == CONDITIONS | {"/b.aws": "damaged"}


def test_a_medium_in_a_drive_is_not_read_unasked(serve_toy, reader):
    client, url = serve_toy({"A": b"a"})
    assert (list(conditions(client).values()), reader.medium.reads) == (["unchecked"], [])
    client.get(f"{url}/findings")
    assert list(conditions(client).values()) == ["ok"]


def test_sources_of_one_name_are_told_apart_by_their_folders(serve, archive):
    assert conditions(serve(archive / "a.aws", archive / "1987/a.aws")) == {"/a.aws": "ok", "1987/a.aws": "ok"}


def test_a_catalogue_spares_opening_what_has_not_changed(serve, archive, tmp_path, monkeypatch):
    from mediavol.service.http import places

    db = archive / "archive.db"
    mediavol("scan", archive, "--db", db, "--jobs", 1, status=1)
    stored, without = db.read_bytes(), serve(archive).get("/api/volumes").json()
    opened, open_source = [], places.open_source
    monkeypatch.setattr(places, "open_source", lambda path, options: opened.append(path) or open_source(path, options))
    client = serve(archive, db=str(db))
    assert conditions(client) == CONDITIONS
    assert [path.rpartition("archive/")[2] for path in opened] == ["1987/a.aws", "egk_g21.xml", "half.xml"]
    assert client.get("/api/volumes").json() == without
    assert client.get("/api/volumes/b.aws/records").json()["total"] == 120
    shutil.copy(archive / "1987/cut.aws", archive / "b.aws")
    assert conditions(serve(archive, db=str(db))) == CONDITIONS | {"/b.aws": "damaged"}
    assert db.read_bytes() == stored


def test_a_catalogue_that_cannot_be_used_ends_the_command(serve, archive, tmp_path):
    assert "not a mediavol catalogue" in mediavol("serve", archive, "--db", archive / "a.aws", status=2).stderr
    mediavol("serve", archive, "--db", tmp_path / "absent.db", status=2)
    assert not (tmp_path / "absent.db").exists()
    mediavol("scan", archive / "1987", "--db", tmp_path / "later.db", "--jobs", 1, status=1)
    with closing(sqlite3.connect(tmp_path / "later.db")) as database:
        database.execute("PRAGMA user_version = 99")
    assert "Upgrade" in mediavol("serve", archive, "--db", tmp_path / "later.db", status=2).stderr
