"""What all schemes with labels share: header, tape mark, data, tape mark, trailer, tape mark."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Finding
from mediavol.media.tape.containers.frames import Fault
from mediavol.media.tape.containers.reel import Reel, Stretch
from mediavol.media.tape.labels.scheme import Scheme, encode_label, missing_trailer
from mediavol.media.tape.labels.sections import FileLabel, Group, Section
from mediavol.media.tape.records.deblocking import split
from mediavol.media.tape.records.recfm import RecordFormat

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
    def _read_group(self, reel: Reel, stretch: Stretch) -> Group | None:
        """None if the stretch holds no labels."""

    def _group(self, reel: Reel, index: int) -> Group | None:
        if index >= len(reel.stretches) or (stretch := reel.stretches[index]).empty:
            return None
        if stretch.end not in self._groups:
            group = self._read_group(reel, stretch)
            if group and group.rest is not None:
                stretch = reel.split(index, group.rest)
            self._groups[stretch.end] = group
        return self._groups[stretch.end]

    def forget(self, position: int) -> None:
        self._groups = {end: group for end, group in self._groups.items() if end < position}

    def _vacancy(self, reel: Reel, stretch: Stretch) -> int | None:
        group = self._groups.get(stretch.end)
        return group.start if group and group.role == "vacant" else None

    def _section(self, reel: Reel, index: int) -> tuple[Section, int] | None:
        header, first = self._group(reel, index), reel.stretches[index]
        if header is None or header.role in ("eof", "eov", "vacant"):
            return None
        if first.closed:
            data, used = reel.stretches[index + 1], 2
        else:
            data, used = Stretch(first.number + 1, first.end, first.closer), 1
        trailer = self._group(reel, index + used)
        if trailer and trailer.role not in ("eof", "eov", "unreadable"):
            trailer = None
        if header.role == "unreadable":
            if not trailer or trailer.role == "unreadable":
                return None
            header = replace(header, label=trailer.label)
        last = reel.stretches[index + used] if trailer else data
        section = self._assemble(reel, header, data, trailer, last.closer.end)
        if trailer and not last.closed and not last.faults:
            section.notes.append(reel.warning("tape.no-mark", "no tape mark follows its trailer", last.end))
        return section, used + (trailer is not None)

    def _assemble(self, reel: Reel, header: Group, data: Stretch, trailer: Group | None, end: int) -> Section:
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

    def _presumed_format(self, reel: Reel, data: Stretch) -> RecordFormat:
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
