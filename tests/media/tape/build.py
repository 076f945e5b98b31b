"""Tapes put together by hand from the format descriptions, without the product's writer. None is a tape mark."""

import bz2
import struct
import zlib

import mediavol

TM = None
CONTAINERS = ["aws", "het", "simh", "e11"]
EXTENSIONS = {"aws": ".aws", "het": ".het", "simh": ".tap", "e11": ".e11", "tpc": ".tpc", "simh-be": ".tap"}


class Bad(bytes):
    """A block with SIMH's error flag."""


def aws(items, chunk=65535, compress=None):
    out, previous = bytearray(), 0
    for item in items:
        if item is TM:
            out += struct.pack("<HHBB", 0, previous, 0x40, 0)
            previous = 0
            continue
        data = {None: bytes, 1: zlib.compress, 2: bz2.compress}[compress](item)
        for start in range(0, len(data) or 1, chunk):
            part = data[start : start + chunk]
            flags = 0x80 * (start == 0) | 0x20 * (start + chunk >= len(data)) | (compress or 0)
            out += struct.pack("<HHBB", len(part), previous, flags, 0) + part
            previous = len(part)
    return bytes(out)


def simh(items, pad=b"\0", order="<"):
    def frame(item):
        word = struct.pack(f"{order}I", len(item) | isinstance(item, Bad) << 31)
        return word + item + pad * (len(item) % 2) + word

    return b"".join(bytes(4) if item is TM else frame(item) for item in items)


def tpc(items):
    return b"".join(struct.pack("<H", len(item)) + item + b"?" * (len(item) % 2) for item in (i or b"" for i in items))


def image(items, container="aws"):
    if container in ("tpc", "simh-be"):
        return tpc(items) if container == "tpc" else simh(items, b"", ">")
    if container in ("aws", "het"):
        return aws(items, compress=1 if container == "het" else None)
    return simh(items, b"\0" if container == "simh" else b"")


def items_of(path):
    """The items of a plain AWS image, or of a SIMH one."""
    data, at, items = path.read_bytes(), 0, []
    while at < len(data):
        if path.suffix == ".aws":
            length, _, flags = struct.unpack_from("<HHH", data, at)
            items.append(TM if flags == 0x40 else data[at + 6 : at + 6 + length])
            at += 6 + length
        else:
            (word,) = struct.unpack_from("<I", data, at)
            length = word & 0xFFFFFF
            items.append((Bad if word >> 31 else bytes)(data[at + 4 : at + 4 + length]) if word else TM)
            at += 8 + length + length % 2 if word else 4
    return items


def label(text, code="cp037"):
    return text.ljust(80).encode(code)


def volume_label(code="cp037", serial="TEST01", version=""):
    return label(f"VOL1{serial:6}".ljust(79) + version, code)


def file(name, blocks, form="U0000000000", attribute=" ", code="cp037", *, prefix="", **fields):
    """A file's labels and data. `form` is HDR2's positions 5 to 15, or None for no HDR2."""
    values = {"section": 1, "sequence": 1, "count": len(blocks), "end": "EOF", "expires": " 00000"} | fields

    def group(kind, count):
        first = f"{kind}1{name:17}TEST01{values['section']:04}{values['sequence']:04}       87032{values['expires']}"
        second = f"{kind}2{form}".ljust(38) + attribute.ljust(12) + prefix
        return [label(f"{first} {count:06}", code), *[label(second, code)] * bool(form)]

    return [*group("HDR", 0), TM, *blocks, TM, *group(values["end"], values["count"]), TM]


def tape(*files, code="cp037", **volume):
    return [volume_label(code, **volume), *(item for one in files for item in one), TM]


def rdw(record, flags=0):
    return struct.pack(">HH", len(record) + 4, flags) + record


def variable(*records, flags=0):
    """A block of records, each bytes or a pair of bytes and segment code."""
    return rdw(
        b"".join(rdw(one[0], one[1] << 8) if isinstance(one, tuple) else rdw(one, flags) for one in records), flags
    )


def write(folder, items, container="aws", name="tape"):
    path = folder / (name + EXTENSIONS[container])
    path.write_bytes(items if isinstance(items, bytes) else image(items, container))
    return path


def read(path, **options):
    """By name, all the records that can be saved and whether they are whole; and the rules that check finds."""
    files = {}
    with mediavol.open(path, **options) as volume:
        for entry in volume.entries():
            records, whole = [], True
            try:
                records.extend(volume.records(entry.name, salvage=True))
            except mediavol.DamagedError:
                whole = False
            assert (entry.size, entry.damaged) == (sum(map(len, records)), not whole)
            files[entry.name] = records if whole else Damaged(records)
        return files, [finding.rule for finding in mediavol.check(volume)]


class Damaged(list):
    def __eq__(self, other):
        return isinstance(other, Damaged) and list(self) == list(other)

    def __ne__(self, other):
        return not self == other


def put(path, name, data, **options):
    opening = {key: options.pop(key) for key in ("capacity", "next") if key in options}
    with mediavol.open(path, "w", **opening) as volume:
        volume.put(name, data, **options)
        return [finding.rule for finding in volume.notices]


def new(folder, container="aws", medium="tape", name="tape", **options):
    path = folder / (name + EXTENSIONS[container])
    mediavol.create(path, medium, **{"volume_id": "V001"} | options)
    return path
