"""Examining one file. As a program, this is the worker: a request on each line in, a result on each line out."""

import hashlib
import json
import os
import resource
import signal
import stat
import sys
from contextlib import suppress
from dataclasses import replace

from mediavol.media.errors import (
    AccessDeniedError,
    BusyError,
    DamagedError,
    DeviceError,
    LimitError,
    MediaError,
    NotFoundError,
    UnknownMediumError,
    UnsupportedError,
)
from mediavol.media.findings import Finding
from mediavol.media.formats.format import FormatOptions
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume, access
from mediavol.service.decoding import check_volume
from mediavol.service.scan.result import FileRow, Reading, Result
from mediavol.service.scan.walking import Stamp
from mediavol.service.sources import open_source

MEMORY = 4 << 30


def examine(path: str, reading: Reading) -> Result:
    """`path` is absolute, so no driver takes it for the name of a reader or a remote drive."""
    try:
        with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
            before = os.fstat(file.fileno())
            if not stat.S_ISREG(before.st_mode):
                return Result.failure("scan.changed", "it is no longer a regular file")
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        result = _look_into(path, reading)
        if Stamp.of(os.lstat(path)) != Stamp.of(before):
            return Result.failure("scan.changed", "it changed while it was read")
    except OSError as error:
        return Result.failure("scan.cannot-read", error.strerror or str(error))
    except Exception as error:
        return Result.failure("scan.crashed", f"reading it raised {error!r}")
    return replace(result, sha256=digest)


def _look_into(path: str, reading: Reading) -> Result:
    known = Result("unknown")
    try:
        options = OpenOptions(deep=reading.deep, container=reading.container)  # they give no PIN and allow no change
        with open_source(path, options) as volume:
            if access(volume).medium.recognised:
                known = _identity(volume)
            return _catalogue(volume)
    except (UnknownMediumError, UnsupportedError) as error:
        return replace(known, warnings=1, findings=(Finding("warning", "scan.unknown", error.message),))
    except (AccessDeniedError, BusyError, DeviceError, NotFoundError) as error:
        return Result.failure("scan.cannot-read", error.message)
    except MediaError as error:
        finding = Finding("error", "scan.unreadable", error.message, where=None if error.where == path else error.where)
        return replace(known, status="damaged", errors=1, findings=(finding,))


def _identity(volume: Volume) -> Result:
    return Result("unknown", medium=volume.medium, container=volume.container, volume_id=volume.volume_id)


def _catalogue(volume: Volume) -> Result:
    report, formats = check_volume(volume, FormatOptions())
    return replace(
        _identity(volume),
        status="ok" if report.ok else "damaged",
        errors=report.count("error"),
        warnings=report.count("warning"),
        files=tuple(_file(volume, entry.name, formats.get(entry.name)) for entry in volume.entries(measure=False)),
        findings=tuple(report),
    )


def _file(volume: Volume, name: str, format: str | None) -> FileRow:
    entry = volume.entry(name, measure=False)
    row = FileRow(name, entry.size, entry.to_json()["modified"], None, format, entry.damaged, entry.locked)
    if entry.locked:
        return row
    digest, size = hashlib.sha256(), 0
    try:
        for chunk in access(volume).chunks(name, salvage=True):
            digest.update(chunk.data)
            size += len(chunk.data)
    except (DamagedError, LimitError):
        return row._replace(size=size if entry.size is None else entry.size, damaged=True)
    except (AccessDeniedError, NotFoundError):  # the check has said so
        return row
    return row._replace(size=size, sha256=None if entry.damaged else digest.hexdigest())


def _work() -> None:
    for limit, most in ((resource.RLIMIT_DATA, MEMORY), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError):  # it is lower already
            resource.setrlimit(limit, (most, most))
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not pass for a result
    for line in sys.stdin.buffer:
        path, seconds, *reading = json.loads(line)
        signal.alarm(seconds + 5)  # ends a worker that hangs when its scan is no longer there to do that
        results.write(examine(os.fsdecode(bytes.fromhex(path)), Reading(*reading)).to_line())
        results.flush()
        signal.alarm(0)


if __name__ == "__main__":
    _work()
