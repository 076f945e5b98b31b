"""``dtaus slip``: the required lines of Anhang x.3, in their order."""

import re
import subprocess

import pytest

from tests.media.formats.dtaus.build import a, c, disk, logical, saved, write
from tests.support import mediavol, need_tool

CREDITS = logical(c(C14="Ü"), c(), header=a(A11b="20012026"))
DEBITS = logical(c(C7a=5), header=a(A3="LK"))
TITLE = ["BEGLEITZETTEL", "BELEGLOSER DATENTRÄGERAUSTAUSCH", "SAMMEL-ÜBERWEISUNGSAUFTRAG"]
CREATED, DUE = "ERSTELLUNGSDATUM 15.01.2026", "AUSFÜHRUNGSDATUM 20.01.2026"
SUMS = [
    *("(STÜCKZAHL) 2", "SUMME EURO DER DATENSÄTZE C (FELD 12) 2.469,12"),
    *("KONTROLLSUMME DER KONTONUMMERN", " 24690 ", "KONTROLLSUMME DER BANKLEITZAHLEN", " 100021034 "),
    *("DES ABSENDERS 37040044 / 0532013000", "DES EMPFÄNGERS Musterbank, 37040044", "ORT, DATUM Musterstadt, "),
    "UNTERSCHRIFT DES ABSENDERS MUSTER GMBH",
]
STICKER = ["AUFKLEBER", "MUSTER GMBH", "37040044 / 0532013000"]
LINES = {
    "tape": [
        *("MAGNETBANDBEGLEITZETTEL", *TITLE[1:], "ERSTEN MAGNETBANDES 000001", CREATED, "BPI 6250", "HEADER-ANZAHL 3"),
        *(*SUMS, DUE, *STICKER, "MAGNETBANDNUMMER 000001", "DATEINAME DTAUS "),
    ],
    "ibm3740": [*TITLE, "DER DISKETTE 000001", CREATED, *SUMS, DUE, *STICKER, "NUMMER 000001", "DATEINAME DTAUS "],
    "720k": [*TITLE, "DER DISKETTE 000001", CREATED, *SUMS, DUE, *STICKER, "NUMMER 000001", "DATEINAME DTAUS1"],
    "file": [*TITLE, "DER DISKETTE", CREATED, *SUMS, DUE, *STICKER, "DISKETTENNUMMER", "DATEINAME DTAUS1"],
    "cassette": [*TITLE, "KOMPAKTSTUFE", "KASSETTENNUMMER 0001", CREATED, DUE, *SUMS, *STICKER, "DATEINAME DTAUS "],
    "streamer": [*TITLE, "STUFE", "KASSETTENNUMMER 000001", CREATED, DUE, *SUMS, *STICKER, "DATEINAME DTAUS1"],
}
PARTICULARS = ("--place", "Musterstadt", "--recipient", "Musterbank")


def assert_in_order(text, pieces):
    rest = re.sub(r"\s+", " ", text)
    for piece in pieces:
        assert piece in rest
        rest = rest.partition(piece)[2]


@pytest.mark.parametrize("medium", LINES)
def test_each_carrier_has_its_lines_in_order(medium, tmp_path):
    path, _ = write(saved(tmp_path, disk(CREDITS)), medium, "--code", 1)
    assert_in_order(mediavol("dtaus", "slip", path, *PARTICULARS, status=0).text, LINES[medium])


def test_the_pdf_has_a_page_for_each_logical_file(tmp_path):
    (path, _), pdf = write(saved(tmp_path, disk(CREDITS + DEBITS)), "tape"), tmp_path / "slip.pdf"
    mediavol("dtaus", "slip", path, "--pdf", pdf, *PARTICULARS, status=0)
    assert "--force" in mediavol("dtaus", "slip", path, "--pdf", pdf, status=2).stderr
    assert "same" in mediavol("dtaus", "slip", path, "--pdf", path, "--force", status=2).stderr
    run = subprocess.run([need_tool("pdftotext", "poppler-utils"), "-raw", pdf, "-"], capture_output=True, check=True)
    first, second, _ = run.stdout.decode().split("\f")
    assert_in_order(first + " ", LINES["tape"])
    assert_in_order(second, ["SAMMEL-EINZIEHUNGSAUFTRAG", "1.234,56"])


def test_a_slip_for_a_faulty_file_ends_with_status_1(tmp_path):
    assert "dtaus.sum-amount" in mediavol("dtaus", "slip", saved(tmp_path, disk(logical(c(), E8=1))), status=1).stderr
    assert "no DTAUS file" in mediavol("dtaus", "slip", saved(tmp_path, b"text"), status=2).stderr
