"""What a released version stored still opens, whole. Each archive was made by the commit that it is named after."""

import json
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import mediavol

PINS = {"MEDIAVOL_PIN": "123456", "MEDIAVOL_AUTH_PIN": "123456"}


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.tar.xz")), ids=lambda path: path.name, autouse=True)
def stored(request, tmp_path, monkeypatch):
    with tarfile.open(request.param) as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    monkeypatch.chdir(tmp_path)


def test_a_ledger_exports_what_it_did_and_knows_its_batches():
    exported = Path("ledger.csv").read_bytes()
    assert mediavol("calinx", "export", "ledger.db", "--as", "csv", status=0).stdout == exported
    mediavol("calinx", "apply", "ledger.db", "claims.txt", status=0)
    assert mediavol("calinx", "export", "ledger.db", "--as", "csv", status=0).stdout == exported


def rows():
    with closing(sqlite3.connect("catalogue.db")) as database:
        query = "SELECT * FROM {} WHERE path LIKE '/archive/%'"
        return [database.execute(query.format(table)).fetchall() for table in ("images", "files", "findings")]


def test_a_catalogue_keeps_every_row_when_it_is_used_again():
    before = rows()
    assert [len(table) for table in before] == [4, 4, 1]
    Path("more").mkdir()
    Path("staff.aws").rename("more/staff.aws")
    mediavol("scan", "more", "--db", "catalogue.db", status=0)
    assert rows() == before
    with closing(sqlite3.connect("catalogue.db")) as database:
        hashes = database.execute("SELECT sha256 FROM images WHERE path LIKE '%/staff.aws'").fetchall()
    assert len(hashes) == 2 and hashes[0] == hashes[1]


def test_card_images_give_their_emergency_data():
    read = mediavol("cat", "egk_g21.xml", "NFD.xml", "--auth", "hba_doctor.xml", env=PINS, status=0)
    assert read.stdout == Path("egk_g21.nfd.xml").read_bytes()


def test_a_drive_goes_on_where_it_stood():
    state, image = json.loads(Path("drive.json").read_text()), Path("staff.aws").stat()
    state["image"] = [image.st_ino, image.st_size, image.st_mtime_ns]  # unpacking made it another file
    Path("drive.json").write_text(json.dumps(state))
    script = b"O/dev/nst0\n0\nR32768\nC\n"
    answer = mediavol("emulate", "rmt", "staff.aws", "--state", "drive.json", input=script, status=0).stdout
    assert answer == b"A0\nA240\n" + mediavol("cat", "staff.aws", "STAFF.MASTER").stdout + b"A0\n"
