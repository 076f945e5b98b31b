"""``mediavol mount``."""

import os
import stat
from collections.abc import Callable
from dataclasses import replace

import click

from mediavol.service.cli import terminal
from mediavol.service.cli.common import PATH, Opener, dialect_option, file_options
from mediavol.service.plaintext import printable


@click.command()
@click.argument("source", type=PATH)
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--rw", is_flag=True, help="Allow changes. A file reaches the medium, whole, when it is closed.")
@click.option("--daemon", is_flag=True, help="Go into the background once the mount is ready.")
@dialect_option
@file_options
def mount(source: str, folder: str, rw: bool, daemon: bool, dialect: str, opener: Opener) -> None:
    """Mount a volume with FUSE.

    It runs until a signal or 'fusermount3 -u DIR'. DIR/.views holds the files decoded.

    \b
    Examples:
      mediavol mount payroll.aws mnt
      mediavol mount disk.img mnt --rw --daemon
      mediavol mount pcsc: card --auth pcsc:
    """
    from mediavol.media.formats.spreadsheet import DIALECTS
    from mediavol.service.mount import session

    options = replace(opener.options, writable=rw)
    ready, say = (_fork(), _log) if daemon else (lambda: None, terminal.say)
    session.mount(source, folder, options, DIALECTS[dialect], say=say, ready=ready)


def _fork() -> Callable[[], None]:
    """Go on in a child. The parent ends when the child calls the result, or else with the child's status."""
    waiting, telling = os.pipe()
    if child := os.fork():
        os.close(telling)
        mounted = os.read(waiting, 1)
        raise click.exceptions.Exit(0 if mounted else os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    os.close(waiting)

    def ready() -> None:
        os.setsid()
        nowhere = os.open(os.devnull, os.O_RDWR)
        # Whoever reads our output through a pipe waits for its end. A log file can stay.
        for descriptor in (0, 1) if stat.S_ISREG(os.fstat(2).st_mode) else (0, 1, 2):
            os.dup2(nowhere, descriptor)
        os.write(telling, b"!")

    return ready


def _log(message: str) -> None:
    import syslog

    terminal.say(message)
    syslog.openlog("mediavol")
    syslog.syslog(syslog.LOG_WARNING, printable(message))
