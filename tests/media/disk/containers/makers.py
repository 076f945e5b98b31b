"""TD0 and HFE images for the tests, written from the formats' descriptions and sharing no code with the readers."""

import struct
from binascii import crc_hqx
from functools import cache

CRC_ERROR, DELETED, SKIPPED, NO_DATA, NO_ID = 0x02, 0x04, 0x10, 0x20, 0x40


def tracks_of(data, heads=2, count=9, size=512):
    """By (cylinder, head), the sectors as [number, data, Teledisk's flags]."""
    sectors = [data[at : at + size] for at in range(0, len(data), size)]
    return {
        divmod(track, heads): [[n + 1, sector, 0] for n, sector in enumerate(sectors[track * count :][:count])]
        for track in range(len(sectors) // count)
    }


def _code(data):
    return len(data).bit_length() - 8


@cache
def _remainder(top):
    for _ in range(8):
        top = top << 1 ^ (0x1A097 if top & 0x8000 else 0)
    return top


@cache
def td0_crc(data):
    crc = 0
    for byte in data:
        crc = _remainder(crc & 0xFF00 ^ byte << 8) ^ (crc & 0xFF) << 8
    return crc


def td0_header(signature=b"TD", version=21, rate=0, comment=False):
    head = signature + bytes([0, 7, version, rate, 1, 0x80 * comment, 0, 2])
    return head + struct.pack("<H", td0_crc(head))


def td0_track(cylinder, head, sectors):
    parts = [start := bytes([len(sectors), cylinder, head]), bytes([td0_crc(start) & 0xFF])]
    for number, data, flags in sectors:
        parts.append(bytes([cylinder, head & 1, number, _code(data), flags, td0_crc(data) & 0xFF]))
        if not flags & (SKIPPED | NO_DATA):
            block = _td0_block(data)
            parts.append(struct.pack("<H", len(block)) + block)
    return b"".join(parts)


def _td0_block(data):
    if data == data[:2] * (len(data) // 2):
        return b"\1" + struct.pack("<H", len(data) // 2) + data[:2]
    if data[-4:-2] != data[-2:]:
        return b"\0" + data
    pieces = (data[at : at + 64] for at in range(0, len(data), 64))
    return b"\2" + b"".join(b"\1\x20" + it[:2] if it == it[:2] * 32 else b"\0\x40" + it for it in pieces)


def td0(tracks, *, packed=False, comment=b"", rate=0):
    body = b"".join(td0_track(*place, sectors) for place, sectors in tracks.items()) + b"\xff\0\0\0"
    if comment:
        text = struct.pack("<H6B", len(comment), 91, 1, 3, 4, 5, 6) + comment
        body = struct.pack("<H", td0_crc(text)) + text + body
    return td0_header(b"td" if packed else b"TD", rate=rate, comment=bool(comment)) + (pack(body) if packed else body)


class _Node:
    def __init__(self, weight, children=()):
        self.weight, self.children, self.place, self.parent = weight, children, None, None
        for child in children:
            child.parent = self


class Packer:
    """LZHUF's adaptive code as a tree of objects. `row` has them by rising weight."""

    def __init__(self):
        self.leaves = [_Node(1) for _ in range(314)]
        self.bits, self.rebuilt = [], 0
        self._grow(list(self.leaves))

    def _grow(self, row):
        for pair in range(313):
            children = row[2 * pair : 2 * pair + 2]
            parent, at = _Node(sum(child.weight for child in children), children), len(row)
            while row[at - 1].weight > parent.weight:
                at -= 1
            row.insert(at, parent)
        for place, node in enumerate(row):
            node.place = place
        self.row = row

    def symbol(self, value):
        path, node = [], self.leaves[value]
        while node.parent:
            path.append("01"[node.place % 2])
            node = node.parent
        self.bits += reversed(path)
        if node.weight == 32768:
            leaves, self.rebuilt = [each for each in self.row if not each.children], self.rebuilt + 1
            for leaf in leaves:
                leaf.weight = -(-leaf.weight // 2)
            self._grow(leaves)
        node, row = self.leaves[value], self.row
        while node:
            node.weight += 1
            last = node.place
            while last < 626 and row[last + 1].weight < node.weight:
                last += 1
            other = row[last]
            row[node.place], row[last] = other, node
            node.place, node.parent, other.place, other.parent = other.place, other.parent, node.place, node.parent
            node = node.parent

    def literals(self, data):
        for byte in data:
            self.symbol(byte)

    def copy(self, length, distance):
        self.symbol(length + 253)
        self.bits.append(f"{_distance_codes()[(distance - 1) // 64]}{(distance - 1) % 64:06b}")

    def result(self):
        bits = "".join(self.bits) + "0" * 32
        return int(bits[: len(bits) // 8 * 8], 2).to_bytes(len(bits) // 8)


@cache
def _distance_codes():
    codes, code = [], 0
    for length, count in zip(range(3, 9), (1, 3, 8, 12, 24, 16), strict=True):
        codes += [f"{code + index:0{length}b}" for index in range(count)]
        code = (code + count) * 2
    return codes


def pack(data, packer=None):
    packer, text, at = packer or Packer(), b" " * 4096 + data, 4096
    while at < len(text):
        start, length = text.rfind(text[at : at + 3], at - 4036, at + 2), 0
        while start >= 0 and length < 60 and at + length < len(text) and text[start + length] == text[at + length]:
            length += 1
        if length >= 3:
            packer.copy(length, at - start)
        else:
            packer.symbol(text[at])
        at += length if length >= 3 else 1
    return packer.result()


def field(mark, content, fm, spoil=False):
    crc = crc_hqx((b"" if fm else b"\xa1\xa1\xa1") + bytes([mark]) + content, 0xFFFF) ^ spoil
    if fm:
        marked = "".join(map("".join, zip("11000111", f"{mark:08b}", strict=True)))
        return cells(bytes(6), fm) + marked + cells(content + crc.to_bytes(2), fm)
    return cells(bytes(12), fm) + "0100010010001001" * 3 + cells(bytes([mark]) + content + crc.to_bytes(2), fm, 1)


def cells(data, fm, before=0):
    """In MFM a clock stands between two zeros; in FM before every bit."""
    count, value = 8 * len(data), int.from_bytes(data)
    clocks = (1 << count) - 1 & (-1 if fm else ~(value | value >> 1 | before << count - 1))
    text = bytearray(2 * count)
    text[::2], text[1::2] = f"{clocks:0{count}b}".encode(), f"{value:0{count}b}".encode()
    return text.decode()


def track_cells(cylinder, head, sectors, fm=False):
    gap = b"\xff" if fm else b"\x4e"
    parts = [cells(gap * 30, fm)]
    for number, data, flags in sectors:
        parts.append(field(0xFE, bytes([cylinder, head, number, _code(data)]), fm, bool(flags & NO_ID)))
        parts += [cells(gap * (11 if fm else 22), fm), "0" * (number % 3)]  # a write begins at any cell
        written = field(0xF8 if flags & DELETED else 0xFB, data, fm, bool(flags & CRC_ERROR))
        parts += ["0" * len(written) if flags & NO_DATA else written, cells(gap * 27, fm)]
    return "".join(parts)


def hfe(tracks, *, fm=False, version=1, change=lambda cells: cells):
    """`change` alters each track's cells."""
    sides = {}
    for place, sectors in tracks.items():
        text = change(track_cells(*place, sectors, fm))
        sides[place] = hfe_bytes("0" + "0".join(text) if fm else text, version)
    return hfe_of(sides, version, 500 if fm else 250)


def hfe_bytes(text, version):
    if version == 3:  # a rate, the index, a byte of which three cells are dropped, and no-ops here and there
        pieces = (text[at : at + 800] for at in range(5, len(text), 800))
        text = f"{0xF248F1F303:040b}000{text[:5]}" + f"{0xF0:08b}".join(pieces)
    text = text.ljust(-(-len(text) // 8) * 8, "0")
    return int(text[::-1], 2).to_bytes(len(text) // 8, "little")


def hfe_of(sides, version=1, rate=250):
    cylinders, heads = (1 + max(place[part] for place in sides) for part in range(2))
    table, blocks = b"", []
    for cylinder in range(cylinders):
        both = [sides.get((cylinder, head), b"") for head in range(2)]
        table += struct.pack("<HH", 3 + len(blocks), 2 * (length := max(map(len, both))))
        blocks += (b"".join(side[at : at + 256].ljust(256, b"\0") for side in both) for at in range(0, length, 256))
    signature = b"HXCHFEV3" if version == 3 else b"HXCPICFE"
    header = struct.pack("<8sBBBBHHBBH", signature, 0, cylinders, heads, 0xFF, rate, 0, 7, 1, 1)
    return header.ljust(512, b"\xff") + table.ljust(1024, b"\xff") + b"".join(blocks)
