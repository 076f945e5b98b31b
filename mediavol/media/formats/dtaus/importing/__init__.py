"""Finds the payments in a source of any kind: a carrier, a loose file, our JSON, or a spreadsheet."""

from collections.abc import Iterable, Iterator

from mediavol.media.errors import InvalidInputError, UnknownMediumError, refuse
from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import checking, detection
from mediavol.media.formats.dtaus.banks import Directory
from mediavol.media.formats.dtaus.checking.carriers import current
from mediavol.media.formats.dtaus.importing import document, headings, sheet
from mediavol.media.formats.dtaus.importing.rows import Importer
from mediavol.media.formats.dtaus.model import LogicalFile
from mediavol.media.formats.dtaus.reading import Reader
from mediavol.media.formats.format import DataFile
from mediavol.media.formats.importing import Choice, Sheet, open_records
from mediavol.media.volume import Volume, access


def payment_files(volume: Volume) -> list[DataFile]:
    """The volume's DTAUS files. A private volume is no carrier, and a look at its files would be logged."""
    entries = [] if access(volume).medium.private else current(volume.entries(measure=False))
    files = [DataFile(volume, entry.name) for entry in entries]
    found = [file for file in files if detection.detect(file.head)]
    for file in () if found else files:
        if other := detection.lookalike(file.head):
            raise UnknownMediumError(f"it is {other}, not DTAUS", where=file.entry.name)
    return found


def needed_payment_files(volume: Volume) -> list[DataFile]:
    if files := payment_files(volume):
        return files
    raise UnknownMediumError("the source holds no DTAUS file")


def sound_files(volume: Volume, banks: Directory) -> Iterator[LogicalFile]:
    """A carrier's logical files. Written anew they would get right sums, so they must be right already."""
    files, report = needed_payment_files(volume), Report()
    for file in files:
        checking.check_content(file, report.about(file.entry.name), banks)
    _add_damage(volume, files, report)
    refuse(report, subject="the source", hint="To mend it, edit what 'mediavol show --as csv' gives, and write that.")
    return (logical for file in files for logical in Reader(file).logical_files())


def _add_damage(volume: Volume, files: list[DataFile], report: Report) -> None:
    """The medium's faults in the payment files, and in those that are named so but are past recognising."""
    named = {entry.name for entry in current(volume.entries(measure=False)) if entry.name.upper().startswith("DTAUS")}
    names, medium = {file.entry.name for file in files}, Report()
    for name in named - names:
        DataFile(volume, name).read_out()
    access(volume).check_medium(medium)
    for finding in (*medium, *volume.notices):
        if finding.file in names | named:
            report.add(finding)


def logical_files(
    volume: Volume, importer: Importer, banks: Directory, encoding: str | None, wanted: int | None, choice: Choice
) -> Iterator[LogicalFile]:
    files = payment_files(volume)
    if len(files) > 1 and wanted is None:  # one may be a copy of another, which would be paid twice
        names = ", ".join(file.entry.name for file in files)
        importer.report.warning("dtaus.several-files", f"all of {names} were taken; --logical-file chooses one")
    if access(volume).medium.recognised or files:
        choice.refuse("a carrier or a DTAUS file")
        return chosen(importer.changed(sound_files(volume, banks)), wanted)
    return chosen(_from_text(volume, importer, encoding, choice), wanted)


def _from_text(volume: Volume, importer: Importer, encoding: str | None, choice: Choice) -> Iterator[LogicalFile]:
    with volume.open(volume.entries(measure=False)[0].name) as file:
        found = open_records(file, encoding, headings.COLUMNS, importer.report, choice)
        yield from (
            sheet.logical_files(found, importer)
            if isinstance(found, Sheet)
            else document.logical_files(found, importer)
        )


def chosen(files: Iterable[LogicalFile], wanted: int | None) -> Iterator[LogicalFile]:
    """All logical files, or the one with that number."""
    count = 0
    for count, file in enumerate(files, 1):
        if wanted in (None, count):
            yield file
    if wanted is not None and not 1 <= wanted <= count:
        raise InvalidInputError(f"there is no logical file {wanted}; the source has {count}")
