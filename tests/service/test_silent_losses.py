"""What once ended with status 0 though it lost, replaced or misdelivered data."""

import os
import shutil

import pytest

import mediavol as api
from tests.service.http.conftest import serve  # noqa: F401 (a fixture)
from tests.support import mediavol, need_module

SENDER = "--kind", "GK", "--sender-name", "Muster", "--sender-bank-code", "37040044", "--sender-account", "532013000"


@pytest.fixture
def tape(tmp_path):
    api.create(tmp_path / "d.aws", "tape", volume_id="TAPE01")
    return tmp_path / "d.aws"


def put(image, name, data, *options, status=0):
    return mediavol("put", image, "-", "--name", name, *options, input=data, status=status)


def swap_last_file(tape, size=900_000):
    mediavol("rm", tape, "OLD", status=0)
    put(tape, "NEW", b"n" * size)


def test_an_open_volume_never_gives_another_files_bytes(tape):
    put(tape, "OLD", b"o" * 900_000)
    with api.open(tape) as volume:
        file, records = volume.open("OLD"), volume.records("OLD")
        assert file.read(10) + next(records)[:1] == b"o" * 11
        swap_last_file(tape)
        for read in file.read, lambda: list(records), lambda: volume.open("OLD").read():
            with pytest.raises(api.MediaError):
                read()
        assert [(entry.name, volume.open(entry.name).read(2)) for entry in volume.entries()] == [("NEW", b"nn")]


def test_a_file_of_an_image_that_is_replaced_can_be_read_to_its_end(tmp_path):
    api.create(image := tmp_path / "d.img", "360k")
    put(image, "OLD", b"o" * 200_000)
    with api.open(image) as volume:
        file = volume.open("OLD")
        swap_last_file(image, 9)
        assert [entry.name for entry in volume.entries()] == ["NEW"]
        assert file.read() == b"o" * 200_000


def test_fsspec_never_gives_another_files_bytes(tape):
    need_module("fsspec", "fsspec")
    import fsspec

    put(tape, "OLD", b"o" * 900_000)
    files = fsspec.filesystem("mediavol", fo=str(tape))
    file = files.open("OLD")
    swap_last_file(tape)
    for read in file.read, lambda: files.cat("OLD"):
        with pytest.raises((api.MediaError, FileNotFoundError)):
            read()


def test_the_server_never_gives_another_files_bytes(tape, serve):  # noqa: F811
    put(tape, "OLD", b"o" * 900_000)
    client = serve(tape)
    assert client.get("/api/volumes/d.aws/files/OLD").content == b"o" * 900_000
    swap_last_file(tape)
    assert client.get("/api/volumes/d.aws/files/OLD").status_code == 404


def test_put_keeps_a_record_format_or_says_that_it_could_not(tape):
    put(tape, "F", b"a" * 160, "--recfm", "FBA")
    assert put(tape, "F", b"b" * 240, "--force").stderr == ""
    (file,) = mediavol("ls", tape, "--json").json()["files"]
    assert (file["recfm"], file["lrecl"], file["control"], file["size"]) == ("FB", 80, "A", 240)
    backup = tape.with_name("backup")
    assert "--recfm FBA --lrecl 80" in put(tape, "F", b"c" * 7, "--force", "--backup", backup).stderr
    assert (mediavol("cat", tape, "F").stdout, backup.read_bytes()) == (b"c" * 7, b"b" * 240)


@pytest.mark.parametrize("other", ["text", "tape"])
def test_force_does_not_reach_a_reel_that_was_not_named(tape, other):
    second = tape.with_name("d-2.aws")
    if other == "tape":
        api.create(second, "tape", volume_id="TAPE02")
        put(second, "BIG", b"mine")
    else:
        second.write_text("mine")
    before = tape.read_bytes(), second.read_bytes()
    assert "d-2.aws" in put(tape, "BIG", bytes(300_000), "--force", "--capacity", "200K", status=2).stderr
    assert (tape.read_bytes(), second.read_bytes()) == before


@pytest.mark.parametrize("again", [b"a", b"b"])
def test_the_reels_of_a_killed_put_do_not_block_the_next(tape, again):
    empty = tape.read_bytes()
    put(tape, "BIG", b"a" * 300_000, "--capacity", "200K")
    left = tape.with_name("d-2.aws").read_bytes()
    tape.write_bytes(empty)  # the first reel is changed last
    put(tape, "BIG", again * 300_000, "--capacity", "200K")
    assert mediavol("cat", tape, "BIG", "--next", tape.with_name("d-2.aws"), status=0).stdout == again * 300_000
    assert tape.with_name("d-2.aws" if again == b"a" else "d-2.aws.old").read_bytes() == left


def test_dtaus_write_replaces_its_own_set_and_no_other_file(tmp_path):
    (tmp_path / "p.csv").write_text("Name;BLZ;Konto;Betrag\n" + "A;37040044;532013000;1,00\n" * 100)
    arguments = (
        "dtaus",
        "write",
        tmp_path / "p.csv",
        tmp_path / "p.aws",
        "--medium",
        "tape",
        *SENDER,
        "--capacity",
        "12K",
    )
    for _ in range(2):
        mediavol(*arguments, "--force", status=0)
    assert sorted(os.listdir(tmp_path)) == ["p-2.aws", "p.aws", "p.csv"]
    shutil.copy(tmp_path / "p.csv", tmp_path / "p-2.aws")
    mediavol(*arguments, "--force", status=2)
    assert (tmp_path / "p-2.aws").read_bytes() == (tmp_path / "p.csv").read_bytes()


def test_the_backup_of_a_tape_file_says_what_it_lacks(tape):
    put(tape, "F", b"one\nthree\n", "--text")
    assert "varying lengths" in mediavol("rm", tape, "F", "--backup", tape.with_name("v"), status=0).stderr
    put(tape, "F", bytes(90_000))
    tape.write_bytes(tape.read_bytes()[:50_000])
    mediavol("rm", tape, "F", "--force", "--backup", tape.with_name("cut"), status=0)
    assert (tape.with_name("cut").exists(), tape.with_name("cut.damaged").exists()) == (False, True)


def test_a_file_that_nothing_recognises_gets_a_warning(tmp_path):
    (path := tmp_path / "odd.img").write_bytes(b"neither a tape nor a diskette")
    for arguments in ("ls", path), ("cat", path, "odd.img"), ("extract", path, tmp_path / "out"), ("info", path):
        assert "not understood" in mediavol(*arguments, status=0).stderr
    path.write_bytes(b"UNB+UNOA:1+A+B+240101:1200+1'UNZ+0+1'")
    assert mediavol("ls", path, status=0).stderr == ""


@pytest.mark.parametrize(
    "arguments", [("check", "--json"), ("ls", "--json"), ("info", "--json"), ("show", "--as=json")]
)
def test_status_1_comes_with_json(cards, arguments):
    (card := cards / "egk_g21.xml").write_bytes(card.read_bytes()[:9000])
    assert mediavol(*arguments, card, status=1).json()["findings"][0]["rule"] == "file.unreadable"


def test_text_says_what_it_guessed_or_replaced(tmp_path):
    api.create(image := tmp_path / "d.img", "160k")
    put(image, "T", "Grüße".encode("cp850"))
    assert "read as cp850" in mediavol("cat", image, "T", "--text", status=0).stderr
    assert "U+FFFD" in mediavol("cat", image, "T", "--text", "--encoding", "utf-8", status=0).stderr
    assert "no records" in mediavol("cat", image, "T", "--rdw", status=0).stderr
    assert "only with --text" in put(image, "U", b"x", "--encoding", "cp037").stderr


def test_an_image_is_not_taken_for_a_loose_file_because_its_container_is_misspelt(tmp_path):
    mediavol("create", tmp_path / "d.img", "--medium", "360k", status=0)
    assert "does not open as 'rwa'" in mediavol("ls", tmp_path / "d.img", "--container", "rwa", status=2).stderr


@pytest.mark.parametrize(("image", "medium"), [("BOX.IMG", "360k"), ("BOX.AWS", "tape")])
def test_extraction_never_replaces_its_source(tmp_path, image, medium):
    api.create(tmp_path / image, medium, volume_id="BOX")
    with api.open(tmp_path / image, "w") as volume:
        for name in "FIRST", image:
            volume.put(name, b"inside")
    before = (tmp_path / image).read_bytes()
    assert "are the same" in mediavol("extract", tmp_path / image, tmp_path, "--force", status=2).stderr
    assert ((tmp_path / image).read_bytes(), os.listdir(tmp_path)) == (before, [image])
