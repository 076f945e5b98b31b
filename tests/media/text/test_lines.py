import random

import pytest

from mediavol import DamagedError, InvalidInputError, Report
from mediavol.media.chunk import Chunk
from mediavol.media.payload import Payload
from mediavol.media.text import lines

pytestmark = pytest.mark.usefixtures("either_path")


def text(chunks, encoding, **options):
    return b"".join(lines.from_records(chunks, encoding, **options)).decode()


def test_each_record_is_one_line():
    chunk = Chunk("Müller A\nB   ".encode("cp273"), [7, 0, 6])
    assert text([chunk], "cp273") == "Müller \n\nA␊B   \n"
    assert text([chunk], "cp273", trim=True) == "Müller\n\nA␊B\n"


@pytest.mark.parametrize("encoding", ["cp037", "cp1141", "cp1252", "din66003", "cp437", "utf-8", "shift_jis"])
@pytest.mark.parametrize("lengths", [80, 77, [0, 1, 100, 299] * 10])
@pytest.mark.parametrize("trim", [False, True])
def test_any_bytes_become_a_line_for_each_record(encoding, lengths, trim):
    chunk = Chunk(memoryview(bytes(random.Random(1).choices(bytes(range(256)) + b" @\xc3" * 50, k=4000))), lengths)
    decoded = [record.decode(encoding, "replace").rstrip(" " * trim) for record in chunk.records()]
    wanted, report = "".join(line.replace("\n", "␊").replace("\r", "␍") + "\n" for line in decoded), Report()
    assert text([chunk], encoding, trim=trim, report=report) == wanted
    assert [finding.rule for finding in report] == ["text.replaced"] * ("\ufffd" in wanted)


def chunk_of(records):
    return Chunk(b"".join(records), list(map(len, records)))


@pytest.mark.parametrize(
    ("records", "recfm", "wanted"),
    [
        ([b"one\n", b"\n", b"three"], "D", "one\n\nthree"),
        ([b"one\r\n", b"\x0ctwo\r\n"], "D", "one\n\x0ctwo\n"),
        ([b"\none\r", b"\ntwo\r", b"\n"], "D", "\none\ntwo\n"),
        ([b"a\r\nb\r", b"\nc\r\nd", b"e\r\n\0\0"], "U", "a\nb\nc\nde\n"),
        ([b"a\nb".ljust(512, b"b"), b"\n".ljust(512, b"\0"), bytes(512)], "F", "a\n" + "b" * 510 + "\n"),
        ([b"one", b"two"], "U", "one\ntwo\n"),
        ([b"a\nb", b"c\nd"], "D", "a␊b\nc␊d\n"),
        ([b"one\n", b"two", b"three", b"four"], "D", "one␊\ntwo\nthree\nfour\n"),
        ([b"A\0\x12\n", b"B\0\x13\n"], "F", "A\0\x12␊\nB\0\x13␊\n"),
        ([b"A\n\0B\0", b"C\n\1\0\0"], "U", "A␊\0B\0\nC␊\1\0\0\n"),
    ],
)
def test_a_stream_of_text_keeps_its_own_lines_and_true_records_their_bytes(records, recfm, wanted):
    assert text([chunk_of(records)], None, recfm=recfm) == wanted
    assert text([chunk_of([record]) for record in records], "ascii", recfm=recfm) == wanted


def test_a_stream_is_trimmed_across_its_blocks():
    chunks = [chunk_of([block]) for block in (b"a \r\nb ", b" \r", b"\nc\n ", b" d\n")]
    assert text(chunks, None, recfm="U", trim=True) == "a\nb\nc\n  d\n"


def test_damage_follows_the_lines_before_it():
    def chunks():
        yield chunk_of([b"one"])
        raise DamagedError("bad")

    pieces = lines.from_records(chunks(), None)
    assert next(pieces) == b"one\n"
    with pytest.raises(DamagedError):
        next(pieces)


@pytest.mark.parametrize("encoding", ["cp273", "cp1141", "din66003", "ascii", "utf-8", "utf-16-be"])
def test_many_lines_are_encoded_as_each_would_be(encoding):
    wanted = [f"{number} {'' if encoding == 'ascii' else 'Grüße'}" * (number % 3) for number in range(2500)]
    payload = lines.to_records(Payload.of("\r\n".join([*wanted, ""]).encode()), encoding, None, Report())
    assert list(payload.pieces) == [line.encode(encoding) for line in wanted]


@pytest.mark.parametrize(("char", "encoding"), [("€", "cp273"), ("é", "din66003"), ("é", "ascii")])
def test_the_line_with_a_missing_character_is_named(char, encoding):
    payload = lines.to_records(Payload.of(("a\n" * 1500 + char).encode()), encoding, None, Report())
    with pytest.raises(InvalidInputError, match="line 1501"):
        list(payload.pieces)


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
