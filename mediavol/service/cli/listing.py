"""``mediavol info`` and ``mediavol ls``."""

from collections.abc import Iterator, Mapping
from typing import Any

import click

from mediavol.media.entry import Entry
from mediavol.media.findings import Report
from mediavol.service.cli.common import PATH, Opener, file_options, json_option, source_options
from mediavol.service.cli.terminal import emit_json, emit_text, finish, json_on_damage, progress, say
from mediavol.service.describing import describe, holding_more, listing
from mediavol.service.plaintext import aligned

_UNKNOWN = dict.fromkeys(("medium", "container", "volume_id"))


@click.command()
@click.argument("source", type=PATH)
@json_option
@source_options
def info(source: str, as_json: bool, opener: Opener) -> None:
    """Describe a volume.

    \b
    Examples:
      mediavol info payroll.aws
      mediavol info disk.imd --json
    """
    with (
        json_on_damage(as_json, **_UNKNOWN, file_count=0),
        progress("Reading") as advance,
        opener(source, progress=advance, listing_only=True) as volume,
    ):
        description = describe(volume)
    if as_json:
        emit_json(description)
    else:
        emit_text(aligned(("", ""), _fields(description)))
    finish(volume.notices)


def _fields(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        title = prefix + key.replace("_", " ")
        if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            value = {str(number): item for number, item in enumerate(value, 1)}
        if isinstance(value, Mapping):
            yield from _fields(value, f"{title} ")
        elif isinstance(value, bool):
            yield title, "yes" if value else "no"
        elif value not in (None, "", []):
            yield title, ", ".join(map(str, value)) if isinstance(value, list) else str(value)


@click.command()
@click.argument("source", type=PATH)
@json_option
@file_options
def ls(source: str, as_json: bool, opener: Opener) -> None:
    """List a volume's files.

    \b
    Examples:
      mediavol ls payroll.aws
      mediavol ls reel1.tap --next reel2.tap
      mediavol ls library.aws --deep
      mediavol ls disk.img --codepage 850 --json
    """
    with (
        json_on_damage(as_json, **_UNKNOWN, files=[]),
        progress("Reading") as advance,
        opener(source, progress=advance, listing_only=True) as volume,
    ):
        entries, document = volume.entries(), listing(volume) if as_json else None
        (report := Report()).merge(volume.notices)  # the look inside is no reading, and must not add to them
        more = None if opener.options.deep else holding_more(volume, source)
    if document:
        emit_json(document)
    else:
        emit_text(_table(entries))
    if more:
        say(f"note: there seems to be more inside, as in {more}; --deep shows it")
    if likely := next((entry for entry in entries if entry.details.get("likely_lrecl")), None):
        length = likely.details["likely_lrecl"]
        say(f"note: the blocks of {likely.name} suggest records of {length} bytes; --lrecl {length} reads them so")
    finish(report)


def _table(entries: list[Entry]) -> Iterator[str]:
    columns: dict[str, list[Any]] = {
        "Name": [entry.name for entry in entries],
        "Size": [entry.size for entry in entries],
        "Modified": [entry.modified and str(entry.modified)[:16] for entry in entries],
        "Records": [" ".join(str(part) for part in (entry.recfm, entry.lrecl) if part) for entry in entries],
        "Block": [entry.blksize for entry in entries],
        "State": ["damaged" if entry.damaged else "locked" if entry.locked else None for entry in entries],
    }
    shown = {title: cells for title, cells in columns.items() if title in ("Name", "Size") or any(cells)}
    return aligned(list(shown), zip(*shown.values(), strict=True))
