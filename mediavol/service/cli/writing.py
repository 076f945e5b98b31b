"""The commands that make or change a volume."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import datetime
from typing import Any

import click

from mediavol.media.host.files import refuse_same
from mediavol.media.volume import Volume
from mediavol.service import sources
from mediavol.service.cli.common import (
    PATH,
    Opener,
    codepage_option,
    container_option,
    destination_options,
    force_option,
    input_encoding_option,
    rsh_option,
    size,
)
from mediavol.service.cli.terminal import finish, progress, tell

_backup_option = click.option(
    "--backup", type=PATH, metavar="FILE", help="Keep the old content in this new file first."
)


@contextmanager
def _changing(opener: Opener, destination: str, **options: Any) -> Iterator[Volume]:
    with opener(destination, writable=True, **options) as volume:
        try:
            yield volume
        finally:
            tell(volume.notices)


@click.command()
@click.argument("destination", metavar="DEST", type=PATH)
@click.option(
    "--medium", required=True, metavar="M", help="tape, cassette, streamer, ibm3740, or 160k ... 1440k, 2880k."
)
@click.option("--volume-id", metavar="ID", help="The volume's serial or label.")
@click.option("--labels", metavar="L", help="ibm, ansi or none; a cassette has compact or basic.")
@click.option("--owner", help="The owner in the volume label.")
@container_option
@codepage_option
@rsh_option
@force_option
def create(destination: str, medium: str, **options: Any) -> None:
    """Make an empty volume.

    DEST's extension picks the container: .aws, .het or .tap for tapes, .img or .imd for diskettes.

    \b
    Examples:
      mediavol create new.aws --medium tape --volume-id PAY001
      mediavol create new.tap --medium tape --volume-id PAY001 --labels ansi
      mediavol create new.img --medium 1440k --volume-id BACKUP
    """
    sources.create(destination, medium, **options)


@click.command()
@click.argument("destination", metavar="DEST", type=PATH)
@click.argument("file", type=PATH)
@click.option("--name", help="Its name on the volume (default: FILE's own).")
@click.option("--recfm", metavar="F", help="The record format: F, FB, V, VB, VS, VBS, U, D or S.")
@click.option("--lrecl", type=click.IntRange(min=0), metavar="N", help="The record length.")
@click.option("--blksize", type=click.IntRange(min=1), metavar="N", help="The block length.")
@click.option("--text", is_flag=True, help="Each line of FILE is a record.")
@click.option("--encoding", metavar="E", help="With --text, the code page to write in.")
@input_encoding_option
@click.option("--rdw", is_flag=True, help="FILE has a descriptor word before each record.")
@click.option("--expires", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="Protect the file until YYYY-MM-DD.")
@click.option(
    "--capacity", type=size, metavar="SIZE", help="Go on to the next volume after this many bytes, such as 40M."
)
@click.option("--schema", type=PATH, metavar="DIR", help="Validate a document against the schemas in DIR.")
@_backup_option
@click.option("--force", is_flag=True, help="Replace a file, override its protection, or put an unfit card document.")
@destination_options
def put(
    destination: str,
    file: str,
    name: str | None,
    expires: datetime | None,
    capacity: int | None,
    force: bool,
    opener: Opener,
    **options: Any,
) -> None:
    """Write a file to a volume, whole or not at all.

    FILE may be - for standard input.

    \b
    Examples:
      mediavol put new.aws names.txt --name PAY.NAMES --text --recfm FB --lrecl 80
      mediavol put new.img report.pdf --name "DOCS/Annual report.pdf"
      mediavol put pcsc: nfd.xml --name NFD.xml --auth pcsc: --backup old.xml
    """
    if file == "-" and not name:
        raise click.UsageError("standard input needs a --name")
    refuse_same([file], destination)
    with (
        nullcontext(sys.stdin.buffer) if file == "-" else open(file, "rb") as data,
        progress("Writing") as advance,
        _changing(opener, destination, capacity=capacity, progress=advance) as volume,
    ):
        modified = datetime.fromtimestamp(os.path.getmtime(file)) if os.path.isfile(file) else None
        expiry = expires and expires.date()
        volume.put(
            name or os.path.basename(file),
            data,
            modified=modified,
            expires=expiry,
            replace=force,
            force=force,
            **options,
        )


@click.command()
@click.argument("destination", metavar="DEST", type=PATH)
@click.argument("name")
@_backup_option
@click.option("--force", is_flag=True, help="Remove it even if it is protected or has not expired.")
@destination_options
def rm(destination: str, name: str, backup: str | None, force: bool, opener: Opener) -> None:
    """Remove a file or an empty directory.

    On a tape, only the last file can be removed.

    \b
    Examples:
      mediavol rm disk.img DOCS/OLD.TXT
      mediavol rm pcsc: DPE.xml --auth pcsc: --backup dpe.xml
    """
    with _changing(opener, destination) as volume:
        volume.remove(name, force=force, backup=backup)


@click.command()
@click.argument("destination", metavar="DEST", type=PATH)
@click.argument("old")
@click.argument("new")
@force_option
@destination_options
def mv(destination: str, old: str, new: str, force: bool, opener: Opener) -> None:
    """Rename or move a file or directory.

    \b
    Example:
      mediavol mv disk.img NOTES.TXT DOCS/NOTES.TXT
    """
    with _changing(opener, destination) as volume:
        volume.rename(old, new, replace=force)


@click.command()
@click.argument("destination", metavar="DEST", type=PATH)
@click.argument("name")
@destination_options
def mkdir(destination: str, name: str, opener: Opener) -> None:
    """Make a directory.

    \b
    Example:
      mediavol mkdir disk.img DOCS
    """
    with _changing(opener, destination) as volume:
        volume.mkdir(name.rstrip("/"))


@click.command()
@click.argument("source", type=PATH)
@click.argument("destination", metavar="DEST", type=PATH)
@container_option
@click.option("--source-container", metavar="C", help="SOURCE's container, such as tpc, if content cannot prove it.")
@click.option(
    "--merge", type=PATH, multiple=True, metavar="IMAGE", help="Another read of the same diskette; repeat it."
)
@rsh_option
@click.option("--force", is_flag=True, help="Overwrite DEST, and accept the loss of what it cannot hold.")
def convert(source: str, destination: str, **options: Any) -> None:
    """Copy a medium block for block or sector for sector.

    \b
    Examples:
      mediavol convert old.tap new.het
      mediavol convert /dev/nst0 reel.tap
      mediavol convert disk.imd disk.img
      mediavol convert first.imd whole.imd --merge second.imd
    """
    with progress("Copying") as advance:
        report = sources.convert(source, destination, progress=advance, **options)
    finish(report)
