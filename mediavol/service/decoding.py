"""Checking a whole volume, and decoding a file by whichever format knows it."""

import os
from collections.abc import Callable
from typing import Any

from mediavol.media.driver import archive_kind
from mediavol.media.entry import Entry
from mediavol.media.errors import (
    AccessDeniedError,
    DamagedError,
    InvalidInputError,
    LimitError,
    MediaError,
    NotFoundError,
    UnknownMediumError,
)
from mediavol.media.findings import Report
from mediavol.media.formats.format import DataFile, Format, FormatOptions
from mediavol.media.host.files import StrPath
from mediavol.media.options import OpenOptions
from mediavol.media.volume import Volume, access
from mediavol.service import registry


def check(
    volume: Volume, *, bank_codes: StrPath | None = None, profile: str | None = None, encoding: str | None = None
) -> Report:
    """Check the medium, read every file, and check each whose format is known.

    A loose file that no format knows raises UnknownMediumError: it must not pass as sound.
    """
    options = FormatOptions(
        bank_codes=os.fspath(bank_codes) if bank_codes else None, profile=profile, encoding=encoding
    )
    return check_volume(volume, options)[0]


def decode(
    volume: Volume, name: str | None = None, *, passwords: bool = False, encoding: str | None = None
) -> dict[str, Any]:
    """A file's records, as ``show --as json`` gives them, in memory. It does not judge them: `check` does.

    Without a name, the volume's one file of a known format is taken. Damage raises DamagedError.
    """
    from mediavol.service.jsonstream import materialise

    file, format = choose(volume, name)
    tree: dict[str, Any] = materialise(document(file, format, FormatOptions(passwords=passwords, encoding=encoding)))
    if damage := file.read_out():
        raise damage
    return tree


def document(file: DataFile, format: Format, options: FormatOptions) -> dict[str, Any]:
    return {"format": format.name, **format.document(file, options)}


def identify(file: DataFile) -> Format | None:
    return next((format for format in registry.formats() if format.recognises(file)), None)


def check_volume(
    volume: Volume, options: FormatOptions, progress: Callable[[int], None] = OpenOptions.progress
) -> tuple[Report, dict[str, str]]:
    """The findings, and the name of the format of each file that has one."""
    report, formats = Report(), {}
    access(volume).check_medium(report)
    for entry in volume.entries(measure=False):
        file, about = DataFile(volume, entry.name), report.about(entry.name)
        file.progress = progress
        try:
            if format := identify(file):
                formats[entry.name] = format.name
                check_file(file, format, about, options)
            elif not access(volume).medium.recognised:
                raise _unknown(file, "it is no tape, diskette or card image, and in no format that mediavol knows")
            file.read_out()
        except (AccessDeniedError, NotFoundError) as error:
            if entry.name in formats:  # the file has been read, so this is about an option's file
                raise
            about.warning("file.not-checked", f"not checked: {one_line(error)}")
        except LimitError as error:
            about.error("file.limit", error.message, error.where)
    report.merge(volume.notices)
    return report, formats


def check_file(file: DataFile, format: Format, report: Report, options: FormatOptions) -> None:
    try:
        format.check(file, report, options)
    except DamagedError as error:
        report.error(f"{format.name}.unreadable", error.message, error.where)


def choose(volume: Volume, name: str | None) -> tuple[DataFile, Format]:
    """The named file with its format; or the volume's only file that has one."""
    entries = volume.entries(measure=False)
    if name is None and len(entries) == 1:
        name = entries[0].name
    if name is not None:
        file = DataFile(volume, name)
        if format := identify(file):
            return file, format
        raise file.read_out() or _unknown(file, "it is in no format that mediavol knows")
    if access(volume).medium.private:  # looking into each file would be an access to each
        raise _which(entries)
    known = [(file, format) for entry in entries if (format := identify(file := DataFile(volume, entry.name)))]
    if not known:
        raise UnknownMediumError("no file on this volume is in a format that mediavol knows")
    if len(known) > 1:
        raise _which([file.entry for file, _ in known])
    return known[0]


def one_line(error: MediaError) -> str:
    return str(error).replace("\n", ". ")


def _which(entries: list[Entry]) -> InvalidInputError:
    names = ", ".join(entry.name for entry in entries[:8]) + (", ..." if len(entries) > 8 else "")
    return InvalidInputError("the volume holds several files", hint=f"Name one: {names}")


def _unknown(file: DataFile, message: str) -> UnknownMediumError:
    if kind := archive_kind(file.head):
        hint = "With --deep, the files in it are read."
        return UnknownMediumError(f"it is an unopened {kind} file", where=file.entry.name, hint=hint)
    for format in registry.formats():
        if other := format.lookalike(file):
            message = f"it is {other}, which mediavol does not decode"
    return UnknownMediumError(message, where=file.entry.name, hint="'mediavol cat' gives its bytes.")
