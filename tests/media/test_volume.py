import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mediavol import DamagedError, InvalidInputError, MediaError, NotFoundError, UnsupportedError
from mediavol.media.access import Access
from mediavol.media.chunk import Chunk
from mediavol.media.volume import access
from tests.media.memory import Memory, damage, memory_volume

pieces = st.lists(st.tuples(st.binary(max_size=9), st.sampled_from([False, False, False, True])), max_size=14)


@settings(max_examples=400)
@given(pieces, st.lists(st.tuples(st.integers(0, 70), st.integers(1, 30)), max_size=12))
def test_reads_in_any_order_give_the_bytes_up_to_the_first_damage(pieces, reads):
    whole, bad, offset = b"".join(data for data, _ in pieces), set(), 0
    for data, broken in pieces:
        bad.update(range(offset, offset + max(1, len(data))) if broken else ())
        offset += len(data)
    volume = memory_volume(A=[damage(data) if broken else Chunk(data) for data, broken in pieces])
    strict, salvaging = access(volume).content("A"), access(volume).content("A", salvage=True)
    for offset, size in reads:
        assert salvaging.read_at(offset, size) == whole[offset : offset + size]
        if offset in bad:
            with pytest.raises(DamagedError):
                strict.read_at(offset, size)
        else:
            end = min([offset + size, *(place for place in bad if place > offset)])
            assert strict.read_at(offset, size) == whole[offset:end]


def test_a_file_that_is_cut_off_cannot_be_read_as_if_whole():
    volume = memory_volume(A=[Chunk(b"abc"), damage()])
    with pytest.raises(DamagedError, match="A: block 2: it is broken"):
        volume.open("A").read()
    assert volume.open("A", salvage=True).read() == b"abc"
    assert (volume.entry("A").size, volume.entry("A").damaged) == (3, True)
    assert [finding.file for finding in volume.notices] == ["A"]


@pytest.mark.parametrize(("salvage", "wanted"), [(False, [b"ab", b"c"]), (True, [b"ab", b"c", b"??", b"d", b"ef"])])
def test_records_end_in_the_error(salvage, wanted):
    volume, got = memory_volume(A=[Chunk(b"abc", 2), damage(b"??"), Chunk(b"def", [1, 2])]), []
    with pytest.raises(DamagedError):
        got.extend(volume.records("A", salvage=salvage))
    assert got == wanted


def test_a_failed_read_is_not_taken_for_the_end_next_time():
    class Failing(Memory):
        def chunks(self, entry):
            yield Chunk(b"ab")
            raise OSError(5, "Input/output error")

    file = Access(Failing(A=[])).content("A")
    for _ in range(2):
        with pytest.raises(MediaError):
            file.read_at(2, 1)


def test_an_open_file_seeks_and_reads_as_text():
    file = memory_volume(A=[Chunk(b"one\nt"), Chunk(b"wo\n")]).open("A")
    assert (file.seek(-4, io.SEEK_END), file.read(2), file.tell(), file.seek(0)) == (4, b"tw", 6, 0)
    assert list(io.TextIOWrapper(file)) == ["one\n", "two\n"]


def test_a_read_fails_once_its_own_file_has_changed():
    volume = memory_volume(A=[Chunk(b"a"), Chunk(b"a")], B=[Chunk(b"b"), Chunk(b"b")])
    first, second = volume.records("A"), volume.records("B")
    next(first), next(second)
    volume.put("A", b"new")
    assert list(second) == [b"b"]
    with pytest.raises(MediaError, match="changed while"):
        next(first)
    assert volume.open("A").read() == b"new"


def test_case_may_differ_only_where_that_leaves_no_doubt():
    volume = memory_volume(One=[], two=[], TWO=[])
    assert volume.entry("ONE").name == "One"
    with pytest.raises(NotFoundError):
        volume.entry("Two")


def test_misuse_gets_a_clear_error():
    volume = memory_volume()
    with pytest.raises(InvalidInputError, match="bytes"):
        volume.put("A", "text")
    with pytest.raises(UnsupportedError, match="records"):
        volume.put("A", b"", recfm="FB")
    volume.close()
    with pytest.raises(MediaError, match="closed"):
        volume.entries()


def test_a_files_findings_go_when_it_is_replaced_and_only_then():
    volume = memory_volume(A=[damage()])
    volume.entries()
    with pytest.raises(UnsupportedError):
        volume.remove("A")
    assert not volume.notices.ok
    volume.put("A", b"new")
    assert volume.notices.ok
