"""The data sets of a set of diskettes: each label's section, joined with its continuations."""

from collections.abc import Iterator
from typing import NamedTuple

from mediavol.media.chunk import Chunk
from mediavol.media.disk.ibm3740 import records
from mediavol.media.disk.ibm3740.diskette import Diskette, Section
from mediavol.media.disk.ibm3740.labels import HDR1
from mediavol.media.entry import Entry, Names
from mediavol.media.findings import Finding, Report

CONTINUED, LAST = "C", "L"


class DataSet(NamedTuple):
    name: str
    sections: list[Section]
    chunks: list[Chunk]

    def entry(self) -> Entry:
        first = self.sections[0]
        form, size = records.shape(first), sum(len(chunk.data) for chunk in self.chunks)
        created, expires = first.fields["created"], first.fields["expires"]
        details = {
            "label_sector": first.address.sector,
            "label_code": first.code.family,
            "records": -(-size // form.lrecl),
            **{name: first.text[HDR1[name].span] for name in ("boe", "eoe", "eod")},
            "expires": expires and expires.isoformat(),
            "protected": any(section.protection for section in self.sections),
            "sections": len(self.sections),
        }
        return Entry(
            self.name,
            size,
            created if created and created.year < 9999 else None,
            first.name,
            damaged=any(chunk.damage for chunk in self.chunks),
            encoding="latin-1" if first.code.codepage == "ascii" else first.code.codepage,
            details=details,
            **form._asdict(),
        )


def data_sets(diskettes: list[Diskette], notices: Report) -> Iterator[DataSet]:
    names = Names()
    for sections in _joined(diskettes):
        name = names.claim(sections[0].name, f"FILE{sections[0].address.sector:04d}")
        chunks = list(_chunks(sections, name, notices))
        for chunk in chunks:
            if chunk.damage:
                notices.add(chunk.damage)
        yield DataSet(name, sections, chunks)


def _flag(section: Section) -> str | None:
    return flag if (flag := section.fields["multivolume"]) in (CONTINUED, LAST) else None


def _joined(diskettes: list[Diskette]) -> list[list[Section]]:
    groups: list[list[Section]] = []
    for section in (section for diskette in diskettes for section in diskette.sections):
        group = next((group for group in reversed(groups) if _belongs(section, group)), None)
        if group is None:
            groups.append([section])
        else:
            group.append(section)
    return groups


def _belongs(section: Section, group: list[Section]) -> bool:
    last, number = group[-1], section.fields["volume_number"]
    if not (_flag(section) and _flag(last) and section.name == last.name and section.diskette is not last.diskette):
        return False
    if number is None:
        return _flag(last) == CONTINUED
    return all(number != other.fields["volume_number"] for other in group)


def _chunks(sections: list[Section], name: str, notices: Report) -> Iterator[Chunk]:
    """The sections in the order of their numbers, with a gap for each fault of the set."""

    def gap(section: Section, rule: str, message: str) -> Chunk:
        return Chunk(b"", records.shape(section).lrecl, Finding("error", rule, message, name, section.where))

    def missing(section: Section, what: str) -> Chunk:
        return gap(section, "ibm3740.missing-volume", f"{what} missing; name the diskettes in order, with --next")

    numbers = [section.fields["volume_number"] for section in sections]
    if all(numbers) and numbers != sorted(numbers):
        order = ", ".join(map(str, numbers))
        yield gap(sections[0], "ibm3740.volume-order", f"its diskettes are given in the order {order}")
        sections = sorted(sections, key=lambda section: section.fields["volume_number"])
    due = 1
    for section in sections:
        number = section.fields["volume_number"] if _flag(section) else None
        if number and number > due:
            yield missing(section, f"volume {due} is" if number == due + 1 else f"volumes {due} to {number - 1} are")
        elif not number and due == 1 and _flag(section) == LAST:
            yield missing(section, "the volumes before the last are")
        yield from records.read(section, name, notices)
        due = (number or due) + 1
    if _flag(sections[-1]) == CONTINUED:
        yield missing(sections[-1], f"it is continued, but volume {due} is")
