"""What every writable volume does alike, whatever its medium and container."""

import io
import os
import random
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import pytest

import mediavol
from mediavol.media.volume import access

KINDS = {
    "tape.aws": {"medium": "tape"},
    "tape.het": {"medium": "tape"},
    "ansi.tap": {"medium": "tape", "labels": "ansi"},
    "unlabelled.tap": {"medium": "tape", "labels": "none", "volume_id": None},
    "cassette.aws": {"medium": "cassette"},
    "streamer.tap": {"medium": "streamer"},
    "fat.img": {"medium": "720k"},
    "fat.imd": {"medium": "360k"},
    "ibm3740.img": {"medium": "ibm3740"},
    "ibm3740.imd": {"medium": "ibm3740"},
}


@dataclass
class Subject:
    path: Path
    names: tuple[str, str]
    contents: tuple[bytes, bytes]
    options: dict = field(default_factory=dict)

    def open(self, mode="r"):
        return mediavol.open(self.path, mode, **self.options)

    def fill(self):
        with self.open("w") as volume:
            for name, data in zip(self.names, self.contents, strict=True):
                volume.put(name, data)
        return self.path.read_bytes()


@pytest.fixture(params=[*KINDS, "egk"])
def subject(request, tmp_path):
    if request.param == "egk":
        cards = request.getfixturevalue("cards")
        documents = tuple((cards / f"egk_g21.{kind}.xml").read_bytes() for kind in ("nfd", "dpe"))
        options = {"auth": cards / "hba_doctor.xml", "ask_pin": lambda _: "123456"}
        return Subject(cards / "egk_blank.xml", ("NFD.xml", "DPE.xml"), documents, options)
    path, settings, rng = tmp_path / request.param, {"volume_id": "1234"} | KINDS[request.param], random.Random(1)
    mediavol.create(path, **settings)
    names = ("FILE0001", "FILE0002") if settings.get("labels") == "none" else ("FIRST", "SECOND")
    return Subject(path, names, (rng.randbytes(512 * 90), rng.randbytes(512)))


def test_what_is_put_is_there_after_reopening(subject):
    subject.fill()
    with subject.open() as volume:
        for name, data in zip(subject.names, subject.contents, strict=True):
            assert volume.open(name).read() == b"".join(volume.records(name)) == data
            assert (volume.entry(name).size, volume.entry(name).damaged) == (len(data), False)
        assert mediavol.check(volume).ok
        assert set(subject.names) <= {part.file for part in access(volume).picture().parts}


def test_reading_changes_nothing(subject, tmp_path):
    before, stamp = subject.fill(), subject.path.stat().st_mtime_ns
    with subject.open() as volume:
        mediavol.check(volume)
        mediavol.extract(volume, tmp_path / "out")
        with pytest.raises(mediavol.ReadOnlyError):
            volume.put(subject.names[1], subject.contents[1], replace=True)
        with pytest.raises(mediavol.ReadOnlyError):
            volume.remove(subject.names[1])
    assert (subject.path.read_bytes(), subject.path.stat().st_mtime_ns) == (before, stamp)


def test_many_threads_seek_at_once(subject):
    subject.fill()
    name, data = subject.names[0], subject.contents[0]

    def seek_about(seed):
        rng, file = random.Random(seed), volume.open(name)
        assert file.seek(0, io.SEEK_END) == len(data)
        return all(file.read(700) == data[at : at + 700] for at in map(file.seek, rng.choices(range(len(data)), k=9)))

    with subject.open() as volume, ThreadPoolExecutor(6) as pool:
        assert all(pool.map(seek_about, range(6)))


def test_the_last_file_can_be_removed_and_written_again(subject):
    subject.fill()
    with subject.open("w") as volume:
        volume.remove(subject.names[1])
    with subject.open("w") as volume:
        with pytest.raises(mediavol.NotFoundError):
            volume.open(subject.names[1])
        volume.put(subject.names[1], subject.contents[1])
        volume.put(subject.names[1], io.BytesIO(subject.contents[1]), replace=True)
        assert tuple(volume.open(name).read() for name in subject.names) == subject.contents
        assert mediavol.check(volume).ok


def test_a_write_whose_input_fails_leaves_no_trace(subject):
    class Breaking(io.BytesIO):
        def read(self, size=-1):
            return super().read(size) or self.fail()

        def fail(self):
            raise OSError(5, "Input/output error")

    before, neighbours = subject.fill(), sorted(os.listdir(subject.path.parent))
    with subject.open("w") as volume, pytest.raises(mediavol.MediaError):
        volume.put(subject.names[1], Breaking(subject.contents[1]), replace=True)
    assert (subject.path.read_bytes(), sorted(os.listdir(subject.path.parent))) == (before, neighbours)


@pytest.mark.parametrize("name", ["", "../OUT", "A\0B", "X" * 300])
def test_a_name_that_the_medium_cannot_hold_is_refused(subject, name):
    before = subject.path.read_bytes()
    with subject.open("w") as volume, pytest.raises(mediavol.InvalidInputError):
        volume.put(name, subject.contents[1])
    assert subject.path.read_bytes() == before


def test_a_second_writer_is_refused_and_a_reader_is_not(subject):
    with subject.open("w") as first:
        first.put(subject.names[0], subject.contents[0])
        with pytest.raises(mediavol.BusyError):
            subject.open("w")
        with subject.open() as reader:
            assert reader.open(subject.names[0]).read() == subject.contents[0]
    subject.open("w").close()


def test_an_image_opens_inside_a_zip_and_on_another_volume(subject, tmp_path):
    with zipfile.ZipFile(tmp_path / "box.zip", "w", zipfile.ZIP_DEFLATED) as box:
        box.writestr("inner", subject.fill())
    mediavol.create(tmp_path / "outer.aws", "tape")
    with zipfile.ZipFile(tmp_path / "box.zip") as box, mediavol.open(tmp_path / "outer.aws", "w") as outer:
        outer.put("INNER", box.read("inner"))
        for file in box.open("inner"), outer.open("INNER"):
            with file, mediavol.open(file, **subject.options) as volume:
                assert tuple(volume.open(name).read() for name in subject.names) == subject.contents
        with pytest.raises(mediavol.ReadOnlyError):
            mediavol.open(box.open("inner"), "w", **subject.options)
