"""Separators, character sets, objects, tapes and limits."""

import csv
import hashlib
import io
import resource
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mediavol as api
from mediavol.media.findings import Report
from mediavol.media.formats.edifact import reading
from mediavol.media.formats.edifact.filters import FILTERS
from mediavol.media.formats.edifact.reading.transport import Transport
from mediavol.media.formats.edifact.segments import Segment
from tests.media.formats.edifact.making import UNB, body, group, interchange, message, package, read, saved
from tests.support import COMMAND, mediavol

TEXT = interchange(message("NAD+BY+Max  Muster?'s Café'", "FTX+" + "SOME  WORDS " * 20 + "'"), message(reference=2))


@pytest.mark.parametrize(
    ("identifier", "codec", "word"),
    [
        ("UNOA", "ascii", "A=(B)"),
        ("UNOB", "ascii", "Muster"),
        ("UNOC", "latin-1", "«CAFÉ» Fuß«"),
        ("UNOD", "iso8859-2", "Łódź"),
        ("UNOE", "iso8859-5", "Образец"),
        ("UNOF", "iso8859-7", "Δείγμα"),
        ("UNOG", "iso8859-3", "Ħaġar"),
        ("UNOH", "iso8859-4", "Ķēniņš"),
        ("UNOI", "iso8859-6", "مثال"),
        ("UNOJ", "iso8859-8", "דוגמה"),
        ("UNOK", "iso8859-9", "Ağaç"),
        ("UNOW", "utf-8", "見本 €"),
        ("UNOX", "iso2022_jp", "見本がЖ新"),  # the bytes of these include + ' and ?
        ("UNOY", "utf-8", "見本"),
    ],
)
def test_each_character_set(tmp_path, identifier, codec, word):
    found, findings = read(tmp_path, interchange(message(f"FTX+{word}+END'"), syntax=f"{identifier}:4").encode(codec))
    assert (body(found), findings) == ([[[word], ["END"]]], [])


@pytest.mark.parametrize(
    ("data", "word"),
    [
        (b"\x1b-L" + "Образец".encode("iso8859-5"), "Образец"),
        ("견본".encode("iso2022_kr"), "견본"),
        (b"\x1b%G\xc3\xa9", "é"),
    ],
)
def test_unox_follows_escapes_for_the_upper_half(tmp_path, data, word):
    found, findings = read(tmp_path, interchange(message(f"FTX+{data.decode('latin-1')}'"), syntax="UNOX:4"))
    assert (body(found), findings) == ([[[word]]], [])


@pytest.mark.parametrize("syntax", ["UNOA:3", "UNOC:3", "UNOW:4"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "cp1252", "cp850", "utf-16", "cp037"])
def test_text_outside_its_set_is_still_decoded(tmp_path, syntax, codec):
    found, findings = read(tmp_path, interchange(message("NAD+Müller Straße'"), syntax=syntax).encode(codec))
    assert body(found) == [[["Müller Straße"]]]
    assert all(severity == "warning" for severity, _ in findings)
    assert findings or syntax != "UNOA:3"


@pytest.mark.parametrize("codec", ["cp273", "cp1141", "cp875", "cp866"])
def test_the_option_names_a_code_page_that_the_file_does_not(tmp_path, codec):
    word = {"cp273": "Größe", "cp1141": "5 € Größe", "cp875": "Δείγμα", "cp866": "Образец"}[codec]
    data = interchange(message(f"FTX+{word}'"), syntax="UNOA:3").encode(codec)
    assert body(read(tmp_path, data, encoding=codec)[0]) == [[[word]]]


def test_level_b_has_control_characters_and_no_release(tmp_path):
    text = interchange(message("FTX+a#b:c'"), syntax="UNOB:2", una="").translate(str.maketrans("+:'", "\x1d\x1f\x1c"))
    found, findings = read(tmp_path, text.replace("#", "+?'"))
    assert (body(found), findings) == ([[["a+?'b", "c"]]], [])


@pytest.mark.parametrize(
    "form",
    [
        TEXT.replace("'UN", "'\r\n \t UN"),
        "\n\n  " + TEXT + "\r\n\x1a",
        TEXT + "\0" * 300,
        TEXT.replace("?'", "#").replace("'", "\n").replace("#", "'"),
        TEXT.replace("?'", "#").replace("'", "\r\n").replace("#", "'"),
        TEXT.replace("+", "§"),
        TEXT.encode("cp037"),
        TEXT.replace("'UN", "'\x85UN").encode("cp037"),
    ],
)
def test_the_layout_of_the_file_makes_no_difference(tmp_path, form):
    found, findings = read(tmp_path, form)
    assert (found[0]["messages"], findings) == (read(tmp_path, TEXT)[0][0]["messages"], [])


def cut(text, width):
    return [text[start : start + width] for start in range(0, len(text), width)]


SEGMENTS = TEXT.replace("?'", "#").replace("'", "'\n").replace("#", "?'").splitlines()


@pytest.mark.parametrize(
    ("lines", "recfm", "lrecl"),
    [
        (cut(TEXT, 80), "FB", 80),
        (cut(TEXT, 31), "FB", 31),
        (cut(TEXT, 72), "FB", 80),
        (cut(TEXT, 50), "VB", 84),
        (SEGMENTS, "FB", 300),
        (SEGMENTS, "VB", 300),
        ([part for line in SEGMENTS for part in line.replace("+BY", "+BY\n").split("\n")], "FB", 300),
    ],
)
def test_ebcdic_records_of_a_labelled_tape(tmp_path, lines, recfm, lrecl):
    tape, source = tmp_path / "edi.aws", saved(tmp_path, "\n".join(lines).encode(), "lines.txt")
    mediavol("create", tape, "--medium", "tape", "--volume-id", "EDI001", status=0)
    mediavol("put", tape, source, "--name", "EDI", "--text", "--recfm", recfm, "--lrecl", lrecl, status=0)
    assert mediavol("check", tape, "--json", status=0).json()["findings"] == []
    assert mediavol("show", tape, "--as", "json", status=0).json()["interchanges"] == read(tmp_path, TEXT)[0]
    assert len(mediavol("edifact", "unwrap", tape, tmp_path / "out", status=0).text.splitlines()) == 2


def digests(found):
    return [one["sha256"] for one in found[0]["objects"]]


@pytest.mark.parametrize("content", [b"", bytes(range(256)), b"'UNP+3+P1'UNZ+1+REF1'?", b"\r\n\n", b"\n", b" a "])
def test_an_object_may_hold_any_byte(tmp_path, content):
    found, findings = read(tmp_path, interchange(package(content), message()))
    assert (digests(found), findings) == ([hashlib.sha256(content).hexdigest()], [])


def test_in_ebcdic_a_filtered_object_is_text_and_a_plain_one_is_not(tmp_path):
    content = bytes(range(256))
    text = interchange(package(content.decode("cp037").encode("latin-1")), package(b"00FF", "48:HEX", "P2"))
    found, findings = read(tmp_path, text.encode("cp037"))
    assert (digests(found), findings) == ([hashlib.sha256(one).hexdigest() for one in (content, b"\0\xff")], [])


def test_a_filtered_object_survives_wrapped_lines(tmp_path):
    text = interchange(package(bytes(range(200)).hex().encode(), "48:HEX"))
    assert read(tmp_path, "\r\n".join(cut(text, 30))) == read(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "plain", "filtered"),
    [
        ("EDC", b"a1b2c3d", b"jaqbrcsd"),
        ("EDC", b"\0\xff", b"\xc0\x40\xff"),
        ("EDA", b"\xad\xff", b"O3,"),  # the digits 24, 3 and 38
        ("EDA", b"\xff", b"5."),
        ("HEX", b"\x0a\xff", b"0AFF"),
    ],
)
def test_filter_vectors(name, plain, filtered):
    assert b"".join(FILTERS[name].encode([plain])) == filtered
    assert b"".join(FILTERS[name].decode([filtered])) == plain


@given(st.sampled_from(list(FILTERS)), st.lists(st.binary(max_size=30)), st.integers(1, 20))
def test_filters_round_trip_in_pieces_of_any_size(name, pieces, size):
    filtered = b"".join(FILTERS[name].encode(pieces))
    assert b"".join(FILTERS[name].decode(cut(filtered, size))) == b"".join(pieces)


@pytest.mark.parametrize("size", [1, 5, 64])
def test_where_the_pieces_and_windows_end_makes_no_difference(monkeypatch, size):
    def scanned(pieces):
        items = reading.flatten(reading.Scanner(Transport(pieces), Report()))
        return [item if isinstance(item, Segment) else b"".join(item.decoded()) for item in items]

    data = (interchange(message("FTX+BRUNO+?'UNO+??'"), package(b"'?\n")) + "\n" + TEXT).encode()
    whole = scanned([data])
    monkeypatch.setattr(reading, "WINDOW", 16 + size)
    assert scanned(cut(data, size)) == whole
    assert whole[2].value(2) == "'UNO"


def test_csv_has_a_row_for_each_value(tmp_path):
    path = saved(tmp_path, interchange(group(message("COM+=1::X*B'", "ODI'"))))
    rows = list(csv.reader(io.StringIO(mediavol("show", path, "--as", "csv", "--dialect", "plain", status=0).text)))
    assert [row for row in rows if row[5] in ("COM", "ODI")] == [
        ["REF1", "G1", "1", "ORDERS", "4", "COM", "1", "1", "1", "'=1"],
        ["REF1", "G1", "1", "ORDERS", "4", "COM", "1", "1", "3", "X"],
        ["REF1", "G1", "1", "ORDERS", "4", "COM", "1", "2", "1", "B"],
        ["REF1", "G1", "1", "ORDERS", "5", "ODI", "", "", "", ""],
    ]


def test_the_listing_for_a_person(tmp_path):
    text = mediavol("show", saved(tmp_path, interchange(message(), package(b"41", "48:HEX*12:a.txt"))), status=0).text
    assert "from 4000001000005 to 4000002000004, 2024-02-29 15:30" in text
    assert "  BGM  220 | A1\n" in text
    assert "Object P1: a.txt, 1 bytes, filter HEX" in text


@pytest.mark.parametrize("filler", ["A", "??"])
def test_a_segment_may_have_one_mebibyte(tmp_path, filler):
    segment = "FTX+A" + filler * (((1 << 20) - 6) // len(filler))
    with api.open(saved(tmp_path, interchange(message(f"{segment}'")))) as volume:
        assert api.check(volume).findings == []
    with api.open(saved(tmp_path, interchange(message(f"{segment}A'")))) as volume:
        assert [(one.rule, "1 MiB" in one.message) for one in api.check(volume)] == [("file.limit", True)]
        with pytest.raises(api.LimitError, match="1 MiB"):
            api.decode(volume)


def capped(path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20))

    return subprocess.run([*COMMAND, "check", path], capture_output=True, text=True, preexec_fn=cap, check=False)


@pytest.mark.parametrize(("size", "verdict"), [(256 << 20, "OK: 0 errors"), ((256 << 20) + 1, "limit of 256 MiB")])
def test_an_object_may_have_256_mebibytes_in_less_memory(tmp_path, size, verdict):
    with open(tmp_path / "big.edi", "wb") as file:
        file.write(f"{UNB}UNO+P+1:X+13:BIN+{size}'".encode())
        file.seek(size, io.SEEK_CUR)
        file.write(f"UNP+{size}+P'UNZ+1+REF1'".encode())
    assert verdict in capped(tmp_path / "big.edi").stdout


def test_an_endless_segment_is_refused_in_little_memory(tmp_path):
    with open(tmp_path / "big.edi", "wb") as file:
        file.write(f"{UNB}FTX+".encode())
        file.truncate(1 << 30)
    assert "limit of 1 MiB" in capped(tmp_path / "big.edi").stdout
