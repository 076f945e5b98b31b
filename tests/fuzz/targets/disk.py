"""Diskettes. The seeds end after their last used sector, so that mutations meet structures rather than free space."""

from contextlib import suppress

import mediavol
from tests.fuzz.target import Target, run_source
from tests.media.disk.containers import makers

_FAT_FILES = {"A.TXT": b"a" * 700, "Dir/A long name.text": b"b" * 20, "Dir/Sub/c": b"c" * 600, "EMPTY": b""}


def _image(folder, name, medium, files, **options):
    mediavol.create(path := folder / name, medium, volume_id="SEED", force=True, **options)
    with mediavol.open(path, "w") as volume:
        for file, data in files.items():
            volume.put(file, data)
    return path.read_bytes()


def _fat_seeds(folder):
    data = _image(folder, "seed.img", "160k", _FAT_FILES)[: 16 * 512]
    return [data, bytes(512) + data[512:]]


def _labelled_seeds(folder):
    files = {"A": b"a" * 256, "CARDS": b"b" * 160}
    return [_image(folder, "seed.img", "ibm3740", files, labels=labels)[: 32 * 128] for labels in ("ibm", "ansi")]


def _imd_seeds(folder):
    seeds = []
    for data in (_fat_seeds(folder)[0].ljust(24 * 512), _labelled_seeds(folder)[0].ljust(52 * 128)):
        (folder / "seed.img").write_bytes(data)
        mediavol.convert(folder / "seed.img", folder / "seed.imd", force=True)
        seeds.append((folder / "seed.imd").read_bytes())
    return seeds


def _tracks(folder):
    return makers.tracks_of(_fat_seeds(folder)[0], 1, 8)


def _td0_seeds(folder):
    return [makers.td0(_tracks(folder), packed=packed, comment=b"Seed\0") for packed in (False, True)]


def _hfe_seeds(folder):
    labelled = makers.tracks_of(_labelled_seeds(folder)[0], 1, 26, 128)
    return [makers.hfe(_tracks(folder)), makers.hfe(_tracks(folder), version=3), makers.hfe(labelled, fm=True)]


def _erased_seeds(folder):
    _image(folder, "seed.img", "160k", _FAT_FILES)
    with mediavol.open(folder / "seed.img", "w") as volume:
        for name in ("A.TXT", "Dir/A long name.text", "Dir/Sub/c", "Dir/Sub"):
            volume.remove(name)
    return [(folder / "seed.img").read_bytes()[: 16 * 512]]


def _read_erased(data, folder):
    (path := folder / "input").write_bytes(data)
    with mediavol.open(path, deleted=True) as volume:
        for entry in volume.entries():
            assert len(volume.open(entry.name, salvage=not volume.notices.ok).read()) == entry.size


def _merge_seeds(folder):
    return [seed + seed for seed in (*_imd_seeds(folder), _td0_seeds(folder)[0], _fat_seeds(folder)[0])]


def _merge_halves(data, folder):
    (first := folder / "input").write_bytes(data[: len(data) // 2])
    (second := folder / "other").write_bytes(data[len(data) // 2 :])
    mediavol.convert(first, folder / "merged.imd", merge=[second], force=True)
    mediavol.convert(folder / "merged.imd", folder / "merged.img", force=True)


def _read_and_copy(data, folder):
    path = folder / "input"
    path.write_bytes(data)
    for name in ("copy.imd", "copy.img"):
        with suppress(mediavol.MediaError):
            mediavol.convert(path, folder / name, force=True)
    run_source(data, folder)


def _read_copy_and_write(data, folder):
    _read_and_copy(data, folder)
    with mediavol.open(folder / "input", "w") as volume:
        whole = {entry.name: volume.open(entry.name).read() for entry in volume.entries() if not entry.damaged}
        sound = volume.notices.ok
        volume.put("Dir/New file" if volume.medium == "fat12" else "NEW", b"n" * 1280, force=True)
        if sound:  # a write never costs a file that was whole
            assert all(volume.open(name).read() == content for name, content in whole.items() if content)
        volume.remove(volume.entries()[0].name, force=True)


TARGETS = [
    Target("fat12", _fat_seeds, _read_copy_and_write),
    Target("ibm3740", _labelled_seeds, _read_copy_and_write),
    Target("imd", _imd_seeds, _read_copy_and_write),
    Target("td0", _td0_seeds, _read_and_copy),
    Target("hfe", _hfe_seeds, _read_and_copy),
    Target("fat12-erased", _erased_seeds, _read_erased),
    Target("diskette-merge", _merge_seeds, _merge_halves),
]
