import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediavol import InvalidInputError
from mediavol.media import rdw
from mediavol.media.chunk import Chunk
from mediavol.media.payload import Payload

pytestmark = pytest.mark.usefixtures("either_path")


def described(records):
    return b"".join(rdw.from_records([Chunk(b"".join(records), [len(record) for record in records])]))


def test_the_length_includes_the_word():
    assert described([b"abc", b""]) == b"\0\x07\0\0abc\0\x04\0\0"
    assert list(rdw.to_records(Payload.of(b"\0\x05\x40\x40a")).pieces) == [b"a"]


@given(st.lists(st.sampled_from([0, 1, 80, 65531, 65532, 140_000]), max_size=5), st.integers(1000, 70_000))
def test_records_of_any_length_come_back(lengths, step):
    records = [bytes([number]) * length for number, length in enumerate(lengths)]
    data = described(records)
    payload = Payload(data[start : start + step] for start in range(0, len(data), step))
    assert list(rdw.to_records(payload).pieces) == records


@pytest.mark.parametrize("data", [b"plain text", b"\0\x09\0\0abc", b"\0\x03\0\0", b"\0\x05\x01\0a", b"\0\x05\x02\0a"])
def test_anything_else_is_refused_with_its_offset(data):
    with pytest.raises(InvalidInputError, match="offset 0"):
        list(rdw.to_records(Payload.of(data)).pieces)
