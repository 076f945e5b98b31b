"""Each carrier's own rules: labels, names, blocks, and what else may be on it (Anhang x.1)."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from mediavol.media.entry import Entry
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import annexes
from mediavol.media.formats.dtaus.annexes import MOST_REELS, Annex
from mediavol.media.formats.dtaus.checking.rules import Rules
from mediavol.media.formats.dtaus.detection import detect
from mediavol.media.formats.dtaus.layout import SECTION
from mediavol.media.formats.dtaus.reading import Reader
from mediavol.media.formats.dtaus.reading.records import Records
from mediavol.media.formats.dtaus.reading.variable import LARGEST_BLOCK
from mediavol.media.formats.format import DataFile

Faults = Iterator[tuple[str, str]]
"""Each with its rule."""

_NAMES = {"tape": "DTAUS, perhaps with a dot and 11 more characters", "fat12": "DTAUS0 or DTAUS1, perhaps with .TXT"}
_RECORDINGS = ((40, 9, 512), (80, 15, 512), (80, 9, 512), (80, 18, 512))
"""Tracks, sectors to a track, and their size. One side may be written, or both (Anhang 3.1 and 4.1)."""
_ROOT_ENTRIES = 224
"""No more files fit a permitted diskette's root. It bounds the work where each file looks at all the others."""


def current(entries: Iterable[Entry]) -> list[Entry]:
    """Without the old data behind a tape's logical end, which is no part of the order."""
    return [entry for entry in entries if not entry.details.get("after_end")]


def check_carrier(file: DataFile, annex: Annex, records: Records, rules: Rules, report: Report) -> None:
    own = _OWN_RULES[file.carrier.medium]
    for rule, message in (*_common(file, annex, records, rules), *own(file, records, rules)):
        report.error(f"dtaus.{rule}", message)


def _common(file: DataFile, annex: Annex, records: Records, rules: Rules) -> Faults:
    carrier, name = file.carrier, _label(file.entry)
    if records.layout != annex.layout:
        yield "layout", f"the file has the {records.layout}, but {annex.carrier} needs the {annex.layout}"
    if annex.logical_files and rules.logical_files > annex.logical_files:
        yield (
            "logical-files",
            f"there are {rules.logical_files} logical files; {annex.carrier} takes {annex.logical_files}",
        )
    if carrier.info.get("labels") == "none":
        yield "labels", f"{annex.carrier} must have labels that name the file"
        return
    if not re.fullmatch(annex.names, name):
        right = _NAMES.get(carrier.medium, "DTAUS" if annex.layout.ebcdic else "DTAUS0 or DTAUS1")
        yield "file-name", f"the file is named {name!r}; on {annex.carrier} it must be {right}"
    if annex is annexes.DISKETTE and not re.fullmatch(r"\S{6}", carrier.volume_id or ""):
        yield "volume-number", f"the diskette's label is {carrier.volume_id or ''!r}; it must be a 6-place number"
    elif not carrier.volume_id:
        yield "volume-number", "the volume's number is blank"


def _label(entry: Entry) -> str:
    return (entry.label or entry.name).rstrip().rpartition("/")[2].upper()


def _tape(file: DataFile, records: Records, rules: Rules) -> Faults:
    recfm, info = file.entry.recfm or "U", file.carrier.info
    if records.layout.packed and not (recfm.startswith("V") or (recfm == "U" and records.lead == 8)):
        yield "record-format", f"the record format is {recfm}; a tape must have variable records with length fields"
    if (largest := _largest_block(file)) > LARGEST_BLOCK:
        yield "block-length", f"a block has {largest} bytes; the most is {LARGEST_BLOCK}"
    if (reels := info.get("reels", 1)) > MOST_REELS:
        yield "reels", f"the file takes {reels} reels; the most is {MOST_REELS}"
    if (count := len(current(file.carrier.entries))) > 1:
        yield "file-count", f"the tape holds {count} files; labels may stand only at its start and its end"


def _ibm3740(file: DataFile, records: Records, rules: Rules) -> Faults:
    if file.entry.lrecl not in (None, SECTION):
        yield "block-length", f"the records have {file.entry.lrecl} bytes instead of {SECTION}"
    yield from _only_payment_file(file)


def _diskette(file: DataFile, records: Records, rules: Rules) -> Faults:
    carrier = file.carrier
    if tuple(map(carrier.info.get, ("cylinders", "sectors_per_track", "sector_size"))) not in _RECORDINGS:
        format, formats = carrier.info.get("format") or "unusual", ", ".join(annexes.DISKETTE_FORMATS)
        yield "diskette-format", f"the diskette's format is {format}; it must be one of {formats}, or one side of one"
    if carrier.directories:
        yield "subdirectory", f"the diskette has the subdirectory {carrier.directories[0]!r}; none is permitted"
    yield from _only_payment_file(file)


def _cassette(file: DataFile, records: Records, rules: Rules) -> Faults:
    yield from _block_length(file, annexes.CASSETTE.layout.unit)
    kinds = list(rules.kinds)
    for other in islice(_other_payment_files(file), 2):
        kinds += [logical.header.kind for logical in islice(Reader(other).logical_files(), 2)]
    directions = [kind[0] for kind in kinds if kind]
    if rules.logical_files <= 2 and len(set(directions)) < len(directions):
        message = f"the logical files are {', '.join(kinds)}; a cassette takes one of credits and one of debits"
        yield "logical-files", message


def _streamer(file: DataFile, records: Records, rules: Rules) -> Faults:
    yield from _block_length(file, annexes.STREAMER.block)
    if (count := len(current(file.carrier.entries))) > 1:
        yield "file-count", f"the cassette holds {count} files; only one is permitted"
    if (count := file.carrier.info.get("reels", 1)) > 1:
        yield "reels", f"the file takes {count} cassettes; only one is permitted"


def _block_length(file: DataFile, size: int) -> Faults:
    if (largest := _largest_block(file)) not in (0, size):
        yield "block-length", f"the blocks have up to {largest} bytes instead of {size}"


def _largest_block(file: DataFile) -> int:
    """From a fresh entry: a compressed tape knows it only once the file has been read."""
    return int(file.sibling(file.entry.name).entry.details.get("largest_block") or 0)


def _only_payment_file(file: DataFile) -> Faults:
    if other := next(_other_payment_files(file), None):
        yield "file-count", f"{other.entry.name} holds payments too; a diskette may have only one such file"


def _other_payment_files(file: DataFile) -> Iterator[DataFile]:
    names = [entry.name for entry in current(file.carrier.entries[:_ROOT_ENTRIES]) if entry.name != file.entry.name]
    return (other for other in map(file.sibling, names) if detect(other.head))


_OWN_RULES: dict[str, Callable[[DataFile, Records, Rules], Faults]] = {
    "tape": _tape,
    "ibm3740": _ibm3740,
    "fat12": _diskette,
    "cassette": _cassette,
    "streamer": _streamer,
}
