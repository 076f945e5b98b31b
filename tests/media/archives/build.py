"""Unloads and transmissions put together by hand from the formats' descriptions, and archives by other writers."""

import io
import struct
import tarfile
import zipfile
from dataclasses import dataclass

import mediavol
from tests.media.tape import build as tapes

HEADS = 15
FORMATS = {"F": 0x80, "FB": 0x90, "V": 0x40, "VB": 0x50, "U": 0xC0}
STATISTICS = bytes.fromhex("01020059 0099365f 0124060f 2358 0003 0003 0000") + "HERC01  ".encode("cp037") + b"\x40\x40"


def ebcdic(text, width=0):
    return text.ljust(width).encode("cp037")


def cards(name, count):
    return [ebcdic(f"{name} LINE {number}", 80) for number in range(count)]


@dataclass
class Library:
    """`members` are in the order of the disk. Each extent has `tracks` tracks of `per_track` blocks."""

    members: dict
    recfm: str = "FB"
    lrecl: int = 80
    blksize: int = 240
    aliases: tuple = ()
    note_lists: tuple = ()
    statistics: bool = False
    tracks: int = 40
    per_track: int = 5
    per_record: int = 1

    def blocks(self, name):
        records = self.members[name]
        if self.recfm in ("F", "U"):
            return records
        if self.recfm == "FB":
            step = self.blksize // self.lrecl
            return [b"".join(records[at : at + step]) for at in range(0, len(records), step)]
        step = 2 if self.recfm == "VB" else 1
        return [tapes.variable(*records[at : at + step]) for at in range(0, len(records), step)]

    def _place(self, track):
        """Later extents lie on earlier cylinders, and none begins with its cylinder."""
        extent, within = divmod(track, self.tracks)
        return extent, *divmod((900 - 50 * extent) * HEADS + 13 + within, HEADS)

    def _block(self, index, data):
        track, number = divmod(index, self.per_track)
        return struct.pack(">BB2xHHBBH", 0, *self._place(track + 1), number + 1, 0, len(data)) + data

    def records(self):
        data, ttrs, index = [], {}, 0
        for name in self.members:
            ttrs[name], blocks = (index // self.per_track + 1) << 8 | index % self.per_track + 1, []
            if name in self.note_lists:
                data.append(b"\xe0\x77\x88\x99" + self._block(index + 1, self.blocks(name)[1])[4:])
            for index, block in enumerate([*self.blocks(name), b""], index):  # noqa: B020
                blocks.append(self._block(index, block))
            index += 1
            data += [b"".join(blocks[at : at + self.per_record]) for at in range(0, len(blocks), self.per_record)]
        extents = (index // self.per_track + 1) // self.tracks + 1
        slots = [
            struct.pack(">6x5H", *self._place(start)[1:], *self._place(start + self.tracks - 1)[1:], self.tracks)
            for start in range(0, extents * self.tracks, self.tracks)
        ]
        first = b"\0\xca\x6d\x0f\2\0" + struct.pack(">HHB", self.blksize, self.lrecl, FORMATS[self.recfm])
        first = (first.ljust(26, b"\0") + HEADS.to_bytes(2)).ljust(56, b"\0")
        second = (bytes([extents]).ljust(16, b"\0") + b"".join(slots)).ljust(276, b"\0")
        return [first, second, *self._directory(ttrs), *data]

    def _directory(self, ttrs):
        names = [(name, name, 0) for name in ttrs] + [(alias, name, 0x80) for alias, name in self.aliases]
        notes = STATISTICS * self.statistics
        entries = sorted(
            ebcdic(name, 8) + ttrs[main].to_bytes(3) + bytes([flag | len(notes) // 2]) + notes
            for name, main, flag in names
        )
        entries.append(b"\xff" * 8 + bytes(4))
        blocks = []
        for at in range(0, len(entries), 5):
            used = b"".join(entries[at : at + 5])
            content = ((len(used) + 2).to_bytes(2) + used).ljust(256, b"\0")
            blocks.append(bytes(9) + b"\x08\1\0" + entries[at : at + 5][-1][:8] + content)
        return [*blocks[:-1], blocks[-1] + bytes(12)]

    def transmitted(self, name="TEST.LIB", records=None):
        form = {"recfm": self.recfm, "lrecl": self.lrecl, "blksize": self.blksize}
        return netdata(sent(name, records or self.records(), library=True, **form))


def spanned(records, size=3000):
    """The blocks of a VS file."""
    return [
        tapes.variable((record[at : at + size], 2 * (at > 0) + (at + size < len(record))))
        for record in records
        for at in range(0, len(record), size)
    ]


def unload_file(name, blocks, **fields):
    return tapes.file(name, blocks, "V3276032756", "S", **fields)


def tape_of(files):
    """A labelled AWS image with each of these contents in undefined records."""
    blocks = {name: [data[at : at + 4000] for at in range(0, len(data), 4000)] for name, data in files.items()}
    return tapes.aws(tapes.tape(*(tapes.file(name, blocks[name], sequence=n) for n, name in enumerate(blocks, 1))))


def unit(key, *values):
    return struct.pack(">HH", key, len(values)) + b"".join(len(value).to_bytes(2) + value for value in values)


def sent(name, records, recfm="FB", lrecl=80, blksize=800, library=False):
    """A file's steps, and its records. Without a name it is a message."""

    def step(utility, organisation, code, lrecl, blksize):
        sizes = unit(0x42, lrecl.to_bytes(4)) + unit(0x30, blksize.to_bytes(4)) + unit(0x102C, (1 << 16).to_bytes(4))
        return unit(0x1028, ebcdic(utility)) + unit(0x3C, organisation) + unit(0x49, bytes([code, 0])) + sizes

    named = unit(0x02, *map(ebcdic, name.split("."))) if name else unit(0x28)
    if not library:
        return [step("INMCOPY", b"\x40\0", FORMATS[recfm], lrecl, blksize) + named], records
    own = step("IEBCOPY", b"\2\0", FORMATS[recfm], lrecl, blksize) + unit(0x0C, (20).to_bytes(4)) + named
    return [own, step("INMCOPY", b"\x40\0", 0x48, 32756, 3120)], records


def segmented(record, control=False):
    return b"".join(
        bytes([len(part) + 2, 0x80 * (at == 0) | 0x40 * (at + 253 >= len(record)) | 0x20 * control]) + part
        for at in range(0, len(record) or 1, 253)
        for part in [record[at : at + 253]]
    )


def netdata(*files):
    header = unit(0x1011, ebcdic("ORIGIN")) + unit(0x1012, ebcdic("SENDER")) + unit(0x1024, ebcdic("19991231235958"))
    out = segmented(ebcdic("INMR01") + unit(0x42, b"\x50") + header, True)
    for number, (steps, _) in enumerate(files, 1):
        out += b"".join(segmented(ebcdic("INMR02") + number.to_bytes(4) + step, True) for step in steps)
    for _, records in files:
        out += segmented(ebcdic("INMR03") + unit(0x49, b"\0\1"), True) + b"".join(map(segmented, records))
    out += segmented(ebcdic("INMR06"), True)
    return out + b"\x40" * (-len(out) % 80)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name, (1999, 12, 31, 23, 59, 58)), data, method)
    return buffer.getvalue()


def tarred(files, format=tarfile.GNU_FORMAT):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w", format=format) as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size, info.mtime = len(data), 10**9
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def opened(data, name="source", **options):
    (file := io.BytesIO(data)).name = name
    return mediavol.open(file, **{"deep": True} | options)


def contents(data, name="source", **options):
    """The sound files' bytes, the names of the damaged ones, and the findings."""
    with opened(data, name, **options) as volume:
        sound = {entry.name: volume.open(entry.name).read() for entry in volume.entries() if not entry.damaged}
        return sound, [entry.name for entry in volume.entries() if entry.damaged], volume.notices


def rules(report):
    return {(finding.file, finding.rule) for finding in report}


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]
