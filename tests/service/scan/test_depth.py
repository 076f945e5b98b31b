import gzip

from tests.media.archives.build import tape_of, zipped
from tests.service.scan.conftest import query, statuses
from tests.support import mediavol, sha256


def test_a_scan_of_another_depth_examines_anew(archive, db):
    (archive / "reel.gz").write_bytes(gzip.compress(tape_of({"BOX": zipped({"in/a": b"text"})})))
    (archive / "notes.zip").write_bytes(zipped({"note": b"a note"}))

    def scan(*options):
        return mediavol("scan", archive, "--db", db, "--jobs", 1, *options, status=0).text

    assert "2 examined" in scan() and statuses(db) == {"reel.gz": "ok", "notes.zip": "unknown"}
    assert "2 examined" in scan("--deep") and set(statuses(db).values()) == {"ok"}
    assert sorted(query(db, "SELECT name, sha256 FROM files")) == [
        ("BOX/in/a", sha256(b"text")),
        ("note", sha256(b"a note")),
    ]
    assert "0 examined" in scan("--deep")
    assert "2 examined" in scan() and query(db, "SELECT name FROM files") == [("BOX",)]
    assert not query(db, "SELECT * FROM history")


def test_what_version_1_did_not_know_is_examined_once_more(archive, db):
    (archive / "reel.aws").write_bytes(tape_of({"A": b"a"}))
    (archive / "note").write_bytes(b"a note")
    mediavol("scan", archive, "--db", db, "--jobs", 1, status=0)
    for statement in ("DROP TABLE history", "DROP TABLE readings", "PRAGMA user_version = 1"):
        query(db, statement)
    assert "1 examined, 1 unchanged" in mediavol("scan", archive, "--db", db, status=0).text
    assert "0 examined" in mediavol("scan", archive, "--db", db, status=0).text
