import pytest
from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature
from hypothesis import given
from hypothesis import strategies as st

from mediavol.card import tlv
from mediavol.media.errors import DamagedError


@pytest.mark.parametrize(
    ("tag", "length", "header"),
    [(0x5A, 0, "5a00"), (0x5F20, 127, "5f207f"), (0x7F4E, 128, "7f4e8180"), (0x5F8101, 256, "5f8101820100")],
)
def test_tags_and_lengths_of_each_width(tag, length, header):
    encoded = tlv.encode(tag, bytes(length))
    assert encoded == bytes.fromhex(header) + bytes(length)
    assert list(tlv.parse(encoded)) == [tlv.Tlv(tag, bytes(length), encoded)]


@given(st.integers(1, 2**1100), st.integers(1, 2**300))
def test_it_agrees_with_another_der_writer(r, s):
    encoded = encode_dss_signature(r, s)
    integers = list(tlv.parse(tlv.find(encoded, 0x30).value))
    assert [int.from_bytes(item.value) for item in integers] == [r, s]
    assert tlv.encode(0x30, *(tlv.encode(item.tag, item.value) for item in integers)) == encoded


def test_fill_is_passed_over_and_a_long_length_is_kept_as_it_was():
    items = list(tlv.parse(bytes.fromhex("00 FF 80 8101 AA 0000 81 00 FF")))
    assert [(item.tag, item.raw.hex()) for item in items] == [(0x80, "808101aa"), (0x81, "8100")]


@pytest.mark.parametrize("rest", ["80", "5F", "5F81", "8002AA", "8082", "808201", "8084FFFFFFFF00"])
def test_an_object_that_is_cut_short_is_named_by_its_offset(rest):
    with pytest.raises(DamagedError, match="offset 3"):
        list(tlv.parse(bytes.fromhex("810100" + rest)))


def test_find_follows_a_path():
    data = bytes.fromhex("C00101 EF06 C00102 C10103")
    assert tlv.find(data, 0xEF, 0xC0).value == b"\2"
    with pytest.raises(DamagedError, match="C2 is missing"):
        tlv.find(data, 0xEF, 0xC2)
