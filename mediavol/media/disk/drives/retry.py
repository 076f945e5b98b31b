"""A drive finds a bad sector only by writing to it. The change is then planned anew around that sector."""

from collections.abc import Callable, Container, Sequence

from mediavol.media.disk.sectors import SectorDevice
from mediavol.media.errors import DeviceError

_MOST_TRIES = 32  # a diskette that fails more often than this in one change is not worth trying further


def around_bad_sectors(attempt: Callable[[], None], devices: Sequence[SectorDevice], unused: Container[int]) -> None:
    """Only a failure in an `unused` sector is tried again: nothing else has been changed by then."""

    def known() -> set[tuple[str, int]]:
        return {(device.name, number) for device in devices if not device.atomic for number in device.flaws()}

    for _ in range(_MOST_TRIES - 1):
        before = known()
        try:
            return attempt()
        except DeviceError:
            if not any(number in unused for _, number in known() - before):
                raise
    return attempt()
