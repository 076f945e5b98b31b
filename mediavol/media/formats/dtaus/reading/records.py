"""A file's records in numbered batches, whatever its layout."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from mediavol.media.errors import UnknownMediumError
from mediavol.media.findings import Finding, Report, count_more, only_counted
from mediavol.media.formats.dtaus import layout
from mediavol.media.formats.dtaus.detection import detect
from mediavol.media.formats.dtaus.reading import variable
from mediavol.media.formats.dtaus.reading.framing import Fault, Frame, Window
from mediavol.media.formats.dtaus.reading.sections import Sections
from mediavol.media.formats.format import DataFile

BATCH = 4000

_LAYOUTS = (layout.TAPE, layout.DISK, layout.DISK_EBCDIC, layout.CASSETTE, layout.CASSETTE_ASCII)


@dataclass(frozen=True)
class Batch:
    """A, C and E records in their order. A finding names one by `unit` and its number."""

    records: list[bytes]
    numbers: Sequence[int]
    unit: str = "record"

    def place(self, index: int) -> str:
        return f"{self.unit} {self.numbers[index]}"


class Records:
    def __init__(self, file: DataFile) -> None:
        form = detect(file.head)
        if form is None:
            raise UnknownMediumError("it is not DTAUS", where=file.entry.name)
        self._file, self.lead = file, form.lead
        self.layout = next(one for one in _LAYOUTS if (one.name, one.ebcdic) == (form.layout, form.ebcdic))

    def batches(self, report: Report | None = None, *, block: int = 0) -> Iterator[Batch]:
        """Faults of the framing go to `report`. `block` is the size to which the carrier fills the file."""
        held: list[bytes] = []
        number, told = 1, set[str]()
        for frame in self._frames(block):
            if not isinstance(frame, Fault):
                held += frame if isinstance(frame, list) else [frame]
                while len(held) >= BATCH:
                    yield Batch(held[:BATCH], range(number, number := number + BATCH))
                    del held[:BATCH]
            elif report and frame.rule not in told:
                if frame.severity == "warning":
                    told.add(frame.rule)
                if only_counted(report, frame.severity, frame.rule):
                    count_more(report, frame.severity, frame.rule, 1)
                    continue
                if held:  # they go first, so that the findings are in the order of the file
                    yield Batch(held, range(number, number := number + len(held)))
                    held = []
                report.add(_finding(frame, number))
        if held:
            yield Batch(held, range(number, number + len(held)))

    def _frames(self, block: int) -> Iterable[Frame]:
        file = self._file
        if not self.layout.packed:
            return Sections(self.layout, Window(file.pieces()), block)
        if not self.lead and (file.entry.recfm or "").startswith(("V", "D", "S")):
            return variable.bounded(file.records())
        return variable.Stream(Window(file.pieces()), self.lead, on_tape=file.entry.recfm is not None)


def _finding(fault: Fault, number: int) -> Finding:
    where = f"record {number}" if fault.offset is None else f"offset {fault.offset}"
    return Finding(
        fault.severity, fault.rule, fault.message, where=f"{where}, field {fault.field}" if fault.field else where
    )
