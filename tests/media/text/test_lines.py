import random

import pytest

from mediavol import Report
from mediavol.media.chunk import Chunk
from mediavol.media.payload import Payload
from mediavol.media.text import lines


def text(chunks, encoding, **options):
    return b"".join(lines.from_records(chunks, encoding, **options)).decode()


def test_each_record_is_one_line():
    chunk = Chunk("Müller A\nB   ".encode("cp273"), [7, 0, 6])
    assert text([chunk], "cp273") == "Müller \n\nA␊B   \n"
    assert text([chunk], "cp273", trim=True) == "Müller\n\nA␊B\n"


@pytest.mark.parametrize("alphabet", ["AB 1", "AÄß 1", "AB\n\r"])
@pytest.mark.parametrize("lengths", [80, 77, [0, 100, 300] * 1000])
def test_the_bulk_path_agrees_with_the_plain_one(alphabet, lengths):
    data = "".join(random.Random(1).choices(alphabet, k=400_000)).encode("cp037")
    chunk = Chunk(memoryview(data), lengths)
    assert text([chunk], "cp037") == text([Chunk(record, [len(record)]) for record in chunk.records()], "cp037")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp037", "cp850", "cp1252"])
def test_a_file_without_records_is_decoded_by_its_content(encoding):
    data = "Grüße aus Köln\nund München\n".encode(encoding)
    assert text([Chunk(data[:21]), Chunk(data[21:])], None) == "Grüße aus Köln\nund München\n"


@pytest.mark.parametrize(
    "data",
    [
        "Bär\n\nZoo\n".encode(),
        "\ufeffBär\r\n\r\nZoo".encode(),
        "Ba\u0308r\r\rZoo\r\x1a".encode(),
        "Bär\r\n\r\nZoo\r\n".encode("utf-16"),
        "Bär\r\n\r\nZoo\r\n".encode("cp1252"),
    ],
)
def test_lines_become_the_same_records_however_they_were_saved(data):
    payload = lines.to_records(Payload.of(data), "cp273", None, Report())
    assert list(payload.fixed_records(4)) == [b"\xc2\xc0\x99\x40", b"\x40" * 4, b"\xe9\x96\x96\x40"]
