"""The records of one section, out of the sectors of its extent."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from mediavol.media.chunk import Chunk
from mediavol.media.disk.ibm3740.diskette import Section
from mediavol.media.disk.ibm3740.labels import HDR1, LABEL_SECTORS
from mediavol.media.disk.sectors import Sector, flaw_runs
from mediavol.media.findings import Finding, Report, Severity

Piece = tuple[bytes, Finding | None]

DELETED, MOVED_ON, MOVED_AWAY = "D", "F", "."
"""The first character of a sector with the deleted mark: its record is gone, in the next sector, or in ERRORSET."""


class Shape(NamedTuple):
    recfm: str
    lrecl: int
    blksize: int


def shape(section: Section) -> Shape:
    """A length that makes no sense is taken as the sector's, so that no byte is dropped."""
    fields, size = section.fields, section.diskette.device.geometry.sector_size
    block = fields["block_length"] or size
    if block > size and not fields["exchange_type"]:
        block = size
    record = fields["record_length"] or block
    if fields["blocking"] == "R":
        return Shape("FBS", record, block)
    if record < block and (fields["blocking"] == "B" or block % record == 0):
        return Shape("FB", record, block)
    return Shape("F", block, block)


def control(sector: Sector) -> str | None:
    """What a sector with the deleted mark says has become of its record; "?" if nothing known."""
    if not sector.deleted or not sector.data:
        return None
    letters = (sector.data[:1].decode(code) for code in ("cp037", "latin-1"))
    return next((letter for letter in letters if letter in (DELETED, MOVED_ON, MOVED_AWAY)), "?")


def read(section: Section, file: str, notices: Report) -> list[Chunk]:
    """Whole records, in runs of one state. Warnings go to `notices`."""
    form, doubt = shape(section), doubt_about(section, file)
    if doubt and doubt.severity == "warning":
        notices.add(doubt)
        doubt = None
    blocks = _blocks(section, form, list(_sectors(section, file, notices)))
    chunks: list[Chunk] = []
    rest = b""
    for damage, run in groupby(blocks, lambda block: block[1] or doubt):
        data = rest + b"".join(block[0] for block in run)
        # A spanned record goes with the damaged one of its two runs.
        whole = len(data) - len(data) % form.lrecl
        if rest and not damage and whole:
            chunks.append(Chunk(data[: form.lrecl], form.lrecl, chunks[-1].damage))
            data, whole = data[form.lrecl :], whole - form.lrecl
        if whole or damage or not rest:
            chunks.append(Chunk(data[:whole], form.lrecl, damage))
        rest = data[whole:]
    if rest:
        chunks.append(Chunk(rest, form.lrecl, chunks[-1].damage))
    return [*chunks, Chunk(b"", form.lrecl, doubt)] if doubt else chunks


def doubt_about(section: Section, file: str) -> Finding | None:
    """What the label leaves open about where the data is."""

    def finding(severity: Severity, rule: str, message: str) -> Finding:
        return Finding(severity, f"ibm3740.{rule}", message, file, section.where)

    boe, eoe, eod = (section.text[HDR1[name].span] for name in ("boe", "eoe", "eod"))
    if section.bad:
        return finding("error", "label", "its label was read with an error")
    backwards = boe > eoe and None not in map(section.diskette.number, (section.fields["boe"], section.fields["eoe"]))
    if boe == eod or (backwards and not section.used):  # an extent that ends before it begins reserves nothing
        return None
    if not section.extent:
        return finding("error", "extent", f"its extent, {boe!r} to {eoe!r}, is not on the diskette")
    if section.used.start < section.diskette.device.geometry.sectors and section.used.stop >= LABEL_SECTORS.start:
        return finding("error", "extent", f"its extent, {boe} to {eoe}, takes in the labels of the index track")
    if not eod.strip(" 0"):
        return finding("warning", "end-of-data", "its label has no end of data, so the whole extent is read")
    if section.end != section.used.stop:
        return finding("error", "end-of-data", f"its end of data, {eod!r}, is outside its extent, {boe} to {eoe}")
    return None


def _sectors(section: Section, file: str, notices: Report) -> Iterator[Piece]:
    """The sectors that hold its records; zeros stand for one that is lost."""
    diskette = section.diskette
    device, geometry = diskette.device, diskette.device.geometry
    sectors = {number: device.sector(number) for number in section.used}
    marks = {number: control(sector) for number, sector in sectors.items()}
    for number in (number for number, mark in marks.items() if mark == "?" and not sectors[number].bad):
        message = "the sector has the deleted mark, but no known control character; it is skipped"
        notices.add(
            Finding("warning", "ibm3740.deleted-sector", message, file, diskette.place(geometry.address(number)))
        )
        marks[number] = DELETED
    kept = (number for number, mark in marks.items() if mark not in (DELETED, MOVED_ON))
    for run, finding in flaw_runs(kept, device.flaws(), geometry, file):
        damage = finding and replace(finding, where=diskette.place(geometry.address(run[0])))
        for number in run:
            if marks[number] == MOVED_AWAY:
                yield _relocated(section, number, file)
            else:
                yield sectors[number].data or bytes(geometry.sector_size), damage


def _relocated(section: Section, number: int, file: str) -> Piece:
    diskette = section.diskette
    address, places = diskette.device.geometry.address(number), diskette.relocations()
    spare = next((other.extent for other in diskette.sections if other.name == "ERRORSET"), range(0))
    moved = dict(zip(places, spare, strict=False))
    if address in moved and (data := diskette.device.sector(moved[address]).sound):
        return data, None
    message = "the record has been moved to the data set ERRORSET, but is not found there"
    return bytes(diskette.device.geometry.sector_size), Finding(
        "error", "ibm3740.relocated", message, file, diskette.place(address)
    )


def _blocks(section: Section, form: Shape, sectors: list[Piece]) -> Iterator[Piece]:
    """Each block begins on a sector. The last one of blocked records need not be full."""
    count = -(-form.blksize // section.diskette.device.geometry.sector_size)
    length = form.blksize - form.blksize % form.lrecl if form.recfm == "FB" else form.blksize
    unused = 0 if form.recfm == "F" else section.fields["unused_bytes"] or 0
    for start in range(0, len(sectors), count):
        parts = sectors[start : start + count]
        last = start + count >= len(sectors) and unused <= form.blksize
        data = b"".join(part[0] for part in parts)[: min(length, form.blksize - unused) if last else length]
        yield data, next((damage for _, damage in parts if damage), None)
