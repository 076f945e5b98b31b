"""What every tape device does alike: images, the st driver, and rmt, the last two on the emulated drive."""

import pytest

import mediavol
from mediavol.media.tape.blocks import Block, Mark
from mediavol.media.tape.containers.image import TapeImage
from mediavol.media.tape.drives import open_drive
from tests.media.tape.build import CONTAINERS, EXTENSIONS
from tests.media.tape.drives.ports import NODE, REMOTE, install_rmt, install_st

ITEMS = [Block(b"odd"), Block(b"x" * 300_000), Mark.TAPE_MARK, Mark.TAPE_MARK, Block(b"last"), Mark.TAPE_MARK]


@pytest.fixture(params=[*CONTAINERS, "st", "rmt"])
def opener(request, tmp_path, monkeypatch):
    (path := tmp_path / f"tape{EXTENSIONS.get(request.param, '.tap')}").touch()
    if request.param in CONTAINERS:
        return lambda writable: TapeImage.open(str(path), writable=writable, blank=True)
    install, source = (install_st, NODE) if request.param == "st" else (install_rmt, REMOTE)
    install(monkeypatch, path)
    return lambda writable: open_drive(source, "unused", writable=writable)


def record(device, items):
    places = []
    for item in items:
        places.append(device.tell())
        device.write(item) if isinstance(item, Block) else device.write_mark()
    return places


def rest(device):
    return list(iter(device.read, Mark.END))


def test_a_blank_tape_is_at_its_end(opener):
    with opener(False) as device:
        assert (device.tell(), [device.read() for _ in range(4)]) == (0, [Mark.END] * 4)


def test_what_is_written_is_read_from_any_position(opener):
    with opener(True) as device:
        places = record(device, ITEMS)
    with opener(False) as device:
        assert [(device.tell(), device.read()) for _ in ITEMS] == list(zip(places, ITEMS, strict=True))
        assert device.read() is Mark.END
        for index in (4, 0, 5, 2, 1, 3):
            device.seek(places[index])
            assert rest(device) == ITEMS[index:]


def test_a_write_ends_the_recording(opener):
    with opener(True) as device:
        record(device, ITEMS)
        device.seek(0)
        device.read()
        record(device, [Block(b"new"), Mark.TAPE_MARK])
        device.seek(0)
        assert rest(device) == [ITEMS[0], Block(b"new"), Mark.TAPE_MARK]


def test_writing_at_the_end_appends(opener):
    with opener(True) as device:
        record(device, ITEMS[:3])
    with opener(True) as device:
        rest(device)
        record(device, ITEMS[3:])
        device.seek(0)
        assert rest(device) == ITEMS


def test_a_reader_cannot_write_and_there_is_one_writer(opener):
    with opener(False) as device:
        for item in ITEMS[1:3]:
            with pytest.raises(mediavol.ReadOnlyError):
                record(device, [item])
    with opener(True), pytest.raises(mediavol.BusyError):
        opener(True)
