import gzip
import random
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediavol import LimitError
from mediavol.card.egk import storage
from mediavol.card.egk.cos import Buffers, Content
from mediavol.card.egk.storage import CLOSED, StatusRecord, Stored
from tests.support import need_tool

TEXT = random.Random(1).randbytes(900).hex().encode()


def unpack(data, status=StatusRecord.now(CLOSED).raw):  # noqa: B008
    return storage.unpack(Stored(Content(status), Content(data)))


def test_gzip_itself_reads_what_is_stored():
    record = storage.pack(TEXT)
    assert int.from_bytes(record[:2]) == len(record) - 2
    assert subprocess.run([need_tool("gzip", "gzip"), "-d"], input=record[2:], capture_output=True).stdout == TEXT


@given(st.binary(max_size=3000), st.binary(max_size=50))
def test_what_follows_the_record_is_ignored(document, rest):
    assert unpack(storage.pack(document) + rest) == storage.Document("stored", document)


@given(st.integers(2, len(storage.pack(TEXT)) - 1), st.integers(1, 255))
def test_a_changed_byte_gives_the_same_document_or_damage(offset, mask):
    record = bytearray(storage.pack(TEXT))
    record[offset] ^= mask
    document = unpack(bytes(record))
    assert document.damage or document.data == TEXT


def test_a_cut_off_stream_gives_up_its_start():
    document = unpack(storage.pack(TEXT)[:600])
    assert document.damage.rule == "egk.gzip"
    assert len(document.data) > 800
    assert TEXT.startswith(document.data)


def test_every_gzip_member_within_the_length_counts():
    stream = gzip.compress(b"<a>") + gzip.compress(b"</a>")
    assert unpack(len(stream).to_bytes(2) + stream) == storage.Document("stored", b"<a></a>")


def test_a_card_without_data_is_blank_whatever_its_version_field():
    assert unpack(b"", bytes(25)).state == "never written"
    assert unpack(bytes(100), b"0" + bytes(24)).state == "empty"
    assert unpack(b"").state == "empty"


def test_the_limit_is_one_mebibyte():
    assert len(unpack(storage.pack(bytes(2**20))).data) == 2**20
    with pytest.raises(LimitError, match="1 MiB"):
        unpack(storage.pack(bytes(2**20 + 1)))


BOMBS = """
import resource, zlib
from mediavol import LimitError
from mediavol.card.documents import tree
from mediavol.card.egk import cos, storage
packer = zlib.compressobj(9, wbits=31)
bomb = b"".join(packer.compress(bytes(2**20)) for _ in range(30)) + packer.flush()
entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
laughs = f'<!DOCTYPE a [<!ENTITY e0 "ha">{entities}]><a b="&e12;">&e12;</a>'
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**24,) * 2)
for attempt in (
    lambda: storage.unpack_prefixed(cos.Content(len(bomb).to_bytes(2) + bomb)),
    lambda: tree.parse(laughs.encode()),
    lambda: tree.parse(laughs.encode("utf-16"), salvage=True),
):
    try:
        attempt()
    except LimitError:
        print("refused")
"""


def test_bombs_are_refused_in_little_memory():
    result = subprocess.run([sys.executable, "-c", BOMBS], capture_output=True, text=True)
    assert result.stdout.split() == ["refused"] * 3, result.stderr


@pytest.mark.parametrize("ef_atr", ["", "E0", "E003020100", "E006020101020101", "5F520100"])
def test_an_ef_atr_that_makes_no_sense_means_short_apdus(ef_atr):
    assert Buffers.parse(bytes.fromhex(ef_atr)) == Buffers(262, 258)


@pytest.mark.parametrize("last", [0, 20, 200, 0xFFFF])
@pytest.mark.parametrize("told", [True, False])
def test_the_insurance_data_never_take_in_the_protected_data(last, told):
    general, protected = gzip.compress(b"<general/>"), gzip.compress(b"<protected/>")
    offsets = b"".join(number.to_bytes(2) for number in (8, last, (8 + len(general)) * told, 0))
    document = storage.unpack_vd(Content(offsets + general + protected))
    assert (document.data, [each.rule for each in document.warnings]) == (b"<general/>", ["egk.length-prefix"])
