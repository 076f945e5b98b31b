"""Where IBANs and mandates come from."""

import csv
import re
import sys
from datetime import date, timedelta

import openpyxl
import pytest

from tests.media.formats.dtaus.build import logical, saved
from tests.media.formats.dtaus.sepa.judging import (
    CREDITOR,
    IBANS,
    MANDATES,
    OTHER_IBAN,
    OWN_IBAN,
    c,
    convert,
    debits,
    iban_of,
)
from tests.support import case, need_module

SHORT = {"C4": "37040044", "C5": 5320130}
"""An account to which its bank's rule adds a sub-account."""
WIDE = "bank_code,account,iban,mandate_id,signed,sequence,scheme,customer_number,purpose_contains\n"


@pytest.fixture
def kontocheck():
    need_module("kontocheck", "sepa")


@pytest.fixture
def no_kontocheck(monkeypatch):
    monkeypatch.setitem(sys.modules, "kontocheck", None)


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def mandate(account=648489890, name="M-1", sequence="RCUR", scheme="", customer="", purpose=""):
    return (
        f"50010517,{account},{iban_of(50010517, account)},{name},2013-10-01,{sequence},{scheme},{customer},{purpose}\n"
    )


def test_none_of_the_known_accounts_gets_a_wrong_iban(kontocheck, tmp_path):
    known, lacking = rows(case("sepa/iban.csv")), tmp_path / "missing.csv"
    records = logical(*[c(C4=row["bank_code"], C5=int(row["account"])) for row in known])
    convert(tmp_path, records, "--missing", lacking, ibans=None, status=2)
    refused = {(row["bank_code"], int(row["account"])) for row in rows(lacking)}
    assert len(known) == 154 and 0 < len(refused) <= 14
    table = "blz,konto,iban\n" + "".join(
        ",".join(row.values()) + "\n" for row in known if (row["bank_code"], int(row["account"])) in refused
    )
    outcome = convert(tmp_path, records, ibans=table)
    assert outcome.texts("CdtrAcct/Id/IBAN") == [row["iban"] for row in known]
    special = {
        (row["bank_code"], row["account"].zfill(10), row["iban"])
        for row in known
        if row["iban"] != iban_of(row["bank_code"], row["account"])
    }
    assert sorted(re.findall(r"(\d{8}) / (\d{10}): (\w+) by .*\[sepa.iban\]", outcome.result.stderr)) == sorted(special)


def test_the_table_comes_before_kontocheck_but_is_doubted(kontocheck, tmp_path):
    records, naive = logical(c(**SHORT)), "DE75370400440005320130"
    computed = convert(tmp_path, records)
    assert computed.texts("CdtrAcct/Id/IBAN") == [OWN_IBAN]
    assert {"sepa.iban"} <= set(computed.rules) <= {"sepa.iban", "sepa.bank-data"}
    listed = convert(tmp_path, records, ibans=f"{IBANS}37040044;5320130;{naive}\n")
    assert (listed.texts("CdtrAcct/Id/IBAN"), listed.rules) == ([naive], ["sepa.iban-doubt"])
    assert "check digit is wrong" in convert(tmp_path, logical(c(C4="37040044", C5=532013100)), status=2).result.stderr


def test_without_kontocheck_only_the_table_counts(no_kontocheck, tmp_path):
    assert convert(tmp_path, logical(c())).texts("IBAN") == [OWN_IBAN, OTHER_IBAN]
    refusal = convert(tmp_path, logical(c(), c(), c(C14="ANNA")), ibans=None, status=2)
    assert refusal.rules == ["sepa.no-iban"] * 2
    assert "the extra 'sepa'" in refusal.result.stderr and "--missing" in refusal.result.stderr


def test_each_special_iban_is_listed_however_many(no_kontocheck, tmp_path):
    numbers = range(1, 1051)
    table = IBANS + "".join(f"50010517;{number};{OTHER_IBAN}\n" for number in numbers)
    assert convert(tmp_path, logical(*[c(C5=number) for number in numbers]), ibans=table).rules == ["sepa.iban"] * 1050


def test_the_table_of_missing_rows_is_filled_in_and_taken(no_kontocheck, tmp_path):
    records, lacking = debits(c(), c(C5=7, C14="-ANNA"), c(C5=7), c(C5=8)), tmp_path / "missing.csv"
    options = {"ibans": f"{IBANS}50010517;8;{iban_of(50010517, 8)}\n", "mandates": MANDATES}
    convert(tmp_path, records, "--missing", lacking, status=2, **options)
    found = rows(lacking)
    assert [list(row.values())[:4] for row in found] == [
        ["'-ANNA", "50010517", "0000000007", "IBAN and mandate"],
        ["ERIKA MUSTERMANN", "50010517", "0000000008", "mandate"],
    ]
    found[0] |= {"iban": "at61 1904 3002 3457 3201", "mandate_id": "M-7", "signed": "1.2.2020", "sequence": "frst"}
    found[1] |= {"mandate_id": "M-8", "signed": "2020-02-01", "sequence": "wiederkehrend"}
    text = "".join(",".join(row) + "\n" for row in (found[0], *(row.values() for row in found)))
    lacking.write_text(text)
    again = convert(tmp_path, records, "--missing", lacking, "--force", status=2, **options)
    assert "left alone" in again.result.stderr and lacking.read_text() == text
    outcome = convert(tmp_path, records, "--mandates", lacking, **options)
    assert outcome.texts("MndtId") == ["M-1", "M-8", "M-7", "M-7"]
    assert outcome.texts("SeqTp") == ["RCUR", "FRST"]
    assert outcome.texts("DbtrAcct/Id/IBAN")[-1] == "AT611904300234573201"
    assert outcome.rules == ["sepa.iban"]


def test_an_iban_outside_the_eea_gets_a_warning(tmp_path):
    outcome = convert(tmp_path, logical(c()), ibans=IBANS.replace(OTHER_IBAN, "CH9300762011623852957"))
    assert outcome.rules == ["sepa.iban", "sepa.iban-abroad"]


@pytest.mark.parametrize(
    "table",
    [
        f"Name;IBAN;BIC;Mandatsreferenz;Mandat vom;Sequenz\nJörg;{OTHER_IBAN};INGDDEFF;M-1;01.10.13;Folge\n",
        f"Konto\tMandat\tSigned\tSeqTp\nIBAN {OTHER_IBAN.lower()}\tM-1\t2013-10-01 00:00:00\tRCUR\n".encode("utf-16"),
        MANDATES.replace(";648489890", ";0648 489 890") + MANDATES.splitlines()[1] + "\n50010517;1;;;\n;;;;\n",
    ],
)
def test_tables_as_people_keep_them(table, no_kontocheck, tmp_path):
    outcome = convert(tmp_path, debits(), mandates=table)
    assert [outcome.texts(tag) for tag in ("MndtId", "DtOfSgntr", "SeqTp")] == [["M-1"], ["2013-10-01"], ["RCUR"]]
    assert outcome.rules == []


def workbook(folder, reference):
    book = openpyxl.Workbook()
    book.active.append(["Name", "Betrag"])
    book.active.append(["Kasse", 12.5])
    members = book.create_sheet("Mitglieder")
    members.append(["Name", "Kontoinhaber", "Bankleitzahl", "Konto-Nr.", "Mandat", "Nr", "Mandatsdatum", "Sequenz"])
    members.append(["Jörg", "Anna", 50010517, 648489890, "ja", reference, date(2013, 10, 1), "RCUR"])
    book.save(folder / "members.xlsx")
    return folder / "members.xlsx"


def test_a_workbook_with_headings_of_its_own_beside_another_table(tmp_path):
    options = "--sheet", "Mitglieder", "--column", "mandate_id=Nr", "--mandates"
    options += (saved(tmp_path, WIDE + mandate(7, "M-7"), "more.csv"),)
    outcome = convert(tmp_path, debits(c(), c(C5=7)), *options, mandates=workbook(tmp_path, 4711))
    assert (outcome.texts("MndtId"), outcome.texts("DtOfSgntr")) == (["4711", "M-7"], ["2013-10-01"] * 2)
    assert outcome.rules[-1] == "sepa.number"
    for changed in (date(2020, 1, 1), 12.1):
        refusal = convert(tmp_path, debits(), *options, mandates=workbook(tmp_path, changed), status=2)
        assert re.search("row 2, mandate_id: .*format the cell as text", refusal.result.stderr)


def test_a_wrong_choice_of_column_is_refused(tmp_path):
    for choice, reason in (("iban=Neu", "no table has a column 'Neu'"), ("amount=IBAN", "no field 'amount'")):
        assert reason in convert(tmp_path, logical(c()), "--column", choice, status=2).result.stderr


def test_a_remark_below_the_table_is_named(tmp_path):
    assert convert(tmp_path, logical(c()), ibans=f"{IBANS}\nStand: Mai\n").rules == ["sepa.ignored"]


def test_a_mandate_is_found_by_the_iban_that_a_banks_rule_gives(kontocheck, tmp_path):
    table = f"iban,mandate_id,signed,sequence\n{OWN_IBAN},M-1,2013-10-01,RCUR\n"
    assert convert(tmp_path, debits(c(**SHORT)), mandates=table).texts("MndtId") == ["M-1"]


@pytest.mark.parametrize(
    ("ibans", "reason"),
    [
        (IBANS.replace("DE12", "DE13"), "line 3, iban: 'DE13500105170648489890' has wrong check digits"),
        (IBANS.replace(OTHER_IBAN, OTHER_IBAN[:-1]), "is no IBAN"),
        (IBANS + f"50010517;0648489890;{OWN_IBAN}\n", f"line 4: the same account has the IBAN {OTHER_IBAN}"),
        (IBANS.replace(";648489890", ";6,48E+08"), "scientific notation"),
        (IBANS.replace("50010517;", ";"), "both a bank code and an account"),
        (IBANS.replace("IBAN", "Nummer"), "ibans.csv: there is no column for iban"),
        ('{"iban": 1}', "JSON"),
    ],
)
def test_a_faulty_table_of_ibans(ibans, reason, tmp_path):
    assert reason in convert(tmp_path, logical(c()), ibans=ibans, status=2).result.stderr


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("M-1", "MÜ1", "is no mandate reference"),
        ("M-1", "M" * 36, "is no mandate reference"),
        ("M-1", "1,23457E+11", "format the cell as text"),
        ("M-1", "", "both its reference and the day"),
        ("01.10.2013", "", "both its reference and the day"),
        ("01.10.2013", "01/10/2013", "ambiguous"),
        ("01.10.2013", str(date.today() + timedelta(2)), "in the future"),
        ("RCUR", "monatlich", "is none of FRST"),
        ("RCUR", "", "give --sequence"),
        ("Mandatsdatum", "Eintritt", "no column for signed"),
        ("648489890", "648489891", "no table gives a mandate"),
    ],
)
def test_a_faulty_table_of_mandates(old, new, reason, tmp_path):
    assert reason in convert(tmp_path, debits(), mandates=MANDATES.replace(old, new), status=2).result.stderr


def test_debits_need_a_right_creditor_id_and_mandates(tmp_path):
    table = "--mandates", saved(tmp_path, MANDATES, "table.csv")
    assert "--creditor-id" in convert(tmp_path, debits(), *table, status=2).result.stderr
    assert "--mandates" in convert(tmp_path, debits(), "--creditor-id", CREDITOR, status=2).result.stderr
    for wrong in ("DE97ZZZ09999999999", "DE98ZZZ9999999999", OWN_IBAN, ""):
        assert "--creditor-id: " in convert(tmp_path, debits(), *table, "--creditor-id", wrong, status=2).result.stderr
    outcome = convert(tmp_path, debits(), *table, "--creditor-id", "de98 abc 09999999999")
    assert outcome.texts("CdtrSchmeId/Id/PrvtId/Othr/Id") == ["DE98ABC09999999999"]


def test_the_option_gives_the_sequence_only_where_the_table_does_not(tmp_path):
    table = WIDE + mandate(sequence="") + mandate(7, "M-7", "FNAL")
    assert convert(tmp_path, debits(c(), c(C5=7)), "--sequence", "rcur", mandates=table).texts("SeqTp") == [
        "RCUR",
        "FNAL",
    ]


def test_an_abbuchungsauftrag_needs_its_scheme_and_each_scheme_a_file(tmp_path):
    records = debits(c(C7a=4, C12=100), c(C5=7, C12=23))
    table = WIDE + mandate(7, "M-7")
    assert "needs a new mandate" in convert(tmp_path, records, mandates=table + mandate(), status=2).result.stderr
    table += mandate(scheme="Firmenlastschrift")
    assert convert(tmp_path, records, mandates=table, status=2).rules == ["sepa.schemes"]
    core, b2b = (convert(tmp_path, records, "--scheme", scheme, mandates=table) for scheme in ("CORE", "b2b"))
    assert (core.texts("LclInstrm/Cd"), core.texts("InstdAmt")) == (["CORE"], ["0.23"])
    assert (b2b.texts("LclInstrm/Cd"), b2b.texts("InstdAmt")) == (["B2B"], ["1.00"])
    assert "2 payments, 1.23 EUR (DTAUS)\nLeft out: 1 payment, 0.23 EUR" in b2b.result.text
    assert core.texts("MsgId") != b2b.texts("MsgId")


def test_several_mandates_for_one_account_must_be_told_apart(tmp_path):
    records = debits(c(C16="BEITRAG JÖRG", C6="0000000000110"), c(C16="BEITRAG JÖRGEN", C6="0000000000120"))
    refusal = convert(tmp_path, records, mandates=WIDE + mandate() + mandate(name="M-2"), status=2)
    assert "2 mandates fit ('M-1', 'M-2')" in refusal.result.stderr
    for first, second in ({"customer": 11}, {"customer": 12}), ({"purpose": "Jörg"}, {"purpose": "jörgen"}):
        table = WIDE + mandate(**first) + mandate(name="M-2", **second)
        assert convert(tmp_path, records, mandates=table).texts("MndtId") == ["M-1", "M-2"]
    assert convert(tmp_path, records, mandates=WIDE + mandate(customer=11), status=2).rules == ["sepa.no-mandate"]


def test_a_mandate_is_for_one_account_and_a_single_one_for_one_debit(tmp_path):
    shared = convert(tmp_path, debits(c(), c(C5=7)), mandates=WIDE + mandate() + mandate(7, "m-1"), status=2)
    assert "is for another account in record 2" in shared.result.stderr
    twice = convert(tmp_path, debits(c(), c()), mandates=WIDE + mandate(sequence="OOFF"), status=2)
    assert "OOFF allows one debit" in twice.result.stderr
