"""What the labels of a reel say, in terms that every kind of label shares."""

from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Literal

from mediavol.media.findings import Finding
from mediavol.media.tape.records.recfm import RecordFormat

if TYPE_CHECKING:
    from mediavol.media.tape.containers.reel import Reel, TapeFile

NEVER = date.max


@dataclass(frozen=True)
class FileLabel:
    """A file's header or trailer. `blocks` is a trailer's count; `fill` is the padding in the last block.

    `name_rest` goes on where the field of the `name` is full.
    """

    name: str
    set_id: str | None = None
    section: int | None = None
    sequence: int | None = None
    created: date | None = None
    expires: date | None = None
    system: str | None = None
    form: RecordFormat | None = None
    blocks: int | None = None
    fill: int = 0
    name_rest: str = ""


@dataclass
class Group:
    """The labels between two tape marks. A `vacant` group stands where a volume's first file will be.

    The file's own labels begin at `start`. `rest` is where data follows them without a tape mark.
    `names` has the position of each block that holds the file's name, and the name's offset in it;
    `name_rests` has those of the blocks that hold its rest.
    """

    role: Literal["header", "eof", "eov", "vacant", "unreadable"]
    label: FileLabel
    start: int
    rest: int | None = None
    names: dict[int, int] = field(default_factory=dict)
    name_rests: list[int] = field(default_factory=list)
    user_labels: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


@dataclass
class Section:
    """The part of a file that lies on one reel, from its first label at `start` up to `end`.

    `damage` says why its data cannot be taken as whole, beyond the faults of its own blocks.
    """

    reel: "Reel"
    start: int
    end: int
    data: "TapeFile"
    form: RecordFormat
    header: Group | None = None
    trailer: Group | None = None
    after_end: bool = False
    damage: list[Finding] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)

    @property
    def label(self) -> FileLabel | None:
        return self.header.label if self.header else None

    @property
    def continued(self) -> bool:
        return self.trailer is not None and self.trailer.role == "eov"

    @property
    def fill(self) -> int:
        return min(self.trailer.label.fill, self.data.size) if self.trailer else 0


@dataclass
class Contents:
    """A reel's sections. The next file goes to `end`, after `marks` tape marks that are still owed."""

    sections: list[Section] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    end: int = 0
    marks: int = 0
