"""Credits as pain.001, and what is refused of any file."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest
from lxml import etree

import mediavol as library
from tests.media.formats.dtaus.build import MEDIA, a, add, carrier, disk, logical, payments, saved, write
from tests.media.formats.dtaus.sepa.judging import (
    DAY,
    IBANS,
    MANDATES,
    OTHER_IBAN,
    OWN_IBAN,
    c,
    convert,
    debits,
    iban_of,
    judged,
)
from tests.support import case, expected, mediavol, sample, samples_under

TODAY = date.today()


def dated(day):
    return a(A7=f"{day:%d%m%y}", A11b=f"{day:%d%m%Y}")


def leaves(root):
    paths = root.getroottree()
    return {paths.getpath(one): one.text for one in root.iter() if not len(one)}


@pytest.mark.parametrize("number", ["001", "008"])
def test_the_documents_equal_the_models_but_for_their_ids(number, tmp_path):
    given = {"C12": 1230, "C14": "JÖRG PROBE", "C15": "MUSTER"}
    if number == "001":
        outcome = convert(tmp_path, logical(c(C7a=53, C16="GEHALT", **given), header=a(A6="MUSTER")))
    else:
        outcome = convert(tmp_path, debits(c(C16="BEITRAG", **given), A6="MUSTER"), mandates=MANDATES.replace("-", ""))
    model = case(f"sepa/minimal-pain.{number}.xml").read_text().replace("2027-01-04", str(DAY))
    ours, theirs = leaves(outcome.root), leaves(etree.fromstring(model.replace("xmlns", "name")))
    differing = {path.rpartition("/")[2] for path in ours if ours[path] != theirs.get(path)}
    assert differing == {"MsgId", "CreDtTm", "PmtInfId"}
    assert [path for path in theirs if path not in ours] == [path for path in theirs if "CtgyPurp" in path]
    assert outcome.rules == []
    assert outcome.result.text.splitlines() == [
        "Read:     1 payment, 12.30 EUR (DTAUS)",
        f"Written:  1 payment, 12.30 EUR (pain.{number}.001.0{9 if number == '001' else 8}, "
        f"message id {outcome.texts('MsgId')[0]})",
    ]


def test_every_carrier_gives_the_same_order_and_message_id(tmp_path):
    source = saved(tmp_path, disk(logical(c("02FÜR MAI", C14="MÜßIG & SÖHNE"), c(C4="37040044", C5=532013000, C12=1))))
    first = convert(tmp_path, source)
    assert first.texts("Cdtr/Nm") == ["MÜßIG & SÖHNE", "ERIKA MUSTERMANN"]
    for medium in MEDIA:
        path, _ = write(source, medium)
        before, outcome = path.read_bytes(), convert(tmp_path, path)
        assert outcome.texts("MsgId") == first.texts("MsgId")
        assert sorted(outcome.texts("Ustrd")) == ["LOHN", "LOHN FÜR MAI"]
        assert path.read_bytes() == before


def test_another_order_has_another_message_id(tmp_path):
    files = [[c()], [c(), c()], [c(C12=1)], [c(C16="MAI")], [c(C14="ANNA")], [c(C15="ANNA")]]
    outcomes = [convert(tmp_path, logical(*one)) for one in files]
    outcomes += [convert(tmp_path, logical(c(), header=a(A7="160126")))]
    outcomes += [convert(tmp_path, logical(c()), day=DAY + timedelta(1))]
    assert len({outcome.texts("MsgId")[0] for outcome in outcomes}) == len(outcomes)


@pytest.mark.parametrize("name", samples_under("dtaus"))
def test_each_sample_keeps_its_sums_or_is_refused(name, tmp_path):
    path, answer = sample(name), expected(name)
    in_marks = "DEM" in name or "missing_currency" in name
    if not answer["valid"] or in_marks or not any(file["count"] for file in answer["logical_files"]):
        convert(tmp_path, path, status=2)
        return
    with library.open(path) as volume:
        files = library.decode(volume)["logical_files"]
    accounts = sorted({(one["bank_code"], one["account"]) for one in (*files, *payments(path))})
    table = "blz,konto,iban,mandat,signed,sequence,scheme\n" + "".join(
        f"{code},{number},{iban_of(code, number)},{code}{number},2013-10-01,RCUR,CORE\n" for code, number in accounts
    )
    for number, file in enumerate(answer["logical_files"], 1):
        status = 0 if file["kind"] in ("GK", "LK") else 2
        options = "--logical-file", number, "--cut-purpose"
        outcome = convert(tmp_path, path, *options, ibans=None, mandates=table, status=status)
        if status == 0:
            assert outcome.texts("GrpHdr/NbOfTxs") == [str(file["count"])]
            assert Decimal(outcome.texts("GrpHdr/CtrlSum")[0]) * 100 == file["sum_cents"]
            assert any(one.startswith(file["first_name"]) for one in outcome.texts("Nm"))


def test_random_files_keep_each_payment_with_its_sender(tmp_path):
    rng, records, wanted, table = random.Random(1), [], [], IBANS
    for number in range(12):
        given = []
        for _ in range(rng.randrange(1, 20)):
            account, cents = rng.randrange(1, 10**10), rng.choice([1, 99, 100, 10**11 - 1, rng.randrange(1, 10**7)])
            name, sender = f"A&B {rng.random()}", rng.choice(["NORD", "SÜD"])
            given.append(c(C5=account, C12=cents, C14=name, C15=sender, C6=f"0{account:011d}0"))
            wanted.append((sender, name, iban_of(50010517, account), f"{cents // 100}.{cents % 100:02d}", account))
            table += f"50010517;{account};{wanted[-1][2]}\n"
        records += logical(*given, header=a(A10=number % 3 * 4711))
    outcome = convert(tmp_path, records, ibans=table)
    paths = "../Dbtr/Nm", "Cdtr/Nm", "CdtrAcct/Id/IBAN", "Amt/InstdAmt"
    found = [
        (*map(one.findtext, paths), int(one.findtext(".//EndToEndId"))) for one in outcome.root.iter("CdtTrfTxInf")
    ]
    assert sorted(found) == sorted(wanted)
    assert {"0000004711", "0000004711-2", "0000009422"} <= set(outcome.texts("PmtInfId"))
    assert set(outcome.texts("DbtrAcct/Id/IBAN")) == {OWN_IBAN}


@pytest.mark.parametrize(
    ("key", "code"), [(51, None), (52, "RINP"), (53, "SALA"), (56, "GOVT"), (65, None), (68, None), (69, "CHAR")]
)
def test_text_keys(key, code, tmp_path):
    assert convert(tmp_path, logical(c(C7a=key))).root.findtext(".//Purp/Cd") == code


def test_savings_keep_their_year_and_a_reference_its_digits(tmp_path):
    reference = "1008454561158"
    given = c(C7a=54, C7b=6, C16="4711"), c(C7a=67, C16=reference), c("02MAI", C7a=67, C16=reference)
    outcome = convert(tmp_path, logical(*given))
    assert outcome.texts("Purp/Cd") == ["CBFF", "IVPT", "IVPT"]
    assert outcome.texts("Ustrd") == ["006/4711", f"{reference} MAI"]
    assert outcome.texts("Strd/CdtrRefInf/Ref") == [reference]


def test_lines_are_joined_by_a_blank_unless_they_are_full(tmp_path):
    full = "RECHNUNG VOM 15.01.2026 471"
    given = c("01UND SÖHNE", "021", "02", "02  MAI", "03ABTEILUNG B", C16=full), c("01SCHAFT", C14="A" * 27, C16="")
    outcome = convert(tmp_path, logical(*given))
    assert outcome.texts("Cdtr/Nm") == ["ERIKA MUSTERMANN UND SÖHNE", "A" * 27 + "SCHAFT"]
    assert outcome.texts("Dbtr/Nm") == ["MUSTER GMBH ABTEILUNG B", "MUSTER GMBH"]
    assert outcome.texts("Ustrd") == [f"{full}1 MAI"]


def test_a_long_purpose_is_cut_only_on_request(tmp_path):
    def purpose(last, line="&" * 27):
        return logical(c(*[f"02{line}"] * 4, f"02{last}", C16=line))

    assert convert(tmp_path, purpose("12345")).texts("Ustrd") == ["&" * 135 + "12345"]
    refusal = convert(tmp_path, purpose("123456"), status=2)
    assert "record 2: ERIKA MUSTERMANN: the purpose has 141 characters" in refusal.result.stderr
    cut = convert(tmp_path, purpose("123456"), "--cut-purpose")
    assert cut.texts("Ustrd") == ["&" * 135 + "12345"]
    assert "'6' was cut off [sepa.purpose-cut]" in cut.result.stderr
    padded = convert(tmp_path, purpose("123456", f"A{'1,00.':>26}"))
    assert (padded.texts("Ustrd"), padded.rules) == (["A 1,00." * 5 + "123456"], ["sepa.blanks"])


def test_the_execution_date_is_the_files_unless_it_is_past_or_missing(tmp_path):
    past = logical(c(), header=dated(TODAY - timedelta(1)))
    assert convert(tmp_path, logical(c(), header=dated(TODAY)), day=None).texts("ReqdExctnDt/Dt") == [str(TODAY)]
    assert "is past" in convert(tmp_path, past, day=None, status=2).result.stderr
    assert "no execution date" in convert(tmp_path, logical(c()), day=None, status=2).result.stderr
    assert convert(tmp_path, past, day=f"{DAY:%d.%m.%Y}").texts("ReqdExctnDt/Dt") == [str(DAY)]
    assert convert(tmp_path, past, day=TODAY - timedelta(1), status=2).rules == ["sepa.date"]
    assert "ambiguous" in convert(tmp_path, past, day="01/02/2070", status=2).result.stderr
    assert convert(tmp_path, debits(), day=TODAY, mandates=MANDATES, status=2).rules == ["sepa.date"]


@pytest.mark.parametrize(
    ("records", "reason"),
    [
        (logical(c(), E8=1), "dtaus.sum-amount"),
        (logical(c())[:-1], "dtaus.missing-trailer"),
        (logical(c(C14="<A>")), "dtaus.character"),
        (logical(c(), header=a(A3="GB")), "from a bank"),
        (logical(c(C7a=9, C7b=51), header=a(A3="LB")), "from a bank"),
        (logical(c(C7a=59, C7b=511)), "dtaus.text-key"),
        (logical(c(C17a=""), header=a(A7="150199", A12="")), "in DM"),
        (logical(c(C7b=505)), "sepa.card"),
        (debits(c(C7b=19)), "sepa.card"),
        (logical(c()) + debits(), "--logical-file"),
        (logical(c(), c(C12=1)) + logical(c(C12=1), c()), "sepa.repeated"),
        (logical(), "no payment"),
    ],
)
def test_refusals(records, reason, tmp_path):
    assert reason in convert(tmp_path, records, mandates=MANDATES, status=2).result.stderr


def test_one_logical_file_can_be_chosen(tmp_path):
    records = debits() + logical(c(C12=5))
    assert convert(tmp_path, records, "--logical-file", 2).texts("InstdAmt") == ["0.05"]
    assert "the source has 2" in convert(tmp_path, records, "--logical-file", 3, status=2).result.stderr


def test_a_copy_on_the_same_diskette_is_not_paid_twice(tmp_path):
    data = disk(logical(c()))
    convert(tmp_path, add(carrier(tmp_path, "720k", data, "DTAUS0"), "DTAUS0.TXT", data), status=2)


def test_what_has_no_place_is_named(tmp_path):
    outcome = convert(tmp_path, logical(c(C7b=888), c(C7b=888), c(C11=77)))
    assert outcome.rules == ["sepa.supplement", "sepa.sender"]
    assert outcome.texts("DbtrAcct/Id/IBAN") == [OWN_IBAN]


def test_nothing_is_overwritten_unasked_and_no_input_ever(tmp_path):
    source, table = saved(tmp_path, disk(logical(c()))), saved(tmp_path, IBANS, "ibans.csv")
    old, options = saved(tmp_path, "old", "old.xml"), ("--ibans", table, "--execution-date", DAY)
    for destination, *more in [(old,), (source, "--force"), (table, "--force"), (old, "--force", "--missing", old)]:
        before = destination.read_bytes()
        mediavol("dtaus", "sepa", source, destination, *options, *more, status=2)
        assert destination.read_bytes() == before
    mediavol("dtaus", "sepa", source, old, *options, "--force", status=0)
    assert judged(old).findtext(".//CdtrAcct/Id/IBAN") == OTHER_IBAN


def test_from_python(tmp_path):
    source, table = saved(tmp_path, disk(logical(c(), c(C12=44)))), saved(tmp_path, IBANS, "ibans.csv")
    report = library.write_sepa(source, tmp_path / "out.xml", execution_date=DAY, ibans=table)
    assert (report.format, report.read, report.written) == ("pain.001.001.09", (2, 123500), (2, 123500))
    assert (report.findings, report.message_id) == ([], judged(tmp_path / "out.xml").findtext(".//MsgId"))
    with pytest.raises(library.InvalidInputError) as raised:
        library.write_sepa(source, tmp_path / "other.xml", ibans=[table])
    assert [finding.rule for finding in raised.value.findings] == ["sepa.date"]
