"""A scan from start to end: compare the folder with the catalogue, then examine what is new or changed."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field

from mediavol.media.errors import InvalidInputError, NotFoundError
from mediavol.service.plaintext import counted
from mediavol.service.scan.catalogue import Catalogue, storable
from mediavol.service.scan.result import Reading, Result
from mediavol.service.scan.walking import Stamp, legible, walk
from mediavol.service.scan.workers import Executor, Job

_SECONDS = 120  # for each image, and one more for each MiB
_MOST_SECONDS = 2_000_000  # poll(2) counts milliseconds in 31 bits
_OWN_FILES = ("", "-journal", "-wal", "-shm")


@dataclass
class Plan:
    """`closed` holds the reason for each path that could not be looked at. Its images stay in the catalogue."""

    reading: Reading
    waiting: list[tuple[str, Stamp]] = field(default_factory=list)
    unchanged: int = 0
    gone: list[str] = field(default_factory=list)
    closed: dict[str, str] = field(default_factory=dict)


def archive_root(folder: str) -> str:
    if not os.path.exists(folder):
        raise NotFoundError("no such folder", where=folder)
    if not os.path.isdir(folder):
        raise InvalidInputError("it is not a folder", where=folder, hint="'mediavol check' takes a single image.")
    return os.path.realpath(folder)


def compare(
    root: str, catalogue: Catalogue, database: str, again: Callable[[str], bool], reading: Reading, *, force: bool
) -> Plan:
    """`again` tells the images that are to be read even if they seem unchanged."""
    plan, known = Plan(reading), catalogue.stamps(legible(root), reading)
    own = {os.path.realpath(database) + ending for ending in _OWN_FILES}

    def closed(path: str, error: OSError) -> None:
        plan.closed[legible(path)] = error.strerror or str(error)

    for path, stamp in walk(root, closed):
        if path in own:
            continue
        if known.pop(legible(path), None) == storable(stamp) and not again(legible(path)):
            plan.unchanged += 1
        else:
            plan.waiting.append((path, storable(stamp)))
    unseen = tuple(path.rstrip("/") + "/" for path in plan.closed)
    plan.gone = [path for path in known if not f"{path}/".startswith(unseen)]
    if plan.gone and not (plan.waiting or plan.unchanged or force):
        raise NotFoundError(
            f"the folder is empty, but the catalogue has {counted(len(plan.gone), 'file')} from it",
            where=root,
            hint="Mount the archive, or give --force to drop them.",
        )
    return plan


def examine_all(
    plan: Plan,
    catalogue: Catalogue,
    executor: Executor,
    timeout: int | None,
    done: Callable[[str, Result], None],
    accept: bool,
) -> None:
    """Results are committed as they arrive, so an interruption loses only the images in hand."""
    stamps = {os.fsencode(path): (legible(path), stamp) for path, stamp in plan.waiting}
    jobs = (Job(path, timeout or _seconds(stamp.size), plan.reading) for path, (_, stamp) in stamps.items())
    for batch in executor(jobs):
        rows = [(*stamps[job.path], result) for job, result in batch]
        catalogue.record(rows, plan.reading, accept=accept)
        for path, _, result in rows:
            done(path, result)


def _seconds(size: int) -> int:
    return min(_SECONDS + (size >> 20), _MOST_SECONDS)
