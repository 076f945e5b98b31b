"""The diskette seam: sectors with their state, on an image, a drive or the emulated drive."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self


class Address(NamedTuple):
    """Cylinders and heads count from 0, sectors from 1."""

    cylinder: int
    head: int
    sector: int

    def __str__(self) -> str:
        return f"cylinder {self.cylinder}, head {self.head}, sector {self.sector}"


@dataclass(frozen=True)
class Geometry:
    cylinders: int
    heads: int
    sectors: int
    sector_size: int


@dataclass(frozen=True, slots=True)
class Sector:
    """`data` is None where nothing could be read; `bad` data was read with an error."""

    data: bytes | None
    bad: bool = False
    deleted: bool = False


class SectorDevice(ABC):
    """An unreadable sector is a state, not an error."""

    container: str
    geometry: Geometry

    @abstractmethod
    def read(self, address: Address) -> Sector: ...

    @abstractmethod
    def write(self, sectors: dict[Address, Sector]) -> None:
        """Store the sectors: on an image all or none, on a drive in the order given."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
