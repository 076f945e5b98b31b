import errno
import gc
import io
import pickle
import random
import zipfile

import pytest

import mediavol
from tests.support import expected, need_module, sample, sha256

fsspec = pytest.importorskip("fsspec")

CSV = "name,cents\n" + "".join(f"Müstermann {number},{number * 7}\n" for number in range(500))
NOISE = random.Random(7).randbytes(240_000)


@pytest.fixture
def tape(tmp_path):
    path = tmp_path / "pay.aws"
    mediavol.create(path, "tape", volume_id="PAY001")
    with mediavol.open(path, "w") as volume:
        volume.put("PLAIN.CSV", CSV.encode(), recfm="U")
        volume.put("EBCDIC.CSV", CSV.encode(), text=True, encoding="cp273", recfm="FB", lrecl=40)
        volume.put("NOISE", NOISE, recfm="FB", lrecl=80)
    return path


@pytest.fixture
def disk(tmp_path):
    path = tmp_path / "disk.img"
    mediavol.create(path, "360k", volume_id="DISK")
    with mediavol.open(path, "w") as volume:
        for name in "TOP.TXT", "DOCS/A.TXT", "DOCS/OLD/B.TXT", "DOCS/C.BIN":
            volume.put(name, name.encode())
        volume.mkdir("EMPTY")
    return fsspec.filesystem("mediavol", fo=path)


def read(url, **options):
    with fsspec.open(url, **options) as file:
        return file.read()


def test_a_real_tape_reads_as_hetget_reads_it():
    for file in expected("tape/xmilib.het")["files"]:
        assert sha256(read(f"mediavol://{file['name']}::{sample('tape/xmilib.het')}")) == file["sha256"]


def test_pandas_reads_from_a_tape(tape):
    need_module("pandas", "test")
    import pandas

    wanted = pandas.read_csv(io.StringIO(CSV))
    assert pandas.read_csv(f"mediavol://PLAIN.CSV::{tape}").equals(wanted)
    options = {"text_encoding": "cp273", "trim": True}
    assert pandas.read_csv(f"mediavol://EBCDIC.CSV::{tape}", storage_options=options).equals(wanted)


def test_dask_reads_a_tape_in_blocks(tape):
    need_module("dask", "cluster")
    from dask.bytes import read_bytes

    options = {"text_encoding": "cp273", "trim": True, "sample": False}
    _, (blocks,) = read_bytes(f"mediavol://EBCDIC.*::{tape}", delimiter=b"\n", blocksize=1000, **options)
    assert len(blocks) > 5
    assert b"".join(pickle.loads(pickle.dumps(block)).compute(scheduler="sync") for block in blocks).decode() == CSV


def test_files_are_seekable(tape):
    fs = fsspec.filesystem("mediavol", fo=str(tape))
    assert fs.cat_file("NOISE", 100_000, -100) == NOISE[100_000:-100]
    file = fs.open("/NOISE")
    del fs
    gc.collect()
    for offset in 200_000, 3, 239_990, 70_000:
        file.seek(offset)
        assert file.read(50) == NOISE[offset : offset + 50]
    assert file.seek(0, io.SEEK_END) == file.size == len(NOISE)


def test_listing_and_globbing(disk, tmp_path):
    assert sorted(disk.ls("/", detail=False)) == ["DOCS", "EMPTY", "TOP.TXT"]
    assert sorted(disk.ls("docs/", detail=False)) == ["DOCS/A.TXT", "DOCS/C.BIN", "DOCS/OLD"]
    assert (disk.ls("EMPTY"), disk.ls("TOP.TXT", detail=False)) == ([], ["TOP.TXT"])
    assert disk.glob("DOCS/**/*.TXT") == ["DOCS/A.TXT", "DOCS/OLD/B.TXT"]
    assert {"name": "DOCS/A.TXT", "size": 10, "type": "file"}.items() <= disk.info("mediavol://DOCS/A.TXT").items()
    assert (disk.isdir("DOCS/OLD"), disk.exists("NONE")) == (True, False)
    assert disk.modified("TOP.TXT").timestamp() == disk.info("TOP.TXT")["mtime"]
    disk.get("DOCS", str(tmp_path / "out"), recursive=True)
    assert (tmp_path / "out/OLD/B.TXT").read_text() == "DOCS/OLD/B.TXT"


def test_what_is_missing_or_refused_raises_what_fsspec_users_expect(disk, tmp_path):
    before = (tmp_path / "disk.img").read_bytes()
    for missing in (lambda: disk.open("NONE"), lambda: disk.ls("NONE"), lambda: read(f"mediavol://A::{tmp_path}/no")):
        with pytest.raises(FileNotFoundError):
            missing()
    with pytest.raises(IsADirectoryError):
        disk.open("DOCS")
    for change in (lambda: disk.pipe("NEW", b"x"), lambda: disk.rm("TOP.TXT"), lambda: disk.mkdir("NEW")):
        with pytest.raises(OSError, match="for reading") as refusal:
            change()
        assert refusal.value.errno == errno.EROFS
    with pytest.raises(mediavol.InvalidInputError, match="no source"):
        read("mediavol://NAME")
    assert (tmp_path / "disk.img").read_bytes() == before


def test_a_pickled_copy_works_from_another_folder(tape, monkeypatch):
    monkeypatch.chdir(tape.parent)
    pickled = pickle.dumps([fsspec.filesystem("mediavol", fo="pay.aws"), fsspec.open("mediavol://NOISE::pay.aws")])
    monkeypatch.chdir("/")
    fs, opened = pickle.loads(pickled)
    with opened as file:
        assert file.read() == fs.cat("NOISE") == NOISE


def test_an_image_can_come_from_another_file_system(tape, tmp_path):
    with zipfile.ZipFile(tmp_path / "box.zip", "w") as box:
        box.write(tape, "reel.aws")
    assert read(f"mediavol://NOISE::zip://reel.aws::{tmp_path}/box.zip") == NOISE
    assert fsspec.filesystem("mediavol", fo=f"zip://reel.aws::{tmp_path}/box.zip").cat("NOISE") == NOISE
    assert fsspec.filesystem("mediavol", fo=io.BytesIO(tape.read_bytes())).cat("NOISE") == NOISE


def test_a_changed_image_is_never_read_from_a_cache(tape):
    assert read(f"mediavol://NOISE::{tape}") == NOISE
    with mediavol.open(tape, "w") as volume:
        volume.put("LATER", b"later", recfm="U")
    assert read(f"mediavol://LATER::{tape}") == b"later"


def test_the_next_volume_of_a_set_passes_through(tmp_path):
    reels = [tmp_path / f"reel{number}.aws" for number in (1, 2)]
    for number, reel in enumerate(reels, 1):
        mediavol.create(reel, "tape", volume_id=f"REEL{number}")
    with mediavol.open(reels[0], "w", next=reels[1:], capacity=150_000) as volume:
        volume.put("NOISE", NOISE, recfm="FB", lrecl=80)
    assert read(f"mediavol://NOISE::{reels[0]}", next=[str(reels[1])]) == NOISE
    assert read(f"mediavol://NOISE::{reels[0]}", mediavol={"next": reels[1]}) == NOISE
    with pytest.raises(mediavol.DamagedError):
        read(f"mediavol://NOISE::{reels[0]}")


@pytest.mark.parametrize("form", [{}, {"rdw": True}])
def test_damage_raises_unless_it_is_salvaged(tape, form):
    whole = read(f"mediavol://NOISE::{tape}", **form)
    tape.write_bytes(tape.read_bytes()[:-100_000])
    with pytest.raises(mediavol.DamagedError):
        read(f"mediavol://NOISE::{tape}", **form)
    assert read(f"mediavol://NOISE::{tape}", salvage=True, **form)[:100_000] == whole[:100_000]


def test_a_card_is_listed_locked_and_read_with_its_partner(cards, monkeypatch):
    fs = fsspec.filesystem("mediavol", fo=cards / "egk_g21.xml", auth=cards / "hba_doctor.xml")
    assert (fs.info("NFD.xml")["size"], fs.info("NFD.xml")["locked"]) == (None, True)
    monkeypatch.setenv("MEDIAVOL_AUTH_PIN", "123456")
    assert b"NFD_Document" in fs.cat("NFD.xml")
