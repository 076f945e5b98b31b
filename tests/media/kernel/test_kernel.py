"""The C kernel against the plain path."""

import random
from array import array

import pytest

from mediavol.media import kernel
from mediavol.media.tape.records import deblocking
from tests.media.kernel.tapes import compare, random_tape, reading
from tests.support import mediavol

pytestmark = pytest.mark.usefixtures("compiled")


@pytest.mark.parametrize("damaged", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_two_paths_read_any_tape_alike(seed, damaged, tmp_path):
    for number in range(25):
        compare(random.Random(f"{seed} {number}"), tmp_path / "tape", damaged)


def test_the_kernel_takes_every_sound_block(tmp_path, monkeypatch):
    def feed(*_):
        raise AssertionError("a block took the plain path")

    monkeypatch.setattr(deblocking.Assembler, "feed", feed)
    for seed in range(60):
        data, records = random_tape(random.Random(seed), False)
        (tmp_path / "tape").write_bytes(data)
        assert [file[0] for file in reading(tmp_path / "tape", True, 1 << 17)[0]] == records


def test_lengths_that_lie_stay_inside_the_data():
    native, huge = kernel.native, array("I", [2, 0xFFFFFFFF, 7])
    assert native.deblock(bytearray(b"abcd"), huge, "U", 0, 0, False) is None
    assert native.add_rdws(b"abc", 0, huge) == b"\0\6\0\0ab\0\5\0\0c\0\4\0\0"
    assert native.lines(b"abc", 0, huge, b"x\0\0\1" * 256, False) == b"xx\nx\n\n"
    for table in (b"", b"x\0\0\4" * 256):
        with pytest.raises(ValueError, match="out of range"):
            native.lines(b"abc", 1, b"", table, False)
    assert native.load(-1, "A", 0, 100, 100, 10) == (0, b"", b"", b"")


@pytest.mark.parametrize(("enabled", "words"), [(True, "with the C kernel"), (False, "without the C kernel")])
def test_the_version_says_which_is_in_use(enabled, words, monkeypatch):
    monkeypatch.setattr(kernel, "enabled", enabled)
    first, second = mediavol("--version", status=0).text.splitlines()
    assert first.startswith("mediavol 0.") and words in second
