"""A diskette as sectors, each with its state, on an image or in a drive; and the findings for flawed ones."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum
from itertools import groupby
from typing import NamedTuple, Self

from mediavol.media.findings import Finding, Severity
from mediavol.media.host.files import ImageFile


class Address(NamedTuple):
    """Cylinders and heads count from 0, sectors from 1."""

    cylinder: int
    head: int
    sector: int

    def __str__(self) -> str:
        return f"cylinder {self.cylinder}, head {self.head}, sector {self.sector}"


class Geometry(NamedTuple):
    """A sector's number counts from 0 through each track, then each head, then each cylinder."""

    cylinders: int
    heads: int
    sectors: int
    sector_size: int

    @property
    def total(self) -> int:
        return self.cylinders * self.heads * self.sectors

    @property
    def size(self) -> int:
        return self.total * self.sector_size

    def address(self, number: int) -> Address:
        track, sector = divmod(number, self.sectors)
        return Address(track // self.heads, track % self.heads, sector + 1)

    def number(self, address: Address) -> int:
        return (address.cylinder * self.heads + address.head) * self.sectors + address.sector - 1

    def holding(self, total: int) -> "Geometry":
        """The same tracks, on as many cylinders as that many sectors need."""
        return self._replace(cylinders=-(-total // (self.heads * self.sectors)))

    def to_json(self) -> dict[str, int]:
        keys = "cylinders", "heads", "sectors_per_track", "sector_size"
        return dict(zip(keys, self, strict=True))


class Sector(NamedTuple):
    """`data` is None where nothing could be read; `bad` data was read with an error."""

    data: bytes | None
    bad: bool = False
    deleted: bool = False

    @property
    def sound(self) -> bytes | None:
        """The data, if it can be trusted."""
        return None if self.bad else self.data


class Flaw(Enum):
    """What is wrong with a sector. The value ends the sentence "the sector is ..."."""

    MISSING = "missing from the image"
    UNREADABLE = "unreadable"
    BAD = "not read without error"
    FILLER = "only the filler that Greaseweazle writes for what it could not read"
    MISPLACED = "in doubt, since the image is not of the diskette's size"


FILLER = b"-=[BAD SECTOR]=-"


def is_filler(data: bytes | None) -> bool:
    """Whether it is Greaseweazle's stand-in for an unread sector. In a raw image nothing else marks one."""
    return data is not None and data.startswith(FILLER) and data == FILLER * (len(data) // len(FILLER))


class SectorDevice(ABC):
    """An unreadable sector is a state, not an error."""

    name: str
    container: str
    geometry: Geometry
    """At first what the container suggests. A file system that knows better sets it."""
    linear = False
    """The container is a row of bytes, so it has no tracks of its own."""
    atomic = True
    """A write is all or nothing."""
    grows = False
    """A missing sector can be written."""
    damage: tuple[Finding, ...] = ()
    """The faults of the container itself."""
    image: ImageFile | None = None
    """The file that holds it; None for a drive."""

    @abstractmethod
    def read(self, address: Address) -> Sector: ...

    @abstractmethod
    def write(self, *steps: Mapping[Address, Sector]) -> None:
        """Store the sectors: on an image all or none, on a drive in the order given, each step durable in turn."""

    @abstractmethod
    def flaws(self) -> dict[int, Flaw]:
        """The sectors of `geometry` that are known to be flawed, by number. A drive knows only what it has met."""

    @abstractmethod
    def close(self) -> None: ...

    def present(self) -> bool:
        return True

    def sector(self, number: int) -> Sector:
        """The sector of that number; one of another size than the geometry's counts as unreadable."""
        sector = self.read(self.geometry.address(number))
        return sector if len(sector.data or b"") == self.geometry.sector_size else Sector(None)

    def content(self, numbers: Sequence[int]) -> bytes:
        """The bytes of sectors that have no flaw."""
        return b"".join(self.sector(number).data or b"" for number in numbers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def flaw_runs(
    numbers: Iterable[int],
    flaws: Mapping[int, Flaw],
    geometry: Geometry,
    file: str | None = None,
    *,
    owner: str = "",
    severity: Severity = "error",
) -> Iterator[tuple[list[int], Finding | None]]:
    """The sectors in runs of one state, each flawed run with its finding. `owner` says what they belong to."""
    for flaw, group in groupby(numbers, flaws.get):
        run = list(group)
        if flaw is None:
            yield run, None
            continue
        subject = "the sector" if len(run) == 1 else f"a run of {len(run)} sectors"
        message = " ".join(filter(None, (subject, owner, "is", flaw.value)))
        rule = {Flaw.MISSING: "disk.missing-sector", Flaw.MISPLACED: "disk.image-size"}.get(flaw, "disk.bad-sector")
        yield run, Finding(severity, rule, message, file, str(geometry.address(run[0])))


def flaw_findings(
    device: SectorDevice, numbers: Iterable[int], owner: str, file: str | None = None, severity: Severity = "error"
) -> list[Finding]:
    """Reads the sectors, since a drive knows of a flaw only when it has met it."""
    numbers = list(numbers)
    if all([device.sector(number).sound for number in numbers]):  # noqa: C419 (every one is to be read)
        return []
    runs = flaw_runs(numbers, device.flaws(), device.geometry, file, owner=owner, severity=severity)
    return [finding for _, finding in runs if finding]
