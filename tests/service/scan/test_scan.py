import os
import shutil
import signal
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediavol.service.scan import walking
from mediavol.service.scan.catalogue import APPLICATION_ID, VERSION
from tests.service.http.conftest import eventually
from tests.service.scan.conftest import dump, query, statuses
from tests.support import background, expected, mediavol, sample, samples_under, sha256


def write(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("some text")


def test_the_catalogue_of_real_media_agrees_with_other_tools(db):
    mediavol("scan", sample("expected.json").parent, "--db", db, status=1)
    for name in samples_under("tape") + samples_under("fat"):
        path, answer = str(sample(name).resolve()), expected(name)
        assert query(db, "SELECT sha256, medium, container FROM images WHERE path = ?", path) == [
            (sha256(sample(name)), answer["medium"], answer["container"])
        ]
        # The answers leave out what follows a tape's last labelled file.
        first = "SELECT size, sha256 FROM files WHERE path = ? AND position <= ?"
        files = query(db, first, path, len(answer["files"]))
        if "truncated" in name or "errorflag" in name:
            assert query(db, "SELECT damaged, sha256 FROM files WHERE path = ?", path) == [(1, None)]
        else:
            assert sorted(files) == sorted((file["size"], file["sha256"]) for file in answer["files"])
    assert query(db, "SELECT volume_id, status FROM images WHERE path LIKE '%/xmilib.aws'") == [("XMILIB", "ok")]
    assert query(db, "SELECT status FROM images WHERE path LIKE '%/pear_dtazv.txt'") == [("unknown",)]

    broken = sample("dtaus/pear/example_broken.dta").resolve()
    assert query(db, "SELECT format FROM files WHERE path = ?", str(broken)) == [("dtaus",)]
    rows = query(db, "SELECT severity, rule, message, file, place FROM findings WHERE path = ?", str(broken))
    assert rows == [tuple(finding.values()) for finding in mediavol("check", broken, "--json").json()["findings"]]
    assert rows


def test_cards_are_listed_but_get_no_pin(cards, db):
    before = {path: path.read_bytes() for path in cards.iterdir() if path.is_file()}
    mediavol("scan", cards, "--db", db, env={"MEDIAVOL_PIN": "123456", "MEDIAVOL_AUTH_PIN": "123456"})
    files = query(db, "SELECT name, locked, sha256 IS NULL FROM files WHERE path LIKE '%/egk_g21.xml'")
    assert {("NFD.xml", 1, 1), ("DPE.xml", 1, 1), ("PD.xml", 0, 0)} <= set(files)
    assert not query(db, "SELECT path FROM images WHERE status = 'failed'")
    assert {path: path.read_bytes() for path in before} == before


def test_only_regular_files_are_opened_and_no_name_is_a_source_string(archive, tmp_path, monkeypatch):
    names = ["pcsc:", "mkt:x", "-rf", "line\nbreak", os.fsdecode(b"M\xe4rz"), "M\\xe4rz", "März", "json.py"]
    write(archive, *names)
    write(tmp_path, "outside/file")
    os.mkfifo(archive / "pipe")
    (archive / "link").symlink_to(tmp_path / "outside/file")
    (archive / "loop").symlink_to(tmp_path)
    monkeypatch.chdir(archive)
    for _ in range(2):
        assert mediavol("scan", ".", "--db", ":memory:", "--jobs", 1, status=0).text.startswith("8 files: 0 ok")
    listed = ["pcsc:", "mkt:x", "-rf", "line\nbreak", "M\\xe4rz", "M\\x5cxe4rz", "März", "json.py"]
    assert statuses(archive / ":memory:") == dict.fromkeys(listed, "unknown")
    assert set(query(archive / ":memory:", "SELECT sha256 FROM images")) == {(sha256(b"some text"),)}


@given(
    st.lists(st.lists(st.sampled_from([b"\\", b"x", b"5c", b"e4", b"\xe4", b"\xc3\xa4"])).map(b"".join), unique=True)
)
def test_no_two_paths_are_written_alike(paths):
    assert len({walking.legible(os.fsdecode(path)).encode() for path in paths}) == len(paths)


def test_no_bad_image_stops_the_scan(archive, db, opened):
    rules = dict.fromkeys(["bug", "crash", "exit", "greedy"], "scan.crashed") | {"growing": "scan.changed"}
    write(archive, *rules, "chatty", "plain")
    result = mediavol("scan", archive, "--db", db, "--jobs", 1, status=1)
    assert statuses(db) == {**dict.fromkeys(rules, "failed"), "chatty": "unknown", "plain": "unknown"}
    found = query(db, "SELECT path, rule FROM findings WHERE severity = 'error'")
    assert {os.path.basename(path): rule for path, rule in found} == rules
    assert "crash: not scanned: the process that read it ended: Segmentation fault" in result.stderr
    assert "MemoryError" in result.stderr


def test_an_image_that_hangs_is_given_up_and_tried_again_next_time(archive, db, opened):
    write(archive, "hang")
    assert "--timeout" in mediavol("scan", archive, "--db", db, "--timeout", 1, status=1).stderr
    assert query(db, "SELECT rule FROM findings") == [("scan.timeout",)]
    opened.with_suffix(".released").touch()
    mediavol("scan", archive, "--db", db, status=0)
    assert query(db, "SELECT rule FROM findings") == [("scan.unknown",)]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_scan_goes_on_where_it_was(archive, db, opened, tmp_path, ending):
    write(archive, "a", "b", "hang", "y", "z")
    arguments = "scan", archive, "--db", db, "--jobs", 1, "--timeout", 30
    with background(*arguments, stderr=subprocess.PIPE, text=True) as scan:
        eventually(lambda: "hang" in opened.read_text() and len(statuses(db)) == 2)
        scan.send_signal(ending)
        assert "Traceback" not in scan.communicate()[1]
    opened.with_suffix(".released").touch()
    opened.write_text("")
    assert "3 examined, 2 unchanged" in mediavol(*arguments, status=0).text
    assert opened.read_text().split() == ["hang", "y", "z"]
    mediavol("scan", archive, "--db", tmp_path / "unbroken.db", status=0)
    assert dump(db) == dump(tmp_path / "unbroken.db")


def test_a_second_scan_follows_the_changes(archive, db, opened, tmp_path):
    write(archive, "same", "changed", "gone", "sub/gone")
    write(tmp_path, "archive2/elsewhere")
    for folder in archive, tmp_path / "archive2":
        mediavol("scan", folder, "--db", db, status=0)
    old = (archive / "changed").stat()
    (archive / "changed").write_text("some test")
    os.utime(archive / "changed", ns=(old.st_atime_ns, old.st_mtime_ns))
    (archive / "gone").unlink()
    shutil.rmtree(archive / "sub")
    write(archive, "new")
    opened.write_text("")
    summary = mediavol("scan", archive, "--db", db, status=0).text
    assert summary == "3 files: 0 ok, 0 damaged, 3 unknown, 0 failed (2 examined, 1 unchanged, 2 gone)\n"
    assert sorted(opened.read_text().split()) == ["changed", "new"]
    assert query(db, "SELECT sha256 FROM images WHERE path LIKE '%/changed'") == [(sha256(b"some test"),)]
    for table in "images", "findings":
        kept = {os.path.basename(path) for (path,) in query(db, f"SELECT path FROM {table}")}
        assert kept == {"same", "changed", "new", "elsewhere"}


def test_what_cannot_be_seen_is_not_taken_for_gone(archive, db, monkeypatch):
    write(archive, "open/a", "closed/b")
    mediavol("scan", archive, "--db", db, status=0)
    listdir = os.listdir

    def refusing(path):
        if str(path).endswith("/closed"):
            raise PermissionError(13, "Permission denied")
        return listdir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "listdir", refusing)
        assert "closed: not scanned: Permission denied" in mediavol("scan", archive, "--db", db, status=1).stderr
    for folder in "open", "closed":
        shutil.rmtree(archive / folder)
    assert "Mount the archive" in mediavol("scan", archive, "--db", db, status=2).stderr
    assert set(statuses(db)) == {"open/a", "closed/b"}
    mediavol("scan", archive, "--db", db, "--force", status=0)
    assert not statuses(db)


def test_a_newer_or_foreign_database_is_refused_and_left_alone(archive, db, tmp_path):
    mediavol("scan", archive, "--db", db, status=0)
    assert query(db, "PRAGMA application_id") + query(db, "PRAGMA user_version") == [(APPLICATION_ID,), (VERSION,)]
    query(db, f"PRAGMA user_version = {VERSION + 1}")
    query(tmp_path / "foreign.db", "CREATE TABLE images (path)")
    write(tmp_path, "text")
    for path, words in (
        (db, f"format version {VERSION + 1}"),
        (tmp_path / "foreign.db", "not a"),
        (tmp_path / "text", "not a"),
    ):
        before = path.read_bytes()
        assert words in mediavol("scan", archive, "--db", path, "--force", status=2).stderr
        assert path.read_bytes() == before


def test_wrong_paths_are_explained(archive, db, tmp_path):
    write(archive, "file")
    assert "no such folder" in mediavol("scan", tmp_path / "absent", "--db", db, status=2).stderr
    assert "not a folder" in mediavol("scan", archive / "file", "--db", db, status=2).stderr
    assert "not a mediavol catalogue" in mediavol("scan", archive, "--db", archive, status=2).stderr
    assert "cannot be used" in mediavol("scan", archive, "--db", tmp_path / "absent/x.db", status=2).stderr
    assert not db.exists()


def test_verify_finds_rot_and_fails_until_it_is_mended_or_accepted(archive, db):
    write(archive, "rotten", "lost", "sound")
    mediavol("scan", archive, "--db", db, "--verify", status=0)
    (archive / "rotten").write_text("some test")
    now = (archive / "rotten").stat()  # rot moves no time stamp
    query(
        db, "UPDATE images SET mtime_ns = ?, ctime_ns = ? WHERE path LIKE '%/rotten'", now.st_mtime_ns, now.st_ctime_ns
    )
    (archive / "lost").unlink()
    said = mediavol("scan", archive, "--db", db, status=0).stderr
    assert f"lost: gone: SHA-256 was {sha256(b'some text')}" in said and "rotten" not in said
    for _ in range(2):
        assert "rotten: changed" in mediavol("scan", archive, "--db", db, "--verify", status=1).stderr
    assert sorted(query(db, "SELECT event, sha256 FROM history")) == [
        (event, sha256(b"some text")) for event in ("changed", "gone")
    ]
    write(archive, "rotten")
    assert "rotten" not in mediavol("scan", archive, "--db", db, "--verify", status=1).stderr
    mediavol("scan", archive, "--db", db, "--accept", status=0)
    assert mediavol("scan", archive, "--db", db, "--verify", status=0).stderr == ""


def test_an_image_that_is_no_longer_understood_is_damaged(archive, db):
    mediavol("create", archive / "d.img", "--medium", "360k", status=0)
    mediavol("scan", archive, "--db", db, status=0)
    (archive / "d.img").write_bytes(bytes(368640))
    assert "d.img: changed" in mediavol("scan", archive, "--db", db, status=1).stderr
    assert statuses(db) == {"d.img": "damaged"}
    mediavol("scan", archive, "--db", db, "--accept", status=0)
    assert statuses(db) == {"d.img": "unknown"}


def test_a_failed_try_keeps_the_hash(archive, db, opened):
    write(archive, "plain")
    mediavol("scan", archive, "--db", db, status=0)
    query(db, "UPDATE images SET path = replace(path, 'plain', 'crash')")
    (archive / "plain").rename(archive / "crash")
    mediavol("scan", archive, "--db", db, status=1)
    assert query(db, "SELECT status, sha256 FROM images") == [("failed", sha256(b"some text"))]


def test_a_catalogue_of_version_1_is_migrated(archive, db):
    write(archive, "file")
    mediavol("scan", archive, "--db", db, status=0)
    query(db, "DROP TABLE history")
    query(db, "DROP TABLE readings")
    query(db, "PRAGMA user_version = 1")
    (archive / "file").write_text("other")
    mediavol("scan", archive, "--db", db, "--verify", status=1)
    assert query(db, "SELECT sha256 FROM history") + query(db, "PRAGMA user_version") == [(sha256(b"some text"),), (2,)]
