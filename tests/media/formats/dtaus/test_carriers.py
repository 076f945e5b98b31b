"""Each carrier's own rules, and payments on their way through all of them."""

import json
import re
import subprocess
import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mediavol as library
from mediavol.media.formats.dtaus.codes import PLAIN, UMLAUTS
from mediavol.service.payments.writing import write_dtaus
from tests.media.formats.dtaus.build import (
    BANK,
    EXTENSIONS,
    MEDIA,
    a,
    add,
    c,
    carrier,
    cassette,
    described,
    disk,
    files,
    logical,
    packed,
    payments,
    saved,
    tape,
    verdict,
    write,
)
from tests.support import case, mediavol, need_tool

CREDITS = logical(c(C14="MÜLLER"), c("02MEHR", C5=99999))
DEBITS = logical(c(C7a=5), header=a(A3="LK"))
UNSORTED = logical(c(C5=2), c(C5=1), c(C4=BANK))


def on_tape(folder, records=CREDITS, name="DTAUS", **options):
    options = {"recfm": "VB", "lrecl": 585, "blksize": 3000, **options}
    return carrier(folder, "tape", list(map(packed, records)), name, **options)


def on_8_inch(folder, records=CREDITS, name="DTAUS", lrecl=128):
    return carrier(folder, "ibm3740", disk(records, "cp273"), name, recfm="F", lrecl=lrecl)


def on_diskette(folder, records=CREDITS, name="DTAUS0", medium="360k", **options):
    return carrier(folder, medium, disk(records), name, **options)


def on_cassette(folder, records=CREDITS, name="DTAUS", **options):
    return carrier(folder, "cassette", cassette(records), name, volume_id="0001", **blocks(256), **options)


def on_streamer(folder, records=CREDITS, name="DTAUS0"):
    data = disk(records)
    return carrier(folder, "streamer", data + b" " * (-len(data) % 512), name, **blocks(512))


def blocks(size):
    return {"recfm": "F", "lrecl": size, "blksize": size}


def second_on_cassette(folder, records):
    return add(on_cassette(folder), "DTAUS", cassette(records), force=True, replace=False, **blocks(256))


def simh(block):
    return len(block).to_bytes(4, "little") + block + len(block).to_bytes(4, "little")


def halved(path):
    """Each block of 256 bytes as two, in a SIMH image."""
    whole = re.compile(b"\0\1\0\0(.{128})(.{128})\0\1\0\0", re.DOTALL)
    path.write_bytes(whole.sub(lambda block: simh(block[1]) + simh(block[2]), path.read_bytes()))
    return path


def converted(path, name):
    library.convert(path, path.with_name(name))
    return path.with_name(name)


def with_directory(path):
    with library.open(path, "w") as volume:
        volume.mkdir("ALT")
    return path


def unlabelled(folder):
    return carrier(folder, "tape", [described(tape(CREDITS))], "X", volume_id=None, labels="none", recfm="U")


def rules(path):
    return sorted({(severity, rule) for severity, rule, _ in verdict(path)})


SOUND = {
    "tape": on_tape,
    "tape, longer name": lambda folder: on_tape(folder, name="DTAUS.LOHN.JANUAR"),
    "tape, three logical files": lambda folder: on_tape(folder, CREDITS + DEBITS + CREDITS),
    "tape, undivided blocks": lambda folder: carrier(folder, "tape", [described(tape(CREDITS))], "DTAUS", recfm="U"),
    "8-inch": on_8_inch,
    "diskette": on_diskette,
    "diskette, unsorted, with a note": lambda folder: add(
        on_diskette(folder, UNSORTED, "DTAUS0.TXT"), "LIES.TXT", b"!"
    ),
    "cassette": lambda folder: on_cassette(folder, CREDITS + DEBITS),
    "cassette, basic level": lambda folder: on_cassette(folder, labels="basic"),
    "cassette, two files": lambda folder: second_on_cassette(folder, DEBITS),
    "streamer": on_streamer,
}
BROKEN = [
    ("file-name", lambda folder: on_tape(folder, name="DTAUSX")),
    ("file-name", lambda folder: on_8_inch(folder, name="DTAUS0")),
    ("file-name", lambda folder: on_diskette(folder, name="DTAUS0.DTA")),
    ("file-name", lambda folder: on_cassette(folder, name="LOHN")),
    ("file-name", lambda folder: on_streamer(folder, name="DTAUS")),
    ("code", lambda folder: on_diskette(folder, name="DTAUS1")),
    ("code", lambda folder: on_streamer(folder, name="DTAUS1")),
    ("volume-number", lambda folder: on_diskette(folder, volume_id=None)),
    ("volume-number", lambda folder: on_diskette(folder, volume_id="12345")),
    ("sort-order", lambda folder: on_tape(folder, UNSORTED)),
    ("sort-order", lambda folder: on_8_inch(folder, UNSORTED)),
    ("text-key", lambda folder: on_tape(folder, logical(c(C7a=52)))),
    ("block-length", lambda folder: on_tape(folder, logical(*[c()] * 20), blksize=3004)),
    ("block-length", lambda folder: converted(on_tape(folder, logical(*[c()] * 20), blksize=3004), "packed.het")),
    ("block-length", lambda folder: on_8_inch(folder, lrecl=64)),
    ("record-format", lambda folder: on_tape(folder, logical(c()), recfm="FB", lrecl=146, blksize=1460)),
    ("labels", unlabelled),
    ("layout", lambda folder: carrier(folder, "tape", disk(CREDITS), "DTAUS", recfm="F", lrecl=128)),
    ("layout", lambda folder: carrier(folder, "720k", disk(CREDITS, "cp273"), "DTAUS0")),
    ("logical-files", lambda folder: on_8_inch(folder, CREDITS + DEBITS)),
    ("logical-files", lambda folder: on_diskette(folder, CREDITS + DEBITS)),
    ("logical-files", lambda folder: on_streamer(folder, CREDITS + DEBITS)),
    ("logical-files", lambda folder: on_cassette(folder, CREDITS + CREDITS)),
    ("logical-files", lambda folder: on_cassette(folder, CREDITS + DEBITS + DEBITS)),
    ("logical-files", lambda folder: second_on_cassette(folder, CREDITS)),
    ("file-count", lambda folder: add(on_tape(folder), "NOTE", b"!")),
    ("file-count", lambda folder: add(on_diskette(folder), "DTAUS1", disk(DEBITS))),
    ("subdirectory", lambda folder: with_directory(on_diskette(folder))),
    ("diskette-format", lambda folder: on_diskette(folder, medium="2880k")),
    ("diskette-format", lambda folder: on_diskette(folder, medium="160k")),
]


@pytest.mark.parametrize(("tracks", "sectors"), [(40, 9), (80, 9), (80, 15), (80, 18)])
def test_a_diskette_may_be_written_on_one_side(tracks, sectors, tmp_path):
    need_tool("mformat", "mtools")
    image = tmp_path / "one-sided.img"
    shape = ["-t", str(tracks), "-h", "1", "-s", str(sectors)]
    subprocess.run(["mformat", "-C", "-i", image, *shape, "-v", "000001", "::"], check=True)
    subprocess.run(["mcopy", "-i", image, saved(tmp_path, disk(CREDITS)), "::DTAUS0"], check=True)
    assert verdict(image) == []


def test_the_one_sided_diskette_of_a_clerk_is_sound():
    assert verdict(case("clerk/single-sided-35.img")) == []


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_carrier_has_no_finding(name, tmp_path):
    assert verdict(SOUND[name](tmp_path)) == []


@pytest.mark.parametrize(("rule", "make"), BROKEN, ids=[rule for rule, _ in BROKEN])
def test_one_fault_of_a_carrier_breaks_one_rule(rule, make, tmp_path):
    assert rules(make(tmp_path)) == [("error", rule)]


def test_a_cassette_needs_blocks_of_256_bytes(tmp_path):
    assert ("error", "block-length") in rules(halved(on_cassette(tmp_path)))


@pytest.mark.parametrize("size", [256256, 368640, 737280])
@pytest.mark.parametrize("codec", ["cp437", "cp273"])
def test_a_loose_file_as_large_as_a_diskette_is_no_diskette(size, codec, tmp_path):
    count = size // 256 - 1
    assert len(payments(saved(tmp_path, disk(logical(*[c()] * count), codec), "DTAUS0.img"))) == count


def test_a_banks_file_on_a_cassette_is_a_warning(tmp_path):
    assert rules(on_cassette(tmp_path, logical(c(), header=a(A3="GB")))) == [("warning", "bank-file")]


def test_an_unlabelled_tape_is_read_and_can_be_put_right(tmp_path):
    path = unlabelled(tmp_path)
    assert files(path) == files(saved(tmp_path, disk(CREDITS)))
    assert verdict(write(path, "tape")[0]) == []


@pytest.mark.parametrize(
    ("odd", "rule"), [(b"\xc3" * 99, "length"), (b"\xc3" * 4000, "length"), (b"?" * 146, "record")], ids=range(3)
)
def test_a_record_of_no_possible_kind_or_length_is_named_and_passed_over(odd, rule, tmp_path):
    first, *rest = map(packed, CREDITS)
    path = carrier(tmp_path, "tape", [first, odd, *rest], "DTAUS", recfm="VBS", lrecl=5000, blksize=3000)
    assert (verdict(path), len(payments(path))) == ([("error", rule, "record 2")], 2)


def test_a_tape_may_lack_hdr2(tmp_path):
    path = converted(on_tape(tmp_path), "short.tap")
    second = b"|".join(label.encode("cp273") for label in ("HDR2", "EOF2"))
    path.write_bytes(re.sub(b"(?s)P\0\0\0(?:%s).{76}P\0\0\0" % second, b"", path.read_bytes()))
    assert (verdict(path), len(payments(path))) == ([], 2)
    assert re.search("HEADER-ANZAHL +2", mediavol("dtaus", "slip", path, status=0).text)


def test_old_payments_behind_the_end_of_a_tape_are_no_part_of_the_order(tmp_path):
    path = converted(on_tape(tmp_path), "reused.tap")
    path.write_bytes(path.read_bytes() + simh(described(tape(DEBITS))) + bytes(8))
    assert "error" not in {severity for severity, _ in rules(path)}
    assert [file["kind"] for file in files(write(path)[0])] == ["GK"]


def test_a_damaged_block_stops_a_conversion(tmp_path):
    path = converted(on_tape(tmp_path), "flagged.tap")
    block = described(tape(CREDITS))
    flagged = (len(block) | 1 << 31).to_bytes(4, "little")
    path.write_bytes(path.read_bytes().replace(len(block).to_bytes(4, "little"), flagged))
    assert "nothing was written" in write(path, status=2)[1].stderr


def test_both_files_of_a_cassette_go_to_the_tape(tmp_path):
    path, result = write(second_on_cassette(tmp_path, DEBITS), "tape")
    assert [file["kind"] for file in files(path)] == ["GK", "LK"]
    assert "dtaus.several-files" in result.stderr


@pytest.mark.parametrize(
    ("medium", "name", "content"),
    [
        ("ibm3740", "DTAUS", disk(CREDITS, "cp273")),
        ("cassette", "DTAUS", cassette(CREDITS)),
        ("streamer", "DTAUS0", disk(CREDITS) + b" " * 256),
        ("720k", "DTAUS0", disk(CREDITS)),
        ("tape", "DTAUS", b"".join(map(packed, CREDITS))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_carrier_gets_the_bytes_of_its_annex(medium, name, content, tmp_path):
    with library.open(write(saved(tmp_path, disk(CREDITS, "cp1252")), medium)[0]) as volume:
        assert [entry.name for entry in volume.entries()] == [name]
        assert volume.open(name).read() == content


@pytest.mark.parametrize(("count", "reels"), [(60, 3), (100, 5), (120, 6)])
def test_a_file_takes_the_reels_it_needs_and_at_most_five(count, reels, tmp_path):
    source = saved(tmp_path, disk(logical(*[c(C5=number + 1) for number in range(count - 10)])))
    paths = [tmp_path / name for name in ("pay.aws", *(f"pay-{number}.aws" for number in range(2, 8)))]
    result = mediavol(
        "dtaus", "write", source, paths[0], "--medium", "tape", "--volume-id", "PAY009", "--capacity", 3600
    )
    if reels > 5:
        assert (result.status, "the most is 5" in result.stderr, list(tmp_path.iterdir())) == (2, True, [source])
        return
    assert "pay-3.aws" in result.stderr
    assert [path.exists() for path in paths] == [number < reels for number in range(7)]
    with library.open(paths[0], next=paths[1:reels]) as volume:
        assert library.decode(volume)["logical_files"] == files(source)
    slip = mediavol("dtaus", "slip", paths[0], *(f"--next={path}" for path in paths[1:reels]), status=0).text
    assert "DRITTEN MAGNETBANDES" in slip
    assert "PAY009, PAY010, PAY011" in slip
    assert mediavol("dtaus", "write", paths[0], tmp_path / "part", "--medium", "file").status == 2


def test_a_full_diskette_is_refused_or_continued(tmp_path):
    source = saved(tmp_path, disk(logical(*[c(C5=number + 1) for number in range(1000)])))
    assert "--volumes" in write(source, "ibm3740", status=2)[1].stderr
    first, _ = write(source, "ibm3740", "--volumes", 3)
    (second,) = set(tmp_path.iterdir()) - {source, first}
    with library.open(first, next=[second]) as volume:
        assert (second.stem, volume.info()["volume_ids"]) == (f"{first.stem}-2", ["000001", "000002"])
        assert library.decode(volume)["logical_files"] == files(source)
    assert "cannot be continued" in write(source, "360k", "--volumes", 2, status=2)[1].stderr


def test_internal_fields_survive_where_the_carrier_has_room(tmp_path):
    given = c(C8="X", C13=b"\x01\x23\x4c")
    source = saved(tmp_path, tape(logical(given, header=a(A3="GB", A8=bytes.fromhex("0010126c")))))
    with library.open(write(source, "tape")[0]) as volume:
        assert b"".join(map(described, volume.records("DTAUS"))) == source.read_bytes()
    path, result = write(source)
    assert payments(path)[0]["internal"] == {"C8": "X"}
    assert "field A8" in result.stderr
    assert "field C13" in result.stderr


def digits(width, least=0, most=None):
    return st.integers(least, most or 10**width - 1).map(lambda number: f"{number:0{width}}")


LINES = st.text(PLAIN + UMLAUTS, max_size=27).map(str.rstrip)
NAMES = LINES.map(lambda text: text.strip() or "X")
BANK_CODES = digits(8, 10_000_000, 89_999_999)
PAYMENTS = st.fixed_dictionaries(
    {
        "name": NAMES,
        "name_extension": st.none() | LINES,
        "bank_code": BANK_CODES,
        "account": digits(10, 1),
        "sender_name": NAMES,
        "sender_name_extension": st.none() | LINES,
        "sender_bank_code": BANK_CODES,
        "sender_account": digits(10, 1),
        "first_bank_code": digits(8),
        "amount_cents": st.integers(1, 10**11 - 1),
        "dm_amount_cents": st.integers(0, 10**11 - 1),
        "text_key": st.sampled_from(["51", "53", "54", "59"]),
        "text_key_supplement": digits(3),
        "purpose": st.integers(0, 14).flatmap(lambda n: st.lists(LINES, min_size=n, max_size=n)).filter([""].__ne__),
        "customer_number": digits(12, 0, 10**11 - 1),
        "currency": st.just("EUR"),
        "internal": st.sampled_from([{}, {"C8": "1"}, {"C6b": "7", "C13": " AB", "C17b": "ZZ"}]),
    }
)
HEADER = {"kind": "GB", "name": "MUSTERBANK KÖLN", "bank_code": BANK, "account": "0532013000", "currency": "EUR"}
HEADER |= {"created": "2003-12-30", "execution_date": "2004-01-02", "reference": "0000004711"}
HEADER |= {"sending_bank_code": "10010010", "internal": {"A8": "1234"}}
EVERY_COUNT = [
    {
        "name": "A",
        "name_extension": "B" if parts > 13 else None,
        "bank_code": BANK,
        "account": f"{99 - parts:010}",
        "sender_name": "C",
        "sender_name_extension": "D" if parts > 14 else None,
        "sender_bank_code": BANK,
        "sender_account": "0000000001",
        "first_bank_code": BANK,
        "amount_cents": 1,
        "dm_amount_cents": 0,
        "text_key": "51",
        "text_key_supplement": "000",
        "customer_number": "0" * 12,
        "purpose": ["Ü" * 27] * (1 + min(parts, 13)),
        "currency": "EUR",
        "internal": {},
    }
    for parts in range(16)
]


@settings(max_examples=8)
@given(st.lists(PAYMENTS, min_size=1, max_size=6), st.permutations(MEDIA), st.sampled_from([0, 1]))
@example(EVERY_COUNT, MEDIA, 1)
def test_payments_go_through_every_carrier_unchanged(given, media, code):
    with tempfile.TemporaryDirectory() as folder:
        path = saved(Path(folder), json.dumps({"logical_files": [{**HEADER, "payments": given}]}), "in.json")
        for medium in media:
            source, path = path, path.with_name(f"{medium}.{EXTENSIONS.get(medium, 'img')}")
            write_dtaus(source, path, medium, code=code)
            if medium in ("tape", "ibm3740"):
                given = sorted(given, key=lambda payment: (payment["bank_code"], payment["account"]))
            (file,) = files(path)
            assert file["payments"] == given
            assert {key: file[key] for key in HEADER} == HEADER
