"""The UNB that ``wrap`` writes: what the user asks for, and what the given interchanges say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from mediavol.media.errors import InvalidInputError
from mediavol.media.findings import Report
from mediavol.media.formats.edifact.importing import Party
from mediavol.media.formats.edifact.segments import Segment, composite

OPTIONAL = {"password": 6, "application": 7, "priority": 8, "acknowledgement": 9, "agreement": 10, "test": 11}
"""The positions of S005, 0026, 0029, 0031, 0032 and 0035, by the names of their options."""


@dataclass(frozen=True)
class Envelope:
    """`optional` holds the elements of `OPTIONAL`, as marked text."""

    sender: Party
    recipient: Party
    reference: str
    prepared: datetime
    version: int
    optional: Sequence[str]

    @property
    def stamp(self) -> tuple[str, str]:
        return f"{self.prepared:%Y%m%d}"[0 if self.version >= 4 else 2 :], f"{self.prepared:%H%M}"


def optional_elements(
    asked: Mapping[str, str | None], headers: Sequence[tuple[str, Segment]], report: Report
) -> list[str]:
    """Each element as it was asked for, or else as all the given interchanges have it."""
    elements = []
    for name, position in OPTIONAL.items():
        given = {composite(*header.occurrences(position)[0]) for _, header in headers}
        if (value := asked[name]) is not None:
            elements.append(value)
        elif len(given) < 2:
            elements.append("".join(given))
        elif name != "test":
            elements.append("")
            report.warning(
                "edifact.envelope", f"the interchanges differ in their {name}, so it was left out; give --{name}"
            )
        elif given & {"", "0"} and given - {"", "0"}:
            raise InvalidInputError(
                "some of the interchanges are tests, and some are not",
                hint="Wrap them apart, or give --test or --live for all.",
            )
        else:
            elements.append(min(given))
    return elements


def note_changes(envelope: Envelope, headers: Sequence[tuple[str, Segment]], report: Report) -> None:
    """Warn of what the new UNB says differently about where the messages go."""
    for file, header in headers:
        about = report.about(file)
        if header.value(3) != envelope.recipient.identity:
            message = f"it was for {header.value(3)!r}, and now goes to {envelope.recipient.identity!r}"
            about.warning("edifact.envelope", message + ", with its password" * bool(header.value(6)), header.where)
        if any(part for position in (2, 3) for part in header.occurrences(position)[0][2:]):
            about.warning("edifact.envelope", "its routing addresses were left out", header.where)
