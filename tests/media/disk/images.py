"""Diskettes for the tests, built and damaged by offsets from the specifications rather than by the product's tables."""

import json
import os
import random
import subprocess
import sys

import mediavol
from mediavol.emulators.disk.drive import EmulatedDrive, Faults
from mediavol.media.disk import recognition
from mediavol.media.disk.driver import open_medium
from mediavol.media.disk.drives.drive import Drive
from mediavol.media.options import OpenOptions
from tests.media.memory import volume_of
from tests.support import need_tool

# A 360K diskette, by sector. A cluster is two of them.
FAT1, FAT2, ROOT, DATA = 1, 3, 5, 12
# The types of an IMD sector.
UNREADABLE, GOOD, DELETED, BAD = 0, 1, 3, 5


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def made(path, medium="360k", files=(), **options):
    mediavol.create(path, medium, **options)
    with mediavol.open(path, "w") as volume:
        for name, data in dict(files).items():
            volume.put(name, data)
    return path


def contents(source, **options):
    with mediavol.open(source, **options) as volume:
        return held(volume)


def held(volume):
    return {entry.name: volume.open(entry.name).read() for entry in volume.entries()}


def salvaged(source, name, **options):
    with mediavol.open(source, **options) as volume:
        return volume.open(name, salvage=True).read()


def damaged(source, **options):
    with mediavol.open(source, **options) as volume:
        return [entry.name for entry in volume.entries() if entry.damaged]


def rules(source, **options):
    with mediavol.open(source, **options) as volume:
        return {(finding.severity, finding.rule) for finding in mediavol.check(volume)}


def patch(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


def link(path, cluster, value, fats=(FAT1, FAT2)):
    for start in fats:
        offset = start * 512 + cluster * 3 // 2
        pair = int.from_bytes(path.read_bytes()[offset : offset + 2], "little")
        pair = pair & 0x000F | value << 4 if cluster % 2 else pair & 0xF000 | value
        patch(path, offset, pair.to_bytes(2, "little"))


def edit_entry(path, short, *, name=None, attributes=None, cluster=None, size=None, stamp=None):
    """Change the directory entry with these 11 bytes of name."""
    offset = path.read_bytes().index(short, ROOT * 512)
    for at, width, value in ((11, 1, attributes), (22, 4, stamp), (26, 2, cluster), (28, 4, size)):
        if value is not None:
            patch(path, offset + at, value.to_bytes(width, "little"))
    if name:
        patch(path, offset, name)


def imd_track(cylinder, head, sectors, *, mode=5, cylinder_id=None):
    """`sectors` are (number, type, data)."""
    code = (len(sectors[0][2]) // 128).bit_length() - 1
    mapped = cylinder_id is not None
    header = bytes([mode, cylinder, head | 0x80 * mapped, len(sectors), code, *(number for number, _, _ in sectors)])
    records = (bytes([kind]) + (data if kind else b"") for _, kind, data in sectors)
    return header + (bytes([cylinder_id]) * len(sectors) if mapped else b"") + b"".join(records)


IMD_COMMENT = b"IMD 1.18: 01/02/1990 03:04:05\r\nA comment \xe4\r\n\x1a"


def as_imd(raw, types=(), *, heads=2, order=(1, 4, 7, 2, 5, 8, 3, 6, 9), size=512):
    """An interleaved IMD image beside the raw one. `types` are those of the sectors that are not good."""
    data, types, tracks = raw.read_bytes(), dict(types), []
    for track in range(len(data) // size // len(order)):
        numbers = [(sector, track * len(order) + sector - 1) for sector in order]
        sectors = [(sector, types.get(at, GOOD), data[at * size : (at + 1) * size]) for sector, at in numbers]
        tracks.append(imd_track(track // heads, track % heads, sectors))
    (path := raw.with_suffix(".imd")).write_bytes(IMD_COMMENT + b"".join(tracks))
    return path


def as_imd_3740(raw, types=()):
    return as_imd(raw, types, heads=1, order=range(1, 27), size=128)


def imd_sectors(path):
    """The comment, and each sector in the file's order as ((cylinder, head, number), type, data)."""
    comment, _, data = path.read_bytes().partition(b"\x1a")
    sectors, at = [], 0
    while at < len(data):
        _, cylinder, head, count, code = data[at : at + 5]
        numbers, at = data[at + 5 : at + 5 + count], at + 5 + count
        for number in numbers:
            kind, length = data[at], 0 if data[at] == 0 else 128 << code if data[at] % 2 else 1
            content = data[at + 1 : at + 1 + length] * (128 << code if length == 1 else 1)
            sectors.append(((cylinder, head, number), kind and (kind - 1) | 1 if kind % 2 == 0 else kind, content))
            at += 1 + length
    return comment, sectors


def in_drive(image, *, writable=True, **faults):
    """The real driver on the emulated drive: the volume, and the drive."""
    emulated = EmulatedDrive.load(str(image), Faults(**faults))
    device = Drive(emulated, "fd0")
    try:
        system = recognition.identify(device)
    except mediavol.MediaError:
        device.close()
        raise
    return volume_of(open_medium(device, system, OpenOptions(writable=writable))), emulated


def tool(name, *arguments, check=True, **options):
    package = "dosfstools" if name.endswith(".fat") else "libdsk-utils" if name.startswith("dsk") else "mtools"
    environment = os.environ | {"LC_ALL": "C.UTF-8"} | options.pop("env", {})
    command = [need_tool(name, package), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, env=environment, timeout=60, **options)
    assert not check or done.returncode == 0, (done.stdout[-2000:], done.stderr[-2000:])
    return done


_CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (400 << 20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
import mediavol

def said(path):
    try:
        return "\\n".join(map(str, ACTION))
    except mediavol.MediaError as error:
        return str(error)

print(json.dumps([said(path) for path in sys.argv[1:]]))
"""


def capped(folder, images, action="mediavol.convert(path, path + '.imd')"):
    """For each of these images, the findings of the action or its error, in a process with little memory and time."""
    for name, data in images.items():
        (folder / name).write_bytes(data)
    command = [sys.executable, "-c", _CAPPED.replace("ACTION", action), *(folder / name for name in images)]
    return dict(
        zip(images, json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout), strict=True)
    )


def fsck(image):
    """fsck.fat finds nothing to say but its version and its summary."""
    assert len((said := tool("fsck.fat", "-n", image).stdout).splitlines()) == 2, said
