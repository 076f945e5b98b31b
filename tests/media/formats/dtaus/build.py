"""DTAUS files put together by hand from the annexes' tables, without the product's layouts."""

import mediavol as library
from tests.support import mediavol

BANK, OTHER_BANK = "37040044", "50010517"
SENDER = ("--sender-name", "Muster GmbH", "--sender-bank-code", BANK, "--sender-account", "532013000")
CREDITS = ("--kind", "GK", *SENDER, "--date", "2026-01-15")
EXTENSIONS = {"tape": "aws", "cassette": "tap", "streamer": "het", "file": "dta"}
MEDIA = ("tape", "ibm3740", "cassette", "streamer", "360k", "1200k", "720k", "1440k", "file")

_A = {"A1": "0128", "A2": "A", "A3": "GK", "A4": BANK, "A5": "0" * 8, "A6": "MUSTER GMBH".ljust(27), "A7": "150126"}
_A |= {"A8": " " * 4, "A9": "0532013000", "A10": "0" * 10, "A11a": " " * 15, "A11b": " " * 8, "A11c": " " * 24}
_A |= {"A12": "1"}
_C = {"C1": "0187", "C2": "C", "C3": "0" * 8, "C4": OTHER_BANK, "C5": "0000012345", "C6": "0" * 13, "C7a": "51"}
_C |= {"C7b": "000", "C8": " ", "C9": "0" * 11, "C10": BANK, "C11": "0532013000", "C12": "00000123456", "C13": "   "}
_C |= {"C14": "ERIKA MUSTERMANN".ljust(27), "C14b": " " * 8, "C15": "MUSTER GMBH".ljust(27), "C16": "LOHN".ljust(27)}
_C |= {"C17a": "1", "C17b": "  ", "C18": "00"}
_PACKED = {"A4": 5, "A5": 5, "A7": 4, "A9": 6, "C3": 5, "C4": 5, "C5": 6, "C7b": 2, "C9": 6, "C10": 5, "C11": 6}
_PACKED |= {"C12": 6, "C18": 2, "E4": 4, "E5": 7, "E6": 9, "E7": 9, "E8": 7}


def _filled(defaults, changes):
    """Numbers are filled with zeros, text with blanks; bytes stand as they are in a tape record."""
    record = dict(defaults)
    for name, value in changes.items():
        width = len(defaults[name])
        record[name] = (
            f"{value:0{width}d}"
            if isinstance(value, int)
            else value
            if isinstance(value, bytes)
            else value.ljust(width)
        )
    return record


def a(**changes):
    return _filled(_A, changes)


def c(*parts, **changes):
    record = _filled(_C, {"C1": 187 + 29 * len(parts), "C18": len(parts), **changes})
    return {**record, "parts": [part.ljust(29) for part in parts]}


def e(payments, **changes):
    def total(name):
        return sum(int(one[name]) for one in payments if one[name].isdigit())

    sums = {"E4": f"{len(payments):07}", "E5": "0" * 13, "E6": f"{total('C5'):017}", "E7": f"{total('C4'):017}"}
    return _filled(
        {"E1": "0128", "E2": "E", "E3": " " * 5, **sums, "E8": f"{total('C12'):013}", "E9": " " * 51}, changes
    )


def logical(*payments, header=None, **trailer):
    return [header or a(), *payments, e(payments, **trailer)]


def text(record):
    """A record of the disk layout."""
    parts = record.get("parts", [])
    joined = "".join(value for name, value in record.items() if name != "parts") + "".join(parts[:2])
    rest = "".join("".join(parts[start : start + 4]).ljust(128) for start in range(2, len(parts), 4))
    return joined.ljust(256 if "parts" in record else 128) + rest


def disk(records, codec="din66003"):
    from mediavol.media.text import codepages

    return "".join(map(text, records)).encode(codepages.lookup(codec))


def cassette(records):
    texts = ["0256" + line[4:127] + line[127].rjust(129) if line[4] != "C" else line for line in map(text, records)]
    return "".join(line + " " * (len(line) % 256) for line in texts).encode("cp273")


def packed(record, sign="c"):
    """A record of the tape layout, without its length field."""
    data = b""
    for name, value in record.items():
        if isinstance(value, bytes):
            data += value
        elif name in _PACKED:
            data += bytes.fromhex((value + sign).zfill(2 * _PACKED[name]))
        elif name in ("C6", "C7a"):
            data += bytes.fromhex(value if name == "C7a" else value[:12] + (value[12] + sign).zfill(14))
        elif name not in ("A1", "C1", "E1", "C14b"):
            data += "".join(value).ljust({"A11c": 58, "E9": 104}.get(name, 0)).encode("cp273")
    return data


def described(data, flags=b"\0\0"):
    return (len(data) + 4).to_bytes(2) + flags + data


def tape(records, sign="c"):
    return b"".join(described(packed(record, sign)) for record in records)


def saved(folder, data, name="payments.dta"):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder / name


def findings(path, **options):
    with library.open(path) as volume:
        return library.check(volume, **options).findings


def verdict(path, **options):
    """Each finding as (severity, rule without its prefix, where)."""
    return [(one.severity, one.rule.removeprefix("dtaus."), one.where) for one in findings(path, **options)]


def files(path):
    with library.open(path) as volume:
        return library.decode(volume)["logical_files"]


def payments(path):
    return [payment for file in files(path) for payment in file["payments"]]


def write(source, medium="file", *options, status=0):
    """Run `dtaus write`; gives the destination and the result."""
    destination = source.parent / f"out-{len(list(source.parent.iterdir()))}.{EXTENSIONS.get(medium, 'img')}"
    result = mediavol("dtaus", "write", source, destination, "--medium", medium, *options, status=status)
    assert destination.exists() == (status == 0)
    assert not list(source.parent.glob(".mediavol*"))
    return destination, result


def carrier(folder, medium, data, name, *, volume_id="000001", labels=None, **options):
    path = folder / f"carrier.{EXTENSIONS.get(medium, 'img')}"
    library.create(path, medium, volume_id=volume_id, labels=labels, force=True)
    return add(path, name, data, **options)


def add(path, name, data, **options):
    with library.open(path, "w") as volume:
        volume.put(name, data, **options)
    return path
