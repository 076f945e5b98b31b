"""How files are laid out between tape marks.

`Scheme` is a tape without labels. `LabelledScheme` adds what all labels share: header, data and trailer, each ending
in a tape mark.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from mediavol.media.entry import Names
from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Finding
from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload
from mediavol.media.tape.blocks import Fault, Item, Mark
from mediavol.media.tape.containers.frames import GAP, Frame
from mediavol.media.tape.containers.reel import Reel, TapeFile
from mediavol.media.tape.labels.sections import Contents, FileLabel, Group, Section
from mediavol.media.tape.records import recfm
from mediavol.media.tape.records.deblocking import split
from mediavol.media.tape.records.recfm import RecordFormat
from mediavol.media.text import codepages

TM = Mark.TAPE_MARK


def is_ebcdic(codepage: str) -> bool:
    return "0".encode(codepage) == b"\xf0"


def label_codepage(usual: str, asked: str | None) -> str:
    """The code page that was asked for, if it is of the same family as the labels."""
    name = codepages.lookup(asked) if asked else usual
    return name if "0".encode(name) == "0".encode(usual) else usual


def encode_label(text: str, codepage: str) -> bytes:
    data = codepages.encode(text, codepage, "label")
    if len(data) != len(text) or not text.isprintable():
        raise InvalidInputError("a label takes only printable characters of one byte each", where="label")
    return data


class Scheme:
    medium = "tape"
    labels = "none"
    name_width = 0
    """The characters that a label has for a file's name; 0 where files are only numbered."""
    volume_id_width = 6
    multi_volume = False

    def __init__(self, codepage: str = "cp037", volume_id: str | None = None, owner: str | None = None) -> None:
        self.codepage = codepage
        self.volume_id = volume_id
        self.owner = owner

    # Reading

    def contents(self, reel: Reel) -> Contents:
        contents, end, index = Contents(findings=list(reel.findings)), None, 0
        reel.logical_end, unframed = None, list[tuple[Frame, int]]()
        while index < len(reel.tape_files):
            tape_file, used = reel.tape_files[index], 1
            found = self._section(reel, index) if not tape_file.empty else None
            if end is None and (vacancy := self._vacancy(reel, tape_file)) is not None:
                end = vacancy
                contents.findings += reel.errors(tape_file)
            elif found and (end is None or _is_whole(found[0])):
                section, used = replace(found[0], after_end=end is not None), found[1]
                contents.sections.append(section)
                end = section.end if end is None and section.continued else end
            elif tape_file.blocks:
                contents.sections.append(_numbered(reel, tape_file, end is not None))
                unframed += tape_file.faults[:1] * (contents.sections[-1].data is not tape_file)
            elif tape_file.faults:
                unframed += tape_file.faults
            elif end is None and contents.sections and tape_file.closed:
                end = tape_file.start
            index += used
        reel.logical_end = end
        contents.findings += [reel.error(frame.fault, frame.position, at) for frame, at in unframed if frame.fault]
        contents.findings += _frame_findings(reel)
        contents.end, contents.marks = (end, 0) if end is not None else _open_end(reel, contents)
        return contents

    def _section(self, reel: Reel, index: int) -> tuple[Section, int] | None:
        """The labelled section that begins with this tape file, and the number of tape files that it takes."""
        return None

    def _vacancy(self, reel: Reel, tape_file: TapeFile) -> int | None:
        """Where the first file goes, if the tape file marks the volume as empty."""
        return None

    def forget(self, position: int) -> None:
        """The image has changed from here on."""

    # Writing

    def volume_labels(self) -> list[Item]:
        return []

    def vacant(self) -> list[Item]:
        """What follows the volume labels on an empty volume."""
        return [TM, TM]

    def header(self, label: FileLabel) -> list[Item]:
        return []

    def trailer(self, label: FileLabel, continued: bool) -> list[Item]:
        """All that follows the data, up to the end of the recording."""
        return [TM, TM]

    def record_format(self, options: PutOptions, payload: Payload) -> RecordFormat:
        return recfm.choose(options, "FB" if options.lrecl else "U")

    def fill(self, block: bytes) -> bytes:
        """The last block as the medium needs it."""
        return block

    def check_name(self, name: str) -> None:
        """Raise unless a listing could give the name back as it is."""
        if Names().claim(name, "?") != name:
            raise InvalidInputError(
                f"{name!r} cannot be a file's name on a {self.medium}",
                hint="Give a --name without slashes, control characters or outer blanks.",
            )

    def following(self, volume_id: str) -> "Scheme":
        """The scheme of a further reel."""
        raise NotImplementedError


def _numbered(reel: Reel, tape_file: TapeFile, after_end: bool) -> Section:
    """Stale data mostly begins inside an old block, whose rest is no part of the file."""
    data = tape_file
    if after_end and data.faults and (first := data.faults[0][0]).kind is GAP and first.position == data.start:
        data = reel.within(tape_file, first.end, tape_file.end)
    return Section(reel, tape_file.start, tape_file.closer.end, data, RecordFormat(), after_end=after_end)


def _is_whole(section: Section) -> bool:
    """Behind the logical end, labels may be left from any earlier use; they count only if all agrees."""
    sound = not section.damage and all(note.severity == "warning" for note in section.notes)
    return sound and not section.continued and section.label is not None and (section.label.section or 1) == 1


def _frame_findings(reel: Reel) -> list[Finding]:
    closers = [tape_file.closer for tape_file in reel.tape_files]
    findings = [reel.error(closer.fault, closer.position) for closer in closers if closer.fault]
    if reel.end.size:
        message = f"{reel.end.size} bytes follow the end-of-medium marker, and are not read"
        findings.append(reel.warning("tape.after-end", message, reel.end.position))
    return findings


def _open_end(reel: Reel, contents: Contents) -> tuple[int, int]:
    """Where to go on with a recording that lacks its closing tape mark, and how many marks that takes."""
    last = reel.tape_files[-1]
    if not contents.sections:
        return 0, 0
    cut = [frame.position for frame, _ in last.faults if frame.end == last.end]
    end, section = cut[0] if cut else last.end, contents.sections[-1]
    owed = int(end > last.start)
    if section.header and not section.trailer and section.data.start >= end:  # not even its data has begun
        owed += 1
    return end, owed


def missing_trailer(reel: Reel, data: TapeFile) -> Finding:
    message = "the file has no trailer label, so it may not be whole"
    return reel.error(Fault("tape.no-trailer", message), data.end)


_IDENTITY = {"name": "file name", "set_id": "file set", "section": "section number", "sequence": "sequence number"}
_DATES = {"created": "creation date", "expires": "expiry date"}
_FORM = {"name": "record format", "lrecl": "record length", "blksize": "block length"}


class LabelledScheme(Scheme, ABC):
    name_width = 17
    multi_volume = True
    count_modulus = 10**6

    def __init__(self, codepage: str, volume_id: str | None = None, owner: str | None = None) -> None:
        super().__init__(codepage, volume_id, owner)
        self._groups: dict[int, Group | None] = {}

    @abstractmethod
    def _read_group(self, reel: Reel, tape_file: TapeFile) -> Group | None:
        """None if the tape file holds no labels."""

    def _group(self, reel: Reel, index: int) -> Group | None:
        if index >= len(reel.tape_files) or (tape_file := reel.tape_files[index]).empty:
            return None
        if tape_file.end not in self._groups:
            group = self._read_group(reel, tape_file)
            if group and group.rest is not None:
                tape_file = reel.split(index, group.rest)
            self._groups[tape_file.end] = group
        return self._groups[tape_file.end]

    def forget(self, position: int) -> None:
        self._groups = {end: group for end, group in self._groups.items() if end < position}

    def _vacancy(self, reel: Reel, tape_file: TapeFile) -> int | None:
        group = self._groups.get(tape_file.end)
        return group.start if group and group.role == "vacant" else None

    def _section(self, reel: Reel, index: int) -> tuple[Section, int] | None:
        header, first = self._group(reel, index), reel.tape_files[index]
        if header is None or header.role in ("eof", "eov", "vacant"):
            return None
        if first.closed:
            data, used = reel.tape_files[index + 1], 2
        else:
            data, used = TapeFile(first.number + 1, first.end, first.closer), 1
        trailer = self._group(reel, index + used)
        if trailer and trailer.role not in ("eof", "eov", "unreadable"):
            trailer = None
        if header.role == "unreadable":
            if not trailer or trailer.role == "unreadable":
                return None
            header = replace(header, label=trailer.label)
        last = reel.tape_files[index + used] if trailer else data
        section = self._assemble(reel, header, data, trailer, last.closer.end)
        return section, used + (trailer is not None)

    def _assemble(self, reel: Reel, header: Group, data: TapeFile, trailer: Group | None, end: int) -> Section:
        notes = header.findings + (trailer.findings if trailer else [])
        trailer = trailer if trailer and trailer.role != "unreadable" else None
        form = header.label.form or (trailer and trailer.label.form) or self._presumed_format(reel, data)
        section = Section(reel, header.start, end, data, form, header, trailer, notes=notes)
        if trailer is None:
            section.damage.append(missing_trailer(reel, data))
            return section
        for finding in _differences(header.label, trailer.label, reel.where(trailer.start)):
            (section.damage if finding.severity == "error" else section.notes).append(finding)
        if (count := trailer.label.blocks) is not None and not self._counts(count, data.blocks):
            message = f"the trailer label counts {count} blocks, but there are {data.blocks}"
            section.damage.append(reel.error(Fault("tape.block-count", message), trailer.start))
        return section

    def _counts(self, count: int, blocks: int) -> bool:
        return count in (blocks, blocks % self.count_modulus)

    def _presumed_format(self, reel: Reel, data: TapeFile) -> RecordFormat:
        """Without HDR2: variable if the first blocks are that to the byte, else undefined."""
        form = RecordFormat("V", blocked=True)
        blocks = [block for _, block, sound in islice(reel.labels(data.start, data.end), 8) if sound]
        splits = [split(block, form) for block in blocks if int.from_bytes(block[:2]) == len(block) > 4]
        if not blocks or len(splits) < len(blocks) or any(one.fault for one in splits):
            return RecordFormat()
        return replace(form, spanned=any(one.segments for one in splits))

    def check_name(self, name: str) -> None:
        if len(name) > self.name_width:
            raise InvalidInputError(
                f"the name {name!r} has {len(name)} characters, but the label takes {self.name_width}",
                hint="Give a shorter --name.",
            )
        super().check_name(name)
        encode_label(name, self.codepage)

    def following(self, volume_id: str) -> Scheme:
        from copy import copy

        scheme = copy(self)
        scheme.volume_id, scheme._groups = volume_id, {}
        return scheme


def _differences(header: FileLabel, trailer: FileLabel, where: str) -> Iterator[Finding]:
    """A trailer that describes another file is an error. Writers do revise the other fields, or leave some blank."""
    fixed = header.form is not None and header.form.letter == "F"
    forms = _FORM if header.form and trailer.form else {}
    for titles, first, second in ((_IDENTITY | _DATES, header, trailer), (forms, header.form, trailer.form)):
        for field, title in titles.items():
            if (old := getattr(first, field)) != (new := getattr(second, field)):
                message = f"the {title} is {old or 'blank'} in the header, but {new or 'blank'} in the trailer"
                decisive = title in _IDENTITY.values() or title == _FORM["name"] or (field == "lrecl" and fixed)
                grave = decisive and old and new
                yield Finding("error" if grave else "warning", "tape.label-mismatch", message, where=where)
