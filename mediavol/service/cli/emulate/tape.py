"""``mediavol emulate tape`` and ``rmt``."""

import os
import re
import sys
from contextlib import closing
from functools import wraps
from typing import Any

import click

from mediavol.emulators.tape.faults import Faults
from mediavol.service.cli.common import PATH, Command, size
from mediavol.service.cli.emulate.running import ready, until_a_signal
from mediavol.service.cli.terminal import say


def _bad_block(text: str) -> tuple[int, int | None]:
    match = re.fullmatch(r"([1-9][0-9]{0,17})(?::([1-9][0-9]{0,8}))?", str(text))
    if not match:
        raise click.BadParameter(f"{text!r} is not a block's number such as 7, or 7:2 for two failures")
    return int(match[1]), int(match[2]) if match[2] else None


def _portal(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:(?:\[([^\s\[\]]+)\]|([^\s\[\]:]*)):)?([0-9]{1,5})", str(text))
    if not match or int(match[3]) > 65535:
        raise click.BadParameter(f"{text!r} is not an address such as 127.0.0.1:3260")
    return match[1] or match[2] or "127.0.0.1", int(match[3])


def _max_block(text: str) -> int:
    if size(text) >= 1 << 24:
        raise click.BadParameter("a SCSI drive's limit is below 16M")
    return size(text)


_FAULT_OPTIONS = {
    "bad_blocks": click.option(
        "--bad-block",
        "bad_blocks",
        type=_bad_block,
        multiple=True,
        metavar="N[:TIMES]",
        help="Reading the Nth block of the tape fails, always or TIMES times; repeat it.",
    ),
    "ili": click.option("--ili", is_flag=True, help="Set the ILI bit in a read error, as some drives do."),
    "stays": click.option("--stay", "stays", is_flag=True, help="Stay before a block that cannot be read."),
    "capacity": click.option(
        "--capacity", type=size, metavar="SIZE", help="The tape is full at this size, such as 40M."
    ),
    "max_block": click.option("--max-block", type=_max_block, metavar="SIZE", help="The drive's limit for a block."),
    "remove_after": click.option(
        "--remove-after", type=click.IntRange(min=0), metavar="N", help="The tape goes after N reads and writes."
    ),
    "no_cartridge": click.option("--no-cartridge", is_flag=True, help="The drive is empty."),
    "write_protected": click.option("--write-protect", "write_protected", is_flag=True, help="Refuse to write."),
}


def _fault_options(command: Command) -> Command:
    """The command gets them as one `faults`."""

    @wraps(command)
    def wrapper(**values: Any) -> Any:
        given = {name: value for name in _FAULT_OPTIONS if (value := values.pop(name)) is not None}
        return command(faults=Faults(dict(given.pop("bad_blocks")), **given), **values)

    decorated: Command = wrapper
    for option in reversed(_FAULT_OPTIONS.values()):
        decorated = option(decorated)
    return decorated


@click.command()
@click.argument("image", type=PATH)
@click.option(
    "--iscsi",
    "address",
    type=_portal,
    default="127.0.0.1:3260",
    metavar="[HOST:]PORT",
    help="Listen here (default: 127.0.0.1:3260); the port 0 is any free one.",
)
@_fault_options
def tape(image: str, address: tuple[str, int], faults: Faults) -> None:
    """Be a SCSI tape drive behind an iSCSI target, with IMAGE as its cartridge.

    It prints its address when it is ready, and runs until a signal. Writes reach IMAGE; a new IMAGE
    is a blank cartridge. There is no authentication: whoever reaches the port has the tape.

    \b
    Examples:
      mediavol emulate tape payroll.aws --iscsi 127.0.0.1:3260 --write-protect &
      iscsiadm -m discovery -t sendtargets -p 127.0.0.1:3260 --login
      mt -f /dev/nst0 status
    """
    from ipaddress import ip_address

    from mediavol.emulators.tape.device import Device, is_protected
    from mediavol.emulators.tape.iscsi.target import NAME, Target, listen, portal
    from mediavol.media.tape import containers

    writable = not (is_protected(image, faults) or faults.no_cartridge)
    with until_a_signal(), listen(*address) as listener:
        if not (os.path.lexists(image) or faults.write_protected):
            containers.choose(image, None)
            open(image, "x").close()
            say(f"{image} is new, and is a blank cartridge.")
        with closing(Device(image, faults, writable=writable)) as device:
            bound = listener.getsockname()
            who = "every user of this machine" if ip_address(bound[0]).is_loopback else "anyone who reaches the port"
            say(f"There is no authentication: {who} can read{' and overwrite' * writable} the tape.")
            ready(f"iscsi://{portal(bound)}/{NAME}/0")
            Target(device, listener, say).run()


@click.command()
@click.argument("arguments", metavar="[IMAGE]", nargs=-1, type=PATH)
@_fault_options
@click.option("--rewind", is_flag=True, help="Rewind on closing, as /dev/st0 does.")
@click.option("--state", "state_file", type=PATH, metavar="FILE", help="Keep the position in this file.")
@click.option("-l", "user", hidden=True)  # what tar passes to a remote shell for USER@HOST
def rmt(arguments: tuple[str, ...], faults: Faults, rewind: bool, state_file: str | None, user: str | None) -> None:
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
    from mediavol.emulators.tape.drive import EmulatedDrive
    from mediavol.emulators.tape.rmt import Server

    if len(arguments) > 3:
        raise click.UsageError("it takes one IMAGE at most, and then a remote shell's host and command")
    image = arguments[0] if len(arguments) % 2 else None

    def load(device: str, flags: int) -> EmulatedDrive:
        path = image or device
        rewinding = rewind or bool(image and re.fullmatch(r"/dev/st[0-9]+[lma]?", device))
        return EmulatedDrive(path, flags, faults, state_file=state_file or state.usual_path(path), rewinding=rewinding)

    Server(sys.stdin.buffer, sys.stdout.buffer, load).run()
