"""Records for the tests, from the specification's column of lengths and without any code of the package."""

import mediavol as api

# fmt: off
LENGTHS = (
    10, 10, 5, 8, 2, 2, 2, 2, 10, 18, 2, 18, 15, 12, 8, 1, 1, 15, 8, 11, 30, 2, 18, 30, 30, 8, 8, 8, 11, 4,
    2, 2, 7, 1, 1, 5, 7, 2, 8, 8, 8, 8, 4, 15, 1, 2, 18, 15, 12, 2, 18, 15, 15, 14, 1, 1, 12, 18, 81,
)
CLAIM = {
    1: "SAMPLEPLAN", 2: "0099", 3: "04001", 4: "20040608", 5: "30", 6: "00", 7: "00", 8: "00", 9: "GROUP1",
    10: "PATIENT0001", 13: "EXAMPLESON", 14: "JANEDOE", 15: "19600229", 16: "2", 17: "1", 19: "20040101",
    20: "00099123401", 21: "PLACEBO 10MG TABLET", 29: "0000030500 ", 30: "010 ", 31: "00", 33: "0001234", 34: "3",
    40: "0001000 ", 41: "0015000 ", 42: "0015550 ", 43: "HMO", 44: "99999999999999", 45: "0", 46: "01",
    47: "AB0000000", 56: "0",
}
EVERY_FIELD = {
    11: "01", 12: "OTHERID", 18: "EMPLOYER", 22: "97", 23: "PRODUCT", 24: "GENERIC", 25: "BRAND", 26: "10MG",
    27: "TAB", 28: "ORAL", 31: "01", 32: "02", 35: "Y", 36: "123", 37: "0512345", 38: "10", 39: "20040131",
    48: "DOCTOR", 49: "D", 50: "03", 51: "PCP1", 52: "PRIMARY", 53: "P", 54: "MEDGROUP", 55: "1", 56: "1",
    57: "123456789012", 59: '  =ours, "quoted"',
}
REVERSAL = {29: "0000030500-", 30: "010-", 40: "0001000-", 41: "0015000-", 42: "0015550-", 45: "1"}
# fmt: on


def record(*changes, **numbered):
    """A paid claim, with fields changed by number: ``record(REVERSAL, f44="7")``."""
    values = dict(CLAIM)
    for change in (*changes, {int(name[1:]): value for name, value in numbered.items()}):
        values |= change
    text = "".join(str(values.get(number, "")).ljust(length) for number, length in enumerate(LENGTHS, 1))
    assert len(text) == 612
    return text


def joined(*records):
    return "".join(f"{one}\r\n" for one in records).encode("latin-1")


def saved(folder, content, name="claims.txt"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def read(folder, content, **options):
    """The records, and the findings."""
    with api.open(saved(folder, content)) as volume:
        return api.decode(volume, **options)["records"], api.check(volume, **options).findings


def rules(findings):
    return [(one.severity, one.rule.removeprefix("calinx.")) for one in findings]
