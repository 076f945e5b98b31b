"""The open reels of a set, and the data sets into which their sections join."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from mediavol.media.entry import Names
from mediavol.media.findings import Finding
from mediavol.media.tape import labels
from mediavol.media.tape.blocks import Fault
from mediavol.media.tape.containers.reel import Index, Place, Reel
from mediavol.media.tape.labels.layout import SYSTEM
from mediavol.media.tape.labels.scheme import LabelledScheme, Scheme
from mediavol.media.tape.labels.sections import Contents, FileLabel, Section
from mediavol.media.tape.records.recfm import RecordFormat

_LOOK_AHEAD = 3  # a header, the data and a trailer are judged together


@dataclass
class DataSet:
    """`parts` are its sections in order, with a finding wherever something is missing or in doubt.

    `alias` is the name that the first label alone would give it.
    """

    name: str
    parts: list[Section | Finding]
    alias: str
    index: Index = field(default_factory=Index)
    _seeded: bool = False

    @property
    def sections(self) -> list[Section]:
        return [part for part in self.parts if isinstance(part, Section)]

    def place_before(self, offset: int) -> Place | None:
        """Reading fills the index. Where the payload is just the blocks, the listing's walk has done so."""
        if not self._seeded and all(one.data.exact and one.form.plain for one in self.sections):
            self.index, self._seeded, base = Index(), True, 0
            for number, part in enumerate(self.parts):
                if isinstance(part, Section):
                    for place in part.data.index.places if part.data.index else ():
                        self.index.add(place._replace(offset=base + place.offset, part=number))
                    base += part.data.size
        return self.index.before(offset)

    def damage(self) -> list[Finding]:
        """What the listing knows. Reading meets the same findings, and perhaps more."""
        found = ([part] if isinstance(part, Finding) else part.reel.errors(part.data) for part in self.parts)
        return [replace(finding, file=self.name) for findings in found for finding in findings]

    def notes(self) -> list[Finding]:
        return [replace(note, file=self.name) for section in self.sections for note in section.notes]


def join(reels: Sequence[Contents]) -> list[DataSet]:
    chains: list[list[Section]] = []
    unfinished: dict[object, list[Section]] = {}
    for contents in reels:
        for index, section in enumerate(contents.sections):
            chain = [section]
            # Later files on a reel may carry the reel's number without continuing anything.
            if (label := section.label) and (section.continued or (index == 0 and _number(section) > 1)):
                known = unfinished.setdefault((label.name, label.set_id, label.sequence), chain)
                if known is not chain and _number(section) not in map(_number, known):
                    known.append(section)
                    continue
            chains.append(chain)
    firsts = {id(contents.sections[0]) for contents in reels if contents.sections}
    names, aliases, files = Names(), Names(), []
    for number, chain in enumerate(chains, 1):
        label, numbered = chain[0].label or FileLabel(""), f"FILE{number:04d}"
        parts = list(_parts(chain, id(chain[0]) in firsts))
        files.append(DataSet(names.claim(_name(label), numbered), parts, aliases.claim(label.name, numbered)))
    return files


def _name(label: FileLabel) -> str:
    """MVS keeps a name's last 17 characters, and a dot before them would hide the file."""
    if label.name.startswith(".") and len(label.name) == LabelledScheme.name_width and label.system != SYSTEM:
        return f"_{label.name[1:]}{label.name_rest}"
    return label.name + label.name_rest


def _apply(stated: RecordFormat, section: Section) -> None:
    """Give the section the format that the user has stated, unless a label tells its records."""
    form, told = section.form, any(group and group.label.form for group in (section.header, section.trailer))
    if not told or form.letter == "U":
        ragged = form.ragged and form.blksize % (stated.lrecl or 1) == 0
        section.form = replace(stated, blksize=form.blksize, prefix=form.prefix, ragged=ragged)
    elif stated.letter != form.letter or stated.lrecl not in (0, form.lrecl):
        message = f"its label tells the records ({form.name} {form.lrecl}), so --recfm and --lrecl do not apply"
        section.notes.append(Finding("warning", "file.option-unused", message))


def _number(section: Section) -> int:
    return (section.label and section.label.section) or 1


def _parts(given: list[Section], begins_reel: bool) -> Iterator[Section | Finding]:
    chain = sorted(given, key=_number)
    expected = 1 if begins_reel or len(chain) > 1 else _number(chain[0])
    for section in chain:
        if _number(section) > expected:
            yield _missing(section, expected, _number(section) - 1, section.start)
        yield section
        yield from section.damage
        expected = _number(section) + 1
    if chain[-1].continued:
        yield _missing(chain[-1], expected, expected, chain[-1].end)
    for earlier, later in pairwise(given):
        if _number(earlier) > _number(later):
            order = ", ".join(os.path.basename(section.reel.name) for section in chain)
            message = f"the reels are out of order: this one holds section {_number(earlier)}; give them as {order}"
            yield earlier.reel.error(Fault("tape.reel-order", message), earlier.start)
            return


def _missing(section: Section, first: int, last: int, position: int) -> Finding:
    which = f"the reel with section {first} is" if first == last else f"the reels with sections {first} to {last} are"
    side = "before" if first < _number(section) else "after"
    message = f"{which} missing {side} {os.path.basename(section.reel.name)}; give all reels in order, with --next"
    return section.reel.error(Fault("tape.missing-reel", message), position)


def sequence_findings(files: Sequence[DataSet]) -> Iterator[Finding]:
    """A jump in the files' sequence numbers shows lost files, or a lost reel that held only whole ones."""
    numbered = [(file, file.sections[0]) for file in files if not file.sections[0].after_end]
    known = [(file, one, one.label.sequence) for file, one in numbered if one.label and one.label.sequence]
    for (_, _, previous), (file, section, number) in pairwise(known):
        if number != previous + 1:
            message = f"its sequence number is {number}, but the file before it has {previous}"
            yield replace(section.reel.warning("tape.sequence", message, section.start), file=file.name)


class ReelSet:
    """`reels`, `schemes` and `contents` run in parallel."""

    def __init__(self, reels: list[Reel], codepage: str | None, stated: RecordFormat | None = None) -> None:
        self._codepage, self._stated = codepage, stated
        self.reels: list[Reel] = []
        self.schemes: list[Scheme] = []
        self.contents: list[Contents] = []
        self.files: dict[str, DataSet] = {}
        self.update({}, reels)

    def reach(self, name: str) -> None:
        """Walk on along a partial reel until nothing that follows can change what is known of this file."""
        reel = self.reels[0]
        while reel.partial and reel.step:
            if (file := self.files.get(name)) and file.sections[-1].end <= reel.tape_files[-_LOOK_AHEAD].start:
                return
            reel.step *= 8
            self.update({0: reel.end.position}, [])

    def update(self, changed: dict[int, int], added: list[Reel]) -> None:
        """`changed` gives, by a reel's index, the position from which it has been written."""
        for index, position in changed.items():
            self.reels[index].scan(position)
            self.schemes[index].forget(position)
        self.reels += added
        for reel in self.reels if len(self.reels) > 1 else ():
            reel.title = os.path.basename(reel.name)
        self.schemes += [labels.recognise(reel, self._codepage) for reel in added]
        self.contents = [scheme.contents(reel) for reel, scheme in zip(self.reels, self.schemes, strict=True)]
        if self._stated:
            for section in (section for contents in self.contents for section in contents.sections):
                _apply(self._stated, section)
        self.files = {file.name: file for file in join(self.contents)}
