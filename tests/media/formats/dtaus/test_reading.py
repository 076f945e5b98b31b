"""Layouts and codes are found from the content, and what real writers produce is read."""

import csv
import io
import re

import pytest

from mediavol.media.formats.dtaus.detection import detect
from mediavol.media.formats.dtaus.reading import framing
from tests.media.formats.dtaus.build import (
    a,
    c,
    cassette,
    described,
    disk,
    files,
    logical,
    packed,
    payments,
    saved,
    tape,
    text,
    verdict,
)
from tests.support import mediavol

NAME = "JÖRG MÜßIG-ÄPFEL"
LINES = [f"02GRÜßE {number}" for number in range(13)]
RECORDS = logical(c(C14=NAME), c(*LINES[:3], C5=7), c("01UND CO", *LINES, "03ABTEILUNG"), header=a(A6="BÄCKEREI"))
PLAIN = "".join(map(text, RECORDS))
BARE = [packed(record) for record in RECORDS]


def by_section(end, codec="cp437"):
    return "".join(PLAIN[start : start + 128] + end for start in range(0, len(PLAIN), 128)).encode(codec)


def by_record(end, codec="cp437"):
    return "".join(text(record) + end for record in RECORDS).encode(codec)


def utf8_counting_bytes():
    def fitted(value):
        return value.encode()[: len(value)].decode("latin-1") if isinstance(value, str) else list(map(fitted, value))

    return disk([{name: fitted(value) for name, value in record.items()} for record in RECORDS], "latin-1")


def blocks(size, flags=b"\0\0"):
    groups = [BARE[start : start + size] for start in range(0, len(BARE), size)]
    return b"".join(described(b"".join(described(record, flags) for record in group), flags) for group in groups)


FORMS = {
    "dtaus1": (disk(RECORDS, "cp437"), []),
    "8-inch": (disk(RECORDS, "cp273"), []),
    "cassette": (cassette(RECORDS), []),
    "cassette in ascii": (cassette(RECORDS).decode("cp273").encode("cp437"), []),
    "tape": (tape(RECORDS), []),
    "tape, no length fields": (b"".join(BARE), []),
    "tape, blanks in the length fields": (b"".join(described(record, b"@@") for record in BARE), []),
    "tape blocks": (blocks(2), []),
    "tape blocks with blanks": (blocks(3, b"@@"), []),
    "sign f": (tape(RECORDS, "f"), ["sign-f"]),
    "tape records filled up": (b"".join(record.ljust(581, b"@") for record in BARE), ["padding"]),
    "crlf after sections": (by_section("\r\n"), ["line-ends"]),
    "lf after sections": (by_section("\n"), ["line-ends"]),
    "crlf after records": (by_record("\r\n"), ["line-ends"]),
    "ebcdic lines": (by_section("\x85", "cp273"), ["line-ends"]),
    "crlf at the end": (disk(RECORDS) + b"\r\n", ["line-ends"]),
    "ctrl-z": (disk(RECORDS) + b"\x1a", ["end-mark"]),
    "crlf and ctrl-z": (by_section("\r\n") + b"\x1a", ["end-mark", "line-ends"]),
    "nul after the end": (disk(RECORDS) + bytes(9000), ["padding"]),
    "nul for blank": (re.sub(b"  +", lambda run: bytes(len(run[0])), disk(RECORDS)), ["fill"]),
    "windows": (disk(RECORDS, "cp1252"), ["foreign-code"]),
    "utf-8 counting characters": (PLAIN.encode(), ["foreign-code"]),
    "utf-8 counting bytes": (utf8_counting_bytes(), ["foreign-code"]),
    "utf-8 with a mark and lines": (by_section("\r\n", "utf-8-sig"), ["foreign-code", "line-ends"]),
    "u-umlaut as misprinted": (disk(RECORDS, "cp437").replace(b"\x9a", b"\x90"), ["umlaut-90"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_payments(form, tmp_path):
    data, warnings = FORMS[form]
    path = saved(tmp_path, data, "other")
    assert files(path) == files(saved(tmp_path, disk(RECORDS)))
    assert sorted({(severity, rule) for severity, rule, _ in verdict(path)}) == [("warning", rule) for rule in warnings]


@pytest.mark.parametrize("form", FORMS)
def test_a_record_may_lie_across_two_reads(form, tmp_path, monkeypatch):
    data = FORMS[form][0]
    path = saved(tmp_path, data + data.removeprefix(b"\xef\xbb\xbf") * 9)
    whole = files(path), verdict(path)
    assert len(whole[0]) == 10
    monkeypatch.setattr("mediavol.media.host.loose._CHUNK", 97)
    monkeypatch.setattr(framing, "_READ", framing.AHEAD)
    assert (files(path), verdict(path)) == whole


def test_tape_records_may_have_little_endian_lengths(tmp_path):
    records = logical(*RECORDS[2:4])
    path = saved(tmp_path, b"".join(len(data).to_bytes(4, "little") + data for data in map(packed, records)), "other")
    assert (files(path), verdict(path)) == (files(saved(tmp_path, disk(records))), [])


def test_the_json_has_every_field(tmp_path):
    header = a(A3="GB", A5="10010010", A8="AB", A10=42, A11b="20012026")
    given = c("01UND CO", "02", "02DREI", "03LOHNBÜRO", C3="10010010", C6="0123456789010", C8="X", C9=241458)
    assert mediavol("show", saved(tmp_path, disk(logical(given, header=header), "cp437")), "--as", "json").json() == {
        "format": "dtaus",
        "layout": "disk",
        "code": "DTAUS1",
        "logical_files": [
            {
                "kind": "GB",
                "name": "MUSTER GMBH",
                "bank_code": "37040044",
                "account": "0532013000",
                "created": "2026-01-15",
                "execution_date": "2026-01-20",
                "reference": "0000000042",
                "sending_bank_code": "10010010",
                "currency": "EUR",
                "internal": {"A8": "AB"},
                "count": 1,
                "sum_cents": 123456,
                "sum_accounts": "12345",
                "sum_bank_codes": "50010517",
                "payments": [
                    {
                        "name": "ERIKA MUSTERMANN",
                        "name_extension": "UND CO",
                        "purpose": ["LOHN", "", "DREI"],
                        "bank_code": "50010517",
                        "account": "0000012345",
                        "amount_cents": 123456,
                        "currency": "EUR",
                        "text_key": "51",
                        "text_key_supplement": "000",
                        "customer_number": "012345678901",
                        "sender_name": "MUSTER GMBH",
                        "sender_name_extension": "LOHNBÜRO",
                        "sender_bank_code": "37040044",
                        "sender_account": "0532013000",
                        "first_bank_code": "10010010",
                        "dm_amount_cents": 241458,
                        "internal": {"C8": "X"},
                    }
                ],
            }
        ],
    }


def test_csv_keeps_zeros_and_lets_no_text_become_a_formula(tmp_path):
    path = saved(tmp_path, disk(logical(c("02ZWEI", C14="+49 MUSTER", C16="-1"))))
    german = mediavol("show", path, "--as", "csv", "--dialect", "de", status=0).stdout.decode("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(german), delimiter=";")
    assert [row[key] for key in ("name", "account", "amount", "purpose")] == [
        "'+49 MUSTER",
        "0000012345",
        "1234,56",
        "'-1|ZWEI",
    ]


def test_the_table_numbers_the_payments_and_sums_them(tmp_path):
    table = mediavol("show", saved(tmp_path, disk(RECORDS)), status=0).text
    assert re.search(rf"^ +1  {NAME} +50010517 +0000012345 +1234.56  51000  LOHN$", table, re.MULTILINE)
    assert re.search(r"^ +UND CO +GRÜßE 0$", table, re.MULTILINE)
    assert "3 payments, 3703.68 EUR; sum of accounts 24697, of bank codes 150031551" in table


@pytest.mark.parametrize("given", [{"C9": 500, "C12": 0}, {"C12": 500}])
def test_a_dm_amount_is_found_in_either_field(given, tmp_path):
    (file,) = files(saved(tmp_path, disk(logical(c(C17a=" ", **given), header=a(A7="311298", A12=" ")))))
    assert (file["created"], file["currency"], file["sum_cents"]) == ("1998-12-31", "DEM", 500)


def test_mixed_codes_are_an_error_and_a_wrong_name_a_warning(tmp_path):
    mixed = disk(RECORDS[:2]) + disk(RECORDS[2:], "cp437")
    assert verdict(saved(tmp_path, mixed))[0] == ("error", "mixed-code", "record 3, field C20")
    assert verdict(saved(tmp_path, disk(RECORDS), "DTAUS1.TXT")) == [("warning", "code", "record 1, field A6")]


def test_an_amount_that_cannot_be_read_is_not_made_up(tmp_path):
    negative = logical(c(C12=bytes.fromhex("00000123456d")), c())
    assert [payment["amount_cents"] for payment in payments(saved(tmp_path, tape(negative)))] == [None, 123456]


@pytest.mark.parametrize(
    "data", [disk(RECORDS), cassette(RECORDS), tape(RECORDS), b"".join(BARE), blocks(2)], ids=range(5)
)
def test_a_file_cut_anywhere_fails_and_keeps_its_whole_payments(data, tmp_path):
    whole = payments(saved(tmp_path, data))
    for size in range(20, len(data), 41):
        path = saved(tmp_path, data[:size])
        assert "error" in {severity for severity, _, _ in verdict(path)}, size
        found = payments(path)
        assert found == whole[: len(found)]
    assert len(found) == 3


@pytest.mark.parametrize(("layout", "at"), [(disk, 384), (tape, 300)])
def test_reading_goes_on_after_rubbish(layout, at, tmp_path):
    data = layout(RECORDS)
    path = saved(tmp_path, data[:at] + b"?rubbish" * 900 + data[at:])
    assert verdict(path) == [("error", "record", f"offset {at}")]
    assert len(payments(path)) == 3


def test_a_cut_record_is_named(tmp_path):
    assert verdict(saved(tmp_path, disk(RECORDS)[:-1])) == [("error", "truncated", "offset 1536")]


def test_records_that_are_not_filled_up_are_read_but_fail(tmp_path):
    unfilled = disk(RECORDS[:2])[: 128 + 187] + disk(RECORDS[2:])
    assert verdict(saved(tmp_path, unfilled)) == [("error", "section", "record 2")]
    trimmed = re.sub(b" +\n", b"\n", by_section("\n"))
    for data in (unfilled, trimmed):
        assert payments(saved(tmp_path, data, "other")) == payments(saved(tmp_path, disk(RECORDS)))
    assert ("error", "section", "record 2") in verdict(saved(tmp_path, trimmed))


def test_wrong_length_fields_on_tape_are_named(tmp_path):
    data = tape(RECORDS)
    assert verdict(saved(tmp_path, data[:150] + b"\0\x97" + data[152:])) == [("error", "length", "record 2, field C1")]
    assert verdict(saved(tmp_path, b"\1\x31" + blocks(2)[2:])) == [("error", "length", "offset 304")]
    large = described(tape(logical(*[c()] * 20)))
    assert verdict(saved(tmp_path, large)) == [("warning", "block-length", "offset 0")]


@pytest.mark.parametrize("layout", [disk, tape, cassette])
def test_a_file_with_any_one_byte_of_its_start_spoilt_is_still_recognised(layout):
    data = layout(RECORDS)
    assert [at for at in range(60) if not detect(data[:at] + b"\xee" + data[at + 1 :])] == []


@pytest.mark.parametrize(
    "data", [b"", b"0128 Musterweg", b"0176 1234567\n", "ALKOHOL 1234".encode("cp273") * 20, described(b"\xc1" * 146)]
)
def test_other_files_are_not_taken_for_dtaus(data):
    assert detect(data) is None
