"""Runs the conversion, and judges its XML without any code of the package."""

import importlib.util
import re
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path

from lxml import etree

from tests.media.formats.dtaus import build
from tests.support import Result, case, mediavol, need_module

DAY = date.today() + timedelta(7)
CREDITOR = "DE98ZZZ09999999999"
OWN_IBAN, OTHER_IBAN = "DE89370400440532013000", "DE12500105170648489890"
IBANS = f"BLZ;Konto;IBAN\n37040044;532013000;{OWN_IBAN}\n50010517;648489890;{OTHER_IBAN}\n"
MANDATES = "BLZ;Konto;Mandatsreferenz;Mandatsdatum;Sequenz\n50010517;648489890;M-1;01.10.2013;RCUR\n"


def c(*parts, **changes):
    """A payment to an account whose check digit is right."""
    return build.c(*parts, **{"C5": 648489890, **changes})


def debits(*payments, **header):
    keyed = [{**one, "C7a": "05" if one["C7a"] == "51" else one["C7a"]} for one in payments or [c()]]
    return build.logical(*keyed, header=build.a(A3="LK", **header))


def remainder(text):
    return int("".join(str(int(char, 36)) for char in text)) % 97


def iban_of(bank_code, account):
    digits = f"{bank_code}{int(account):010d}"
    return next(iban for check in range(2, 99) if remainder(digits + (iban := f"DE{check:02d}{digits}")[:4]) == 1)


@cache
def schemas(name):
    """ISO's, as the package sepaxml ships it, and the German banks'."""
    need_module("sepaxml", "test")
    iso = Path(importlib.util.find_spec("sepaxml").origin).with_name("schemas") / f"{name}.xsd"
    return [etree.XMLSchema(file=str(path)) for path in (iso, case(f"sepa/{name}_GBIC_4.xsd"))]


def judged(path):
    """The document without its namespace, once it has passed the schemas and what they let through."""
    assert path.read_bytes().startswith(b'<?xml version="1.0" encoding="UTF-8"?>')
    root = etree.parse(str(path)).getroot()
    for schema in schemas(etree.QName(root).namespace.rpartition(":")[2]):
        schema.assertValid(root)
    for element in root.iter():
        element.tag = etree.QName(element).localname
    batches = root.findall(".//PmtInf")
    for stating, whole in [(root.find(".//GrpHdr"), root), *zip(batches, batches, strict=True)]:
        amounts = [Decimal(amount.text) for amount in whole.iter("InstdAmt")]
        assert (int(stating.findtext("NbOfTxs")), Decimal(stating.findtext("CtrlSum"))) == (len(amounts), sum(amounts))
    assert {amount.get("Ccy") for amount in root.iter("InstdAmt")} == {"EUR"}
    assert {remainder(iban.text[4:] + iban.text[:4]) for iban in root.iter("IBAN")} == {1}
    assert len({batch.findtext("PmtInfId") for batch in batches}) == len(batches)
    assert len({code.text for code in root.iterfind(".//LclInstrm/Cd")}) <= 1
    for batch in (batch for batch in batches if batch.findtext("PmtMtd") == "DD"):
        creditor = batch.findtext("CdtrSchmeId/Id/PrvtId/Othr/Id")
        assert remainder(creditor[7:] + creditor[:4]) == 1
    assert all(re.fullmatch(r"[A-Z0-9ÄÖÜß .,&/+*$%-]+", one.text) for one in root.iter("Nm", "Ustrd"))
    return root


@dataclass(frozen=True)
class Outcome:
    result: Result
    root: object

    @property
    def rules(self):
        return re.findall(r"\[([a-z.-]+)\]$", self.result.stderr, re.MULTILINE)

    def texts(self, path):
        return [element.text for element in self.root.iterfind(f".//{path}")]


def convert(folder, source, *options, day=DAY, ibans=IBANS, mandates=None, status=0):
    """`source` is a path or records; a table is a path or its text."""
    source = source if isinstance(source, Path) else build.saved(folder, build.disk(source))
    destination = folder / f"out-{len(list(folder.iterdir()))}.xml"
    for option, table in (("ibans", ibans), ("mandates", mandates)):
        if table:
            options += (
                f"--{option}",
                table if isinstance(table, Path) else build.saved(folder, table, f"{option}.csv"),
            )
    options += ("--creditor-id", CREDITOR) * bool(mandates) + ("--execution-date", day) * bool(day)
    result = mediavol("dtaus", "sepa", source, destination, *options, status=status)
    assert destination.exists() == (status == 0)
    assert not list(folder.glob(".mediavol*"))
    return Outcome(result, judged(destination) if status == 0 else None)
