"""Recognising, loading and saving card images."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from lxml import etree

from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.image import is_card_image
from mediavol.emulators.card.markup import MAX_DEPTH, MAX_ELEMENTS
from mediavol.emulators.card.store import MAX_SIZE
from mediavol.media.errors import (
    BusyError,
    DamagedError,
    LimitError,
    NoMediumError,
    NotFoundError,
    UnknownMediumError,
    UnsupportedError,
)
from tests.emulators.card.terminal import HCA, MF, NFD, PIN, PUK, WRONG_PIN, ok, status, unlock, verify
from tests.support import ROOT, sample, samples_under


def edit(path, old, new):
    data, count = re.subn(old, lambda _: new, path.read_bytes(), count=1, flags=re.DOTALL)
    assert count
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("name", samples_under("egk/cards"))
def test_every_sample_runs(name):
    assert is_card_image(sample(name))
    with open_image(sample(name)) as card:
        assert (card.container, card.atr[:2]) == ("image", b"\x3b\x90")
        assert ok(card, "00B08200 00").hex().startswith("5a0a80276883")


@pytest.mark.parametrize(
    ("head", "known"),
    [
        (b'<card version="2"><objectSys', True),
        (b'\xef\xbb\xbf<?xml version="1.0"?>\r\n<!-- <a> -->\n<!-- b --><card\n>', True),
        (b'<!DOCTYPE card [<!ENTITY a "b">]><card>', True),
        (b"<cards><card >", False),
        (b"<!-- <card > --><NFD_Document/>", False),
        (b"<!-- a --><b/><!-- c --><card >", False),
        (b"<!--" * 10000, False),
        (b"", False),
    ],
    ids=range(8),
)
def test_the_root_element_decides(tmp_path, head, known):
    (tmp_path / "file").write_bytes(head)
    assert is_card_image(tmp_path / "file") == known


def test_what_is_no_file(tmp_path):
    assert not is_card_image(tmp_path)
    with pytest.raises(NotFoundError):
        open_image(tmp_path / "absent")


@pytest.mark.parametrize(
    ("old", "new", "error", "message"),
    [
        (rb"EF\.NFD.*", b"", DamagedError, r"egk.xml, line \d+: the card image is cut short"),
        (rb">5A0A", b">5X0A", DamagedError, r"line \d+: the attribute body of EF.GDO has an impossible value"),
        (rb">5A0A", b">005A0A", DamagedError, "body of EF.GDO"),
        (rb"End[^>]*>0C", b'EndOfFile">0D', DamagedError, "positionLogicalEndOfFile of EF.GDO"),
        (rb">2F2B", b">FFFFFFFFFF", DamagedError, "numberOfOctet of EF.NFD"),
        (rb">ACTIVATED", b">ASLEEP", DamagedError, "lifeCycleStatus of MF"),
        (rb"coldAnswer", b"cold", DamagedError, "coldAnswerToReset of objectSystem is missing"),
        (rb'"ADF"', b'"Other"', DamagedError, "no root folder"),
        (rb"<objectSystem>.*</objectSystem>", b"", UnknownMediumError, "no card image"),
        (rb"<card ", b'<!DOCTYPE card [<!ENTITY a "b">]><card ', UnsupportedError, "no DTD"),
        (rb">5A0A", b">&a;", DamagedError, "undefined entity"),
        (rb"UTF-8", b"EBCDIC-9", UnsupportedError, "encoding"),
        (rb'Version" type="INT">1', b'Version" type="INT">2', UnsupportedError, "version 2 of mediavol's form"),
    ],
)
def test_a_broken_image_is_refused_with_its_place_and_left_unlocked(image, old, new, error, message):
    edit(image, old, new)
    assert is_card_image(image)
    for _ in range(2):
        with pytest.raises(error, match=message):
            open_image(image, writable=True)


@pytest.mark.parametrize("limit", ["MiB", "levels", "elements"])
def test_limits_from_both_sides(image, limit):
    original = image.read_bytes()
    elements = sum(1 for _ in etree.fromstring(original).iter(etree.Element))
    filler = {
        "MiB": lambda more: b" " * (MAX_SIZE - len(original) + more),
        "levels": lambda more: b"<a>" * (MAX_DEPTH - 1 + more) + b"</a>" * (MAX_DEPTH - 1 + more),
        "elements": lambda more: b"<a/>" * (MAX_ELEMENTS - elements + more),
    }[limit]
    image.write_bytes(original.replace(b"</card>", filler(0) + b"</card>"))
    assert status(open_image(image), MF) == "9000"
    image.write_bytes(original.replace(b"</card>", filler(1) + b"</card>"))
    with pytest.raises(LimitError, match=f"limit of .*{limit}"):
        open_image(image)


def test_an_image_of_huge_empty_files_takes_little_memory(image):
    values = b"".join(
        b'<attribute id="%b">ffff</attribute>' % n for n in (b"numberOfOctet", b"positionLogicalEndOfFile")
    )
    files = b'<child objectType="TransparentElementaryFile"><attributes>%b</attributes></child>' % values * 20_000
    edit(image, b"<children>", b"<children>" + files)
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (300 << 20,) * 2)\n"
        "from mediavol.emulators.card.connection import open_image\n"
        "print(open_image(sys.argv[1], writable=True).transmit(bytes.fromhex('00A4040C')).hex())"
    )
    assert subprocess.check_output([sys.executable, "-c", script, image], cwd=ROOT) == b"9000\n"


def test_a_card_that_is_not_writable_changes_in_memory_only(image, card):
    before = image.read_bytes(), image.stat().st_mtime_ns
    with unlock(open_image(image), card("hba_doctor")) as egk:
        ok(egk, NFD)
        ok(egk, "00D69000", b"new")
        egk.reset()
        assert [verify(egk, "01", WRONG_PIN) for _ in range(2)] == ["63C2", "63C1"]
    assert (image.read_bytes(), image.stat().st_mtime_ns) == before
    with pytest.raises(NoMediumError):
        ok(egk, MF)


def test_saving_waits_for_the_outermost_transaction_and_for_a_change(image):
    original, inode = image.read_bytes(), image.stat().st_ino
    with open_image(image, writable=True) as egk, image.open("rb"):  # held, so that its inode is not used again
        assert verify(egk, "01") == "9000"
        assert image.stat().st_ino == inode
        with egk.transaction():
            with egk.transaction():
                verify(egk, "01", WRONG_PIN)
            assert image.read_bytes() == original
        assert status(open_image(image), "80200001") == "63C2"
        with pytest.raises(BusyError):
            open_image(image, writable=True)
        verify(egk, "01")
        assert image.read_bytes() == original
        with egk.transaction():
            verify(egk, "01", WRONG_PIN)
            egk.close()
    assert status(open_image(image, writable=True), "80200001") == "63C2"
    assert os.listdir(image.parent) == [image.name]


def test_all_that_a_card_keeps_is_saved(image, card):
    with unlock(open_image(image, writable=True), card("hba_doctor")) as egk:
        ok(egk, HCA)
        ok(egk, "00E20030", b"L" * 46)
        ok(egk, NFD)
        ok(egk, "800E9000")
        ok(egk, "00D09000", b"abc")
        ok(egk, f"00280003 08 {PIN}")
        ok(egk, f"002C0001 10 {PUK} {WRONG_PIN}")
        assert verify(egk, "02", WRONG_PIN) == "9000"
        ok(egk, NFD)
        ok(egk, "00040000")
    egk = unlock(open_image(image), card("hba_doctor"))
    assert [status(egk, NFD), status(egk, "80200003"), status(egk, f"002C0101 08 {PIN}")] == ["6283", "63C3", "63C8"]
    assert verify(egk, "02", WRONG_PIN) == "9000"
    ok(egk, "00440000")
    assert ok(egk, "00B09000 00") == b"abc"
    ok(egk, HCA)
    assert [ok(egk, f"00B2{number}34 00") for number in ("01", "02", "32")] == [b"L" * 46, bytes(46), bytes(46)]


@pytest.mark.parametrize("newline", [b"\n", b"\r\n"])
def test_saving_changes_only_the_values_in_gematiks_file(tmp_path, gematik, newline):
    path = tmp_path / "egk.xml"
    path.write_bytes(
        original := b"\xef\xbb\xbf" + sample("egk/cards/egk_g2_filled.xml").read_bytes().replace(b"\n", newline)
    )
    with unlock(open_image(path, writable=True), gematik("hba_pharmacist")) as egk:
        ok(egk, HCA)
        ok(egk, "00E20030", b"\x11" * 46)
    saved, added = re.subn(rb'<attribute id="mediavolImportedKeys">[0-9A-F:,]*</attribute>', b"", path.read_bytes())
    assert added == 1
    pairs = zip(original.split(newline), saved.split(newline), strict=True)
    changes = [(old, new) for old, new in pairs if old != new]
    assert [old.replace(b"00" * 46, b"11" * 46).replace(b"010900070106", b"010900080001") for old, _ in changes] == [
        new for _, new in changes
    ]
    assert len(changes) == 2


@pytest.mark.parametrize("records", [b"", b"<records/>", b"<records></records>"])
def test_values_that_an_image_lacks_are_added(image, records):
    edit(image, rb"<records>.*?</records>", records)
    edit(image, rb"00\|\|b2\|\|\?\?\|\|\?\?", b"??||??||??||??")
    edit(
        image,
        rb'<attribute id="positionLogicalEndOfFile">86.*?<attribute id="body">\w+</attribute>',
        b'<attribute id="body"/>',
    )
    with open_image(image, writable=True) as egk:
        ok(egk, "00D09D00", b"atr")
        for value in (b"one", b"two", b"three"):
            ok(egk, "00E200F0", value)
    with open_image(image, writable=True) as egk:
        ok(egk, "800C01F4")
    egk = open_image(image)
    assert [ok(egk, apdu) for apdu in ("00B09D00 00", "00B201F4 00", "00B202F4 00")] == [b"atr", b"two", b"three"]
    assert status(egk, "00B203F4 00") == "6A83"


def test_a_link_to_the_image_stays_a_link(image, tmp_path):
    target = shutil.move(image, tmp_path / "real.xml")
    image.symlink_to(target)
    with open_image(image, writable=True) as egk:
        verify(egk, "01", WRONG_PIN)
    assert image.is_symlink()
    assert status(open_image(target), "80200001") == "63C2"


@pytest.mark.parametrize(
    ("codec", "declared", "mark"),
    [("utf-16-le", "UTF-16", "\ufeff"), ("utf-16-be", "UTF-8", "\ufeff"), ("iso-8859-15", "ISO-8859-15", "")],
)
def test_an_image_keeps_its_encoding(image, codec, declared, mark):
    text = mark + image.read_text().replace("UTF-8", declared).replace("A test card", "Prüfkarte, 0 €")
    image.write_bytes(text.encode(codec))
    assert is_card_image(image)
    with open_image(image, writable=True) as egk:
        verify(egk, "01", WRONG_PIN)
    assert image.read_bytes() == text.replace('"retryCounter">03', '"retryCounter">02').encode(codec)
    image.write_bytes(text.encode(codec)[:4001])
    with pytest.raises(DamagedError, match="cut short"):
        open_image(image)
