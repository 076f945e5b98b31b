"""Lists as clerks keep them: headings, IBANs, names, totals, and what claims get wrong."""

import random
from decimal import Decimal

import pytest
from stdnum import iban as reference

from mediavol.media.formats.dtaus.importing import values
from mediavol.media.formats.importing import sheet
from tests.media.formats.dtaus.build import payments
from tests.media.formats.importing.books import ANNA, BERT, HEAD, book, claimed, paid, refusal
from tests.media.formats.importing.test_accounting import CLAIM, FLAGS
from tests.support import case, mediavol

IBAN = "DE89370400440532013000"
TWO = "Name;BLZ;Konto;Betrag\nA;37040044;1;1.234,50\nB;50010517;2;87,05\n"
PROBE = {"name": "ANNA PROBE", "bank_code": "37040044", "account": "0532013000"}


@pytest.mark.parametrize(
    ("name", "cents", "first", "note"),
    [
        ("totals-row.csv", [123450, 8705], {}, "line 4: this totals row agrees with the 2 rows above"),
        ("iban-column.csv", [123450], {}, ""),
        ("heading-zahlungsempfaenger.csv", [123450], {}, ""),
        ("first-and-last-name.csv", [1200], {}, ""),
        ("purpose-line-heading.csv", [123450], {"purpose": ["MIETE"]}, ""),
        ("account-with-decimals.csv", [1200], {}, ""),
        ("payments.xlsx", [123450], {}, ""),
        ("savings-key-54.csv", [123450, 8705], {"text_key": "54", "text_key_supplement": "006"}, "54006, for 2026"),
    ],
)
def test_the_cases_of_payments(name, cents, first, note, tmp_path):
    options = [*FLAGS, "--date", "2026-01-15", *["--text-key", "54"] * ("54" in name)]
    result = mediavol("dtaus", "write", case(f"clerk/{name}"), tmp_path / "out", "--medium", "file", *options, status=0)
    written = payments(tmp_path / "out")
    assert [one["amount_cents"] for one in written] == cents
    assert written[0].items() >= (PROBE | first).items()
    assert note in result.stderr and len(result.stderr.splitlines()) == bool(note)


@pytest.mark.parametrize(
    ("name", "patient", "note"),
    [
        ("claims.xlsx", "Probe", ""),
        ("claims-totals-row.csv", "Probe", "line 4: this totals row agrees"),
        ("claims-ndc-hyphens.csv", "Probe", ""),
        ("claims-curly-apostrophe.csv", "O'Probe", "line 2, field 13 (Patient Last Name): a typographic"),
        ("claims-plan-id-99.csv", "Probe", "takes 99 and 0099 for two plans"),
        ("claims-same-claim-number.csv", "Probe", "line 3, field 44 (Claim Number): line 2 has the same claim number"),
    ],
)
def test_the_cases_of_claims(name, patient, note, tmp_path):
    told = mediavol("calinx", "write", case(f"clerk/{name}"), tmp_path / "out", status=0).stderr
    first, second = (tmp_path / "out").read_text().splitlines()
    assert (first[89:104].strip(), first[149:160], first[352:360]) == (patient, "00093005801", "0114025 ")
    assert (second[294:305], second[352:360]) == ("0000002500 ", "0004210 ")
    assert note in told and len(told.splitlines()) == bool(note)


@pytest.mark.parametrize(
    "text",
    [
        f"Name des Empfängers;IBAN des Empfängers;Überweisungsbetrag\nAnna Probe;{IBAN};5",
        "Kontoinhaber/in;Konto;Betrag\nAnna Probe;iban de89 3704 0044 0532 0130 00;5",
        f"Name;BLZ/BIC;Konto/IBAN;EUR\nAnna Probe;COBADEFFXXX;{IBAN};5",
        f"Name;BLZ;Konto;IBAN;Betrag\nAnna Probe;37040044;532013000;{IBAN};5",
        "Name;BLZ;Konto;IBAN;BIC;€\nAnna Probe;37040044;532.013.000,00;;;5",
        f"Name;Vorname;IBAN;Beitrag\nProbe;Anna;{IBAN};5",
        f"Name;Vorname;IBAN;Betrag\nAnna Probe;Anna;{IBAN};5",
        f"Firma;Vorname;Nachname;IBAN;Betrag\n;Anna;Probe;{IBAN};5",
    ],
)
def test_headings_ibans_and_names(text, tmp_path):
    (payment,), told = paid(tmp_path, text)
    assert payment.items() >= (PROBE | {"amount_cents": 500}).items()
    assert told == ""


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"Vorname;Nachname;Kontoinhaber;IBAN;Betrag\nKim;Kind;Anna Probe;{IBAN};5", "taken from 'Kontoinhaber'"),
        (f"Name;Firma;IBAN;Betrag;Summe\nAnna Probe;Werk;{IBAN};5;9", "left out: 'Firma', 'Summe'"),
        (f"Name;IBAN;BIC;Betrag\nAnna Probe;{IBAN};UBSWCHZH;5", "no German BIC"),
        (f"Name;IBAN;Betrag\n;;in EUR\nAnna Probe;{IBAN};5", "line 2: this row holds no record"),
        (f"Name;IBAN;Betrag\nAnna Probe;{IBAN};5\n\nGeprüft am 15.01.2026", "line 4: this row holds no record"),
    ],
)
def test_what_is_left_out_is_told(text, note, tmp_path):
    (payment,), told = paid(tmp_path, text)
    assert payment.items() >= (PROBE | {"amount_cents": 500}).items()
    assert note in told


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"Name;IBAN;Betrag\nA;{IBAN[:-1]}1;5", "wrong check digits"),
        (f"Name;IBAN;Betrag\nA;{IBAN[:-1]};5", "20 digits after DE"),
        ("Name;Konto;Betrag\nA;AT611904300234573201;5", "reaches only German accounts"),
        (f"Name;BLZ;Konto;Betrag\nA;50010517;{IBAN};5", "but the row names others"),
        (f"Name;Konto;IBAN;Betrag\nA;7;{IBAN};5", "but the row names others"),
        ("Name;Konto;Betrag\nA;532013000;5", "bank_code: the value is missing"),
        (f"Vorname;Nachname;IBAN;Betrag\nAnna;;{IBAN};5", "name: the value is missing"),
        (f"Name;IBAN;Beitrag;Rechnungsbetrag\nA;{IBAN};5;6", "no column for amount"),
        (f"Name;IBAN;Betrag\n;;CHF\nA;{IBAN};5", "it says CHF"),
        (f"Name;IBAN;Betrag\n;;in Cent\nA;{IBAN};5", "it says Cent"),
        (TWO + "Carl;;;", "line 4, amount: the value is missing"),
        (TWO + "Summe;;;1.321,56", "it says '1.321,56', but the rows above give 1321.55"),
        (TWO + ";;;5,00", "seems to be a totals row"),
        (TWO + "Carl;;;1.321,55", "line 4, account: the value is missing"),
        ("Summe;9,00\n" + TWO, "the rows below give 1321.55"),
        ("Name;BLZ;Konto;Betrag\nA;37040044;1;5\nTotal;37040044;1;5", "may be a totals row or a record"),
    ],
)
def test_what_is_in_doubt_is_refused(text, reason, tmp_path):
    assert reason in refusal(paid, tmp_path, text)


def test_ibans_are_judged_as_stdnum_does():
    rng = random.Random(3)
    for _ in range(20):
        digits = f"{rng.randrange(10**18):018}"
        right = reference.calc_check_digits(f"DE00{digits}")
        assert values.iban(f"DE{right}{digits}") == (digits[:8], digits[8:])
        for wrong in {f"{number:02}" for number in range(100)} - {right}:
            with pytest.raises(ValueError, match="check digits"):
                values.iban(f"DE{wrong}{digits}")


def test_the_sender_may_be_given_by_iban(tmp_path):
    text = f"Name;BLZ;Konto;Betrag;IBAN Auftraggeber\nA;50010517;1;5;{IBAN}"
    (payment,), _ = paid(tmp_path, text, sender_account=None)
    assert (payment["sender_bank_code"], payment["sender_account"]) == ("37040044", "0532013000")
    assert paid(tmp_path, text, sender_account="7", sender_bank_code="10010010")[0][0]["sender_account"] == "0000000007"
    assert "is at the bank 37040044" in refusal(paid, tmp_path, text, sender_bank_code="50010517")


@pytest.mark.parametrize(
    "text",
    [
        TWO + "\n;;;1321,55 €",
        TWO + "Gesamt (2 Posten);;;1321,55",
        TWO + "Summe:;87050561;3;1321,55",
        "Gesamtbetrag;1.321,55\n\n" + TWO,
        TWO.replace("\nB", "\nZwischensumme;;;1234,50\nB") + "Zwischensumme;;;87,05\nSumme;;;1321,55",
    ],
)
def test_totals_that_agree_are_passed_over(text, tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "BATCH_CELLS", 1)
    written, told = paid(tmp_path, text)
    assert [one["amount_cents"] for one in written] == [123450, 8705]
    assert "agrees with the 2 rows" in told


def test_a_payee_may_be_called_total(tmp_path, in_process):
    written, told = paid(tmp_path, book("xlsx", [HEAD, ANNA, ["Total", *BERT[1:4]], ["", "", "", 1321.55000001]]))
    assert [one["name"] for one in written] == ["ANNA", "TOTAL"]
    assert "row 3: it is named like a totals row" in told


def test_any_heading_can_be_named(tmp_path):
    text = f"Wer;IBAN;Betrag;Netto;Betrag USD\nAnna Probe;{IBAN};9;5;7"
    (payment,), told = paid(tmp_path, text, column={"name": "wer", "Betrag": "Netto"})
    assert (payment["name"], payment["amount_cents"]) == ("ANNA PROBE", 500)
    assert "left out: 'Betrag'" in told
    for column, reason in {
        "amount=Brutto": "no column 'Brutto'",
        "amount=Betrag USD": "it says USD",
        "sum=Netto": "no field 'sum'",
        "amount=Wer": "named twice",
        "Netto": "FIELD=HEADING",
    }.items():
        assert reason in refusal(paid, tmp_path, text, column=["name=Wer", column])


def test_the_faults_of_a_logical_file_that_is_not_taken_do_not_count(tmp_path):
    text = f"logical_file;Name;IBAN;Betrag\n1;A;{IBAN};x\n2;B;{IBAN};5"
    assert [one["name"] for one in paid(tmp_path, text, logical_file=2)[0]] == ["B"]


def claims(*changes):
    rows = [{name: text.format(n) for name, text in CLAIM.items()} | one for n, one in enumerate(changes, 1)]
    return "\n".join(";".join(cells) for cells in (rows[0], *(row.values() for row in rows)))


def test_each_form_of_an_ndc_gets_its_zero_in_the_right_part(tmp_path):
    forms = {"1234-5678-90": "01234567890", "12345-678-90": "12345067890", "12345-6789-1": "12345678901"}
    assert [one["ndc"] for one in claimed(tmp_path, claims(*({"ndc": one} for one in forms)))[0]] == [*forms.values()]
    assert "fewer than 11 digits" in refusal(claimed, tmp_path, claims({"ndc": "1234-567-8"}))


def test_one_patient_may_have_several_records_under_a_claim_number(tmp_path):
    same = {"claim_number": "C1", "patient_id": "P1"}
    assert claimed(tmp_path, claims({}, same, {"claim_number": "C1", "record_indicator": "01"}))[1] == ""
    assert "line 4, field 44" in claimed(tmp_path, claims({}, same, {"claim_number": "C1"}))[1]


def test_each_row_of_claims_has_the_decimal_mark_of_its_own_money(tmp_path):
    german = {"co_pay_amount": "0,00", "net_amount_due": "1,50", "ingredient_cost": "2,00"}
    assert [Decimal(one["quantity_dispensed"]) for one in claimed(tmp_path, claims({}, german))[0]] == [30, 30000]


def test_every_amount_of_a_total_of_claims_is_compared(tmp_path):
    total = dict.fromkeys(CLAIM, "") | {"label_name": "Total", "net_amount_due": "$33.00", "days_supply": "61"}
    assert "days_supply: this seems to be a totals row" in refusal(claimed, tmp_path, claims({}, {}, total))
    (tmp_path / "in").write_text(claims({}, {}, total | {"days_supply": "60"}).replace(";ndc;", ";Drug code;"))
    told = mediavol("calinx", "write", tmp_path / "in", tmp_path / "out", "--column", "ndc=Drug code", status=0).stderr
    assert "agrees with the 2 rows" in told
