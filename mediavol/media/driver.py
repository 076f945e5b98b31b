"""What a family of media offers so that its sources can be opened, created and converted."""

from abc import ABC, abstractmethod

from mediavol.media.findings import Report
from mediavol.media.options import CreateOptions, OpenOptions
from mediavol.media.volume import Volume


class Driver(ABC):
    """Every source is offered to each driver in turn. So a driver's module imports next to nothing,
    and it turns down what is not its own after a short look, without locking or changing it.
    """

    media: tuple[str, ...] = ()
    """The values of ``--medium`` that `create` takes."""

    @abstractmethod
    def open(self, source: str, options: OpenOptions) -> Volume | None:
        """The volume, or None if the source is not of this family."""

    def create(self, destination: str, options: CreateOptions) -> None:
        """Make an empty volume of one of `media`."""
        raise NotImplementedError

    def convert(
        self, source: str, destination: str, options: OpenOptions, *, container: str | None, force: bool
    ) -> Report | None:
        """Copy block for block, and say what was damaged or lost. None if the source is not of this family."""
        return None
