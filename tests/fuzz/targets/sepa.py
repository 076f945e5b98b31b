"""Payments, and the tables of IBANs and mandates, as ``dtaus sepa`` takes them."""

from datetime import date, timedelta

import mediavol
from tests.fuzz.target import Target
from tests.media.formats.dtaus.build import disk, logical, saved, tape
from tests.media.formats.dtaus.sepa.judging import CREDITOR, OTHER_IBAN, OWN_IBAN, c, debits

_TABLE = (
    "BLZ;Konto;IBAN;Mandat;Signed;Sequenz;Scheme;Customer number;Purpose contains\n"
    f"37040044;532013000;{OWN_IBAN};;;;;;\n50010517;648489890;{OTHER_IBAN};M-1;1.10.2013;RCUR;B2B;0;Lohn\n"
    ";;AT611904300234573201;M-2;2013-10-01;einmalig;;;\n"
).encode()


def _convert(payments, table, folder):
    mediavol.write_sepa(
        saved(folder, payments),
        folder / "order.xml",
        execution_date=date.today() + timedelta(2),
        mandates=saved(folder, table, "table.csv"),
        creditor_id=CREDITOR,
        cut_purpose=True,
        force=True,
    )


def _payments(_folder):
    credits = logical(c("01UND CO", *["02" + "A&" * 13] * 6), c(C7a=54, C7b=6), c(C7a=67, C16="1008454561158"))
    return [disk(credits), tape(credits), disk(debits(c(), c(C7a=4)))]


TARGETS = [
    Target("sepa", _payments, lambda data, folder: _convert(data, _TABLE, folder)),
    Target("sepa-table", lambda _: [_TABLE], lambda data, folder: _convert(disk(debits()), data, folder)),
]
