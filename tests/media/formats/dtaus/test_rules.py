"""Each rule, broken alone."""

import pytest

from mediavol.media.formats.dtaus import banks
from tests.media.formats.dtaus.build import BANK, a, c, disk, e, findings, logical, packed, saved, tape, verdict
from tests.support import mediavol

E, W = "error", "warning"
PURPOSES = [f"02ZEILE {number}" for number in range(13)]
DM = {"A7": "150199", "A12": " "}


def header(**changes):
    return logical(c(), header=a(**changes))


def payment(*parts, **changes):
    return logical(c(*parts, **changes))


def by_bank(**changes):
    return logical(c(**changes), header=a(A3="GB", A5=BANK))


BROKEN = [
    (header(A3="XK"), E, "kind", "1, field A3"),
    (header(A4="91234567"), E, "bank-code", "1, field A4"),
    (header(A4=0), E, "bank-code", "1, field A4"),
    (header(A5=BANK), W, "reserve", "1, field A5"),
    (header(A6=""), E, "name", "1, field A6"),
    (header(A7="310226"), E, "date", "1, field A7"),
    (header(A8="X"), W, "reserve", "1, field A8"),
    (header(A9=0), E, "account", "1, field A9"),
    (header(A10="12X"), E, "numeric", "1, field A10"),
    (header(A10=""), W, "optional", "1, field A10"),
    (header(A11a="NOTE"), W, "reserve", "1, field A11a"),
    (header(A11b="32012026"), E, "date", "1, field A11b"),
    (header(A11b="14012026"), E, "execution-date", "1, field A11b"),
    (header(A11b="31012026"), E, "execution-date", "1, field A11b"),
    (header(A11b=0), W, "fill", "1, field A11b"),
    (header(A12=" "), E, "currency", "1, field A12"),
    (logical(c(C17a=" "), header=a(**DM)), W, "dm", "1, field A12"),
    (payment(C4="01234567"), E, "bank-code", "2, field C4"),
    (payment(C4="90000001"), E, "bank-code", "2, field C4"),
    (payment(C4="12345678"), W, "unknown-bank", "2, field C4"),
    (payment(C5=0), E, "account", "2, field C5"),
    (payment(C6="1000000000000"), E, "customer-number", "2, field C6"),
    (by_bank(C6="1000000000000"), W, "customer-number", "2, field C6"),
    (payment(C6="0000000000001"), W, "reserve", "2, field C6b"),
    (payment(C7a=55), E, "text-key", "2, field C7a"),
    (payment(C7a=59, C7b=511), E, "text-key", "2, field C7a"),
    (payment(C7a=5), E, "mixed-kinds", "2, field C7a"),
    (header(A3="LK"), E, "mixed-kinds", "2, field C7a"),
    (payment(C7a=54, C7b=0), W, "text-key-supplement", "2, field C7b"),
    (payment(C7b=123), W, "text-key-supplement", "2, field C7b"),
    (by_bank(C7a=59, C7b=519), W, "text-key-supplement", "2, field C7b"),
    (payment(C7a=68), W, "bank-text-key", "2, field C7a"),
    (by_bank(C7a=67, C16="1008454561157"), E, "check-digit", "2, field C16"),
    (by_bank(C7a=67, C16="100845456115"), E, "check-digit", "2, field C16"),
    (payment(C8="X"), W, "reserve", "2, field C8"),
    (payment(C9=5), W, "reserve", "2, field C9"),
    (payment(C10="91234567"), E, "bank-code", "2, field C10"),
    (payment(C11=0), E, "account", "2, field C11"),
    (payment(C12=0), E, "amount", "2, field C12"),
    (payment(C14=""), E, "name", "2, field C14"),
    (payment(C14=" MUSTERMANN"), W, "alignment", "2, field C14"),
    (payment(C14="Mustermann"), E, "character", "2, field C14"),
    (payment(C14="MUSTERMANN".ljust(27, "\0")), W, "fill", "2, field C14"),
    (payment(C15=""), E, "name", "2, field C15"),
    (payment(C16="NR. (7)"), E, "character", "2, field C16"),
    (payment(C16="EINS\nZWEI"), E, "character", "2, field C16"),
    (payment(C17a=" "), E, "currency", "2, field C17a"),
    (payment(C17b="XX"), W, "reserve", "2, field C17b"),
    (payment(C18=16), E, "extension-count", "2, field C18"),
    (payment("04TEXT"), E, "extension-type", "2, field C19"),
    (payment("02TEXT", "01NAME"), E, "extension-order", "2, field C21"),
    (payment("01NAME", "01NAME"), E, "extension-repeat", "2, field C21"),
    (payment(*PURPOSES, "02MEHR"), E, "extension-repeat", "2, field C48"),
    (payment("02A", "03NAME", "03NAME"), E, "extension-repeat", "2, field C24"),
    (payment(*PURPOSES[:4], "02klein"), E, "character", "2, field C29"),
    (logical(c(), E4=2), E, "count", "3, field E4"),
    (logical(c(), E5=7), W, "sum-dm-amount", "3, field E5"),
    (logical(c(), E6=12346), E, "sum-accounts", "3, field E6"),
    (logical(c(), E7=1), E, "sum-bank-codes", "3, field E7"),
    (logical(c(), E8=123457), E, "sum-amount", "3, field E8"),
    (logical(c(), E9="NOTE"), W, "reserve", "3, field E9"),
    (logical(c())[1:], E, "missing-header", "1"),
    (logical(c())[:-1], E, "missing-trailer", "2"),
    (logical(c())[:-1] + logical(c()), E, "missing-trailer", "3"),
]
ON_DISK = [
    (header(A1=127), E, "length", "1, field A1"),
    (header(A7="15.1.6"), E, "numeric", "1, field A7"),
    (payment(C1=188), E, "length", "2, field C1"),
    (payment(C1=622), E, "length", "2, field C1"),
    (payment(*PURPOSES[:3], C1=187), E, "length", "2, field C1"),
    (payment(C1="01X7"), E, "numeric", "2, field C1"),
    (payment(C3=""), W, "optional", "2, field C3"),
    (payment(C12="12,34"), E, "numeric", "2, field C12"),
    (payment(C14b="MEHR"), E, "stray-data", "2, field C14b"),
    (payment("02VERSTECKT", C1=187, C18=0), E, "stray-data", "2, field C19"),
    (payment("00", C1=187, C18=0), W, "fill", "2, field C19"),
    (logical(c(), E1=129), E, "length", "3, field E1"),
]
ON_TAPE = [
    (payment(C11=bytes.fromhex("00532013000d")), E, "sign", "2, field C11"),
    (payment(C11=bytes.fromhex("00532013000f")), W, "sign-f", "2, field C11"),
    (payment(C11=bytes.fromhex("0053201a000c")), E, "numeric", "2, field C11"),
    (payment(C11=bytes.fromhex("10532013000c")), E, "numeric", "2, field C11"),
    (payment("02TEXT", C18=0), E, "length", "2, field C1"),
    (payment(C18=1), E, "length", "2, field C1"),
]
CASES = [(disk, *case) for case in BROKEN + ON_DISK] + [(tape, *case) for case in BROKEN + ON_TAPE]


@pytest.mark.parametrize(
    ("layout", "records", "severity", "rule", "where"),
    CASES,
    ids=[f"{layout.__name__}-{rule}-{where.split()[-1]}" for layout, _, _, rule, where in CASES],
)
def test_one_fault_gives_one_finding(layout, records, severity, rule, where, tmp_path):
    assert verdict(saved(tmp_path, layout(records))) == [(severity, rule, f"record {where}")]


@pytest.mark.parametrize("layout", [disk, tape])
@pytest.mark.parametrize(
    "records",
    [
        logical(),
        header(A11b="15012026"),
        header(A11b="30012026"),
        payment("01NAME", *PURPOSES, "03NAME", C14="ÄÖÜß .,&-/+*$%"),
        logical(c(C7a=54, C7b=1), c(C7a=54, C7b=101), header=a(A7="151101")),  # the example of Anhang 1.2
        logical(c(C7a=54, C7b=5), c(C7a=54, C7b=206), c(C7a=54, C7b=7)),
        logical(c(C7a=54, C7b=9), c(C7a=54, C7b=0), header=a(A7="150120")),
        payment(C7a=52),
        payment(C7b=888),
        logical(c(C7a=5, C7b=19), c(C7a=4), header=a(A3="LK")),
        logical(c(C7a=9, C7b=55), header=a(A3="LB", A4=0, A5=BANK, A9=0)),
        by_bank(C7a=67, C16="1008454561158 RECHNUNG"),
        by_bank(C7a=59, C7b=512, C8="X", C9=241458),
        logical(c(C5=2), c(C5=1)),
    ],
)
def test_what_the_annexes_allow_has_no_finding(layout, records, tmp_path):
    assert verdict(saved(tmp_path, layout(records))) == []


def test_a_dm_file_with_its_amounts_in_c9_is_summed_in_e5(tmp_path):
    given = c(C9=500, C12=0, C17a=" ")
    dm = (W, "dm", "record 1, field A12")
    assert verdict(saved(tmp_path, disk(logical(given, header=a(**DM), E5=500)))) == [dm]
    wrong = (E, "sum-dm-amount", "record 3, field E5")
    assert verdict(saved(tmp_path, disk(logical(given, header=a(**DM))))) == [dm, wrong]
    euro = (E, "currency", "record 2, field C17a")
    assert verdict(saved(tmp_path, disk(logical(c(), header=a(**DM))))) == [dm, euro]


def test_e5_on_tape_may_lack_its_sign(tmp_path):
    assert verdict(saved(tmp_path, tape(logical(c(), E5=bytes(7))))) == []
    assert len(packed(e([]))) == 146


def test_all_findings_are_given_with_their_values(tmp_path):
    found = findings(saved(tmp_path, disk(logical(c(C4="91234567", C14="Klein"), c(C7a=77), E8=42))))
    assert [value in one.message for one, value in zip(found, ["'Klein'", "91234567", "77", "42"], strict=True)] == [
        True
    ] * 4


def entry(code, change="U", width=168):
    return f"{code}1{'Münchner Musterbank':149}{change}0{'0' * 14}"[:width] + "\r\n"


@pytest.mark.parametrize("width", [168, 174])
def test_with_the_bundesbanks_file_a_missing_or_deleted_code_is_an_error(width, tmp_path):
    codes = saved(tmp_path, (entry("12345678", width=width) + entry("22222222", "D", width)).encode("latin-1"), "blz")
    path = saved(tmp_path, disk(logical(c(C4="12345678"), c(C4="22222222"), c())))
    assert verdict(path, bank_codes=codes) == [(E, "unknown-bank", f"record {number}, field C4") for number in (3, 4)]


@pytest.mark.parametrize("content", [b"", b"Name;BLZ\n", None])
def test_a_wrong_bank_code_file_is_refused(content, tmp_path):
    codes = tmp_path / "blz" if content is None else saved(tmp_path, content, "blz")
    result = mediavol("check", saved(tmp_path, disk(logical(c()))), "--bank-codes", codes, status=2)
    assert str(codes) in result.stderr


def test_the_built_in_directory_is_that_of_schwifty():
    from schwifty import BIC

    names = banks.directory().names
    assert len(names) > 3000
    assert all(BIC.candidates_from_bank_code("DE", str(code)) for code in list(names)[::100])
