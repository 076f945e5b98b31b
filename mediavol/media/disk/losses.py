"""A diskette as a row of sectors, for a raw image or a drive, and what such a row cannot hold."""

from collections.abc import Iterator
from itertools import groupby

from mediavol.media.disk.containers.imd import ImdImage
from mediavol.media.disk.containers.imd_codec import Slot
from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.disk.sectors import Address, Flaw, Sector, SectorDevice, is_filler


def outside(device: SectorDevice) -> list[Slot]:
    """The sectors of an image that have no place in its geometry."""
    cylinders, heads, count, size = device.geometry

    def inside(address: Address) -> bool:
        return address.cylinder < cylinders and address.head < heads and 0 < address.sector <= count

    slots = device.placed(device.tracks) if isinstance(device, ImdImage) else ()
    return [slot for slot in slots if slot.size != size or not inside(slot.address)]


def as_raw(device: SectorDevice, slots: list[Slot]) -> list[Slot]:
    """A raw image can show that its last sectors are missing, by ending before them."""
    if isinstance(device, RawImage) and (rest := device.size % device.geometry.sector_size):
        return [*slots[:-1], Slot(slots[-1].address, rest, Sector((slots[-1].sector.data or b"")[:rest]))]
    flaws, count = device.flaws(), len(slots)
    while flaws.get(count - 1) is Flaw.MISSING:
        count -= 1
    return slots[:count]


def with_odd_tracks(device: SectorDevice, slots: list[Slot]) -> list[Slot]:
    """A whole track of another density, as IBM's index track is, goes in at its own length."""
    odd: dict[tuple[int, ...], dict[Address, Slot]] = {}
    for slot in outside(device):
        odd.setdefault(slot.address[:2], {}).setdefault(slot.address, slot)
    result: list[Slot] = []
    for place, group in groupby(slots, lambda slot: slot.address[:2]):
        track = list(group)
        foreign = place in odd and not any(slot.sector.data for slot in track)
        result += (odd[place][address] for address in sorted(odd[place])) if foreign else track
    return result


def losses(device: SectorDevice, slots: list[Slot]) -> Iterator[tuple[str, str]]:
    """What is lost if only the bytes of these sectors are kept, each kind with the first place that has it."""
    kept, others = set(slots), outside(device)
    stored = device.placed(device.tracks) if isinstance(device, ImdImage) else ()
    kinds = {
        "the deleted mark of {}": [slot for slot in slots if slot.sector.deleted],
        "the error flag of {}": [slot for slot in slots if slot.sector.bad and not is_filler(slot.sector.data)],
        "the state of {} without data, which would read as zeros": [slot for slot in slots if not slot.sector.data],
        "the different size of {}": [slot for slot in others if slot in kept],
        "{} outside the geometry": [slot for slot in others if slot not in kept and slot.sector.data],
        "{} with a repeated address and other data": [
            slot for slot in stored if slot.sector.sound not in (None, device.read(slot.address).data)
        ],
    }
    for what, found in kinds.items():
        if found:
            first = min(slot.address for slot in found)
            yield what.format("1 sector" if len(found) == 1 else f"{len(found)} sectors"), str(first)
