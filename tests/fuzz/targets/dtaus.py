"""DTAUS records in each layout, and the CSV and JSON from which they are written."""

import json

import mediavol
from mediavol.media.formats.dtaus import slip
from mediavol.service.payments.writing import write_dtaus
from tests.fuzz.target import Target, run_source
from tests.media.formats.dtaus.build import BANK, a, c, cassette, described, disk, files, logical, packed, saved, tape
from tests.media.formats.paths import run_both_paths

RECORDS = logical(c(C14="MÜLLER"), c("01UND CO", "02ZWEI", "02DREI", "03ABTEILUNG"), header=a(A11b="20012026"))


def _record_seeds(folder):
    plain = disk(RECORDS, "utf-8").decode()
    lines = "".join(plain[start : start + 128] + "\r\n" for start in range(0, len(plain), 128))
    bare = b"".join(map(packed, RECORDS))
    return [disk(RECORDS), lines.encode(), cassette(RECORDS), tape(RECORDS), described(tape(RECORDS)), bare]


def _run_records(data, folder):
    run_source(data, folder)
    with mediavol.open(folder / "input") as volume:
        list(slip.as_text(slip.of_volume(volume, slip.Particulars())[0]))
    write_dtaus(folder / "input", folder / "output", "file", force=True)


def _text_seeds(folder):
    document = json.dumps({"format": "dtaus", "logical_files": files(saved(folder, disk(RECORDS)))}, indent=1)
    sheet = (
        'Name;BLZ;Konto;Betrag;Verwendungszweck;created;text_key\r\nMüller;50010517;12345;1.234,56;"a\nb";1.2.26;53\r\n'
    )
    members = "Liste\nVorname,Name,IBAN,BIC,Beitrag\n,,,,EUR\nA,B,DE89370400440532013000,COBADEFF,5\nSumme,,,,5\n\nEnde"
    return [document.encode(), sheet.encode(), sheet.encode("cp1252"), members.encode()]


def _run_text(data, folder):
    options = {"kind": "GK", "sender_bank_code": BANK, "sender_account": "1", "force": True}
    name = None if data.startswith(b"{") else "Muster"
    write_dtaus(saved(folder, data, "input"), folder / "output", "file", sender_name=name, **options)


TARGETS = [
    Target("dtaus", _record_seeds, _run_records),
    Target("dtaus-columns", _record_seeds, run_both_paths),
    Target("dtaus-input", _text_seeds, _run_text),
]
