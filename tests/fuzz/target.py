"""A fuzz target. Each module under targets/ lists its own in TARGETS."""

import importlib
import pkgutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import mediavol
from mediavol.media.formats.format import FormatOptions
from mediavol.media.volume import access
from mediavol.service import decoding, jsonstream, plaintext
from mediavol.service.describing import describe, listing


@dataclass(frozen=True)
class Target:
    """`seeds(folder)` gives small valid inputs; `run(data, folder)` may raise MediaError and nothing else."""

    name: str
    seeds: Callable[[Path], list[bytes]]
    run: Callable[[bytes, Path], None]


def all_targets():
    modules = pkgutil.iter_modules([str(Path(__file__).parent / "targets")])
    found = [importlib.import_module(f"tests.fuzz.targets.{module.name}") for module in modules]
    return {target.name: target for module in found for target in module.TARGETS}


def run_source(data, folder):
    """Do to a file all that the reading commands do."""
    path = folder / "input"
    path.write_bytes(data)
    with mediavol.open(path) as volume:
        list(jsonstream.dump([describe(volume), listing(volume)]))
        access(volume).picture()
        _, formats = decoding.check_volume(volume, FormatOptions())
        for entry in volume.entries()[:20]:
            with suppress(mediavol.MediaError), volume.open(entry.name, salvage=True) as file:
                assert len(file.read()) == entry.size or entry.size is None
        for name in formats:
            file, format = decoding.choose(volume, name)
            list(jsonstream.dump(decoding.document(file, format, FormatOptions())))
            list(format.table(file, FormatOptions()).rows)
            list(plaintext.summary_lines(format.summary(file, FormatOptions())))
