"""``mediavol emulate rmt``."""

import re
import sys

import click

from mediavol.service.cli.common import PATH, size


def _bad_block(text: str) -> tuple[int, int | None]:
    match = re.fullmatch(r"([1-9][0-9]{0,17})(?::([1-9][0-9]{0,8}))?", str(text))
    if not match:
        raise click.BadParameter(f"{text!r} is not a block's number such as 7, or 7:2 for two failures")
    return int(match[1]), int(match[2]) if match[2] else None


@click.command()
@click.argument("arguments", metavar="[IMAGE]", nargs=-1, type=PATH)
@click.option(
    "--bad-block",
    "bad_blocks",
    type=_bad_block,
    multiple=True,
    metavar="N[:TIMES]",
    help="Reading the Nth block of the tape fails, always or TIMES times; repeat it.",
)
@click.option("--capacity", type=size, metavar="SIZE", help="The tape is full at this size, such as 40M.")
@click.option("--remove-after", type=click.IntRange(min=0), metavar="N", help="The tape goes after N reads and writes.")
@click.option("--write-protect", is_flag=True, help="Refuse to write.")
@click.option("--rewind", is_flag=True, help="Rewind on closing, as /dev/st0 does.")
@click.option("--state", "state_file", type=PATH, metavar="FILE", help="Keep the position in this file.")
@click.option("-l", "user", hidden=True)  # what tar passes to a remote shell for USER@HOST
def rmt(
    arguments: tuple[str, ...],
    bad_blocks: tuple[tuple[int, int | None], ...],
    capacity: int | None,
    remove_after: int | None,
    write_protect: bool,
    rewind: bool,
    state_file: str | None,
    user: str | None,
) -> None:
    """Be a tape drive that speaks rmt on standard input and output.

    The tape is IMAGE, or else the image that the client names as its device. The drive keeps its
    position from one run to the next. The host and command that a remote shell is given are ignored.

    \b
    Examples:
      printf '#!/bin/sh\\nexec mediavol emulate rmt "$@"\\n' > rsh; chmod +x rsh
      tar --rsh-command=$PWD/rsh -cf localhost:backup.tap docs
      mt-gnu --rsh-command=$PWD/rsh -f localhost:backup.tap rewind
      mediavol ls rmt:localhost:/dev/nst0 --rsh "mediavol emulate rmt old.aws --bad-block 5"
    """
    from mediavol.emulators.tape import state
    from mediavol.emulators.tape.drive import EmulatedDrive, Faults
    from mediavol.emulators.tape.rmt import Server

    if len(arguments) > 3:
        raise click.UsageError("it takes one IMAGE at most, and then a remote shell's host and command")
    image = arguments[0] if len(arguments) % 2 else None
    faults = Faults(dict(bad_blocks), capacity, remove_after, write_protect)

    def load(device: str, flags: int) -> EmulatedDrive:
        path = image or device
        rewinding = rewind or bool(image and re.fullmatch(r"/dev/st[0-9]+[lma]?", device))
        return EmulatedDrive(path, flags, faults, state_file=state_file or state.usual_path(path), rewinding=rewinding)

    Server(sys.stdin.buffer, sys.stdout.buffer, load).run()
