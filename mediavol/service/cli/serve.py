"""``mediavol serve``."""

import os
import signal
import sys
from contextlib import closing, suppress
from dataclasses import replace
from importlib.util import find_spec

import click

from mediavol.media.errors import UnsupportedError
from mediavol.media.options import OpenOptions
from mediavol.service.cli.common import PATH, Opener, size, source_options
from mediavol.service.cli.terminal import emit, prompt_secret, say
from mediavol.service.pins import VARIABLES, Pins

_M_ARENA_MAX = -8


@click.command()
@click.argument("sources", metavar="SOURCE...", type=PATH, nargs=-1, required=True)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Default: 0, which is any free one."
)
@click.option("--host", default="127.0.0.1", metavar="H", help="The address to listen on (default: 127.0.0.1).")
@click.option("--rw", is_flag=True, help="Allow PUT and DELETE.")
@click.option("--max-upload", type=size, default="64M", metavar="SIZE", help="The largest PUT (default: 64M).")
@click.option("--db", type=PATH, metavar="FILE", help="A catalogue from scan: what it knows is not examined again.")
@source_options
def serve(
    sources: tuple[str, ...], port: int, host: str, rw: bool, max_upload: int, db: str | None, opener: Opener
) -> None:
    """Serve volumes over HTTP, with a page to browse them.

    A SOURCE may also be a folder of images. The first line of output is the page's URL, with the token
    that every request needs. It runs until it gets a signal.

    \b
    Examples:
      mediavol serve payroll.aws disk.imd
      mediavol serve /archive --db archive.db --port 8340
      mediavol serve new.img --rw --max-upload 2M
      mediavol serve pcsc: --auth pcsc:
    """
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        hint = "Install the extra 'http': pip install '.[http]' in mediavol's folder, or pip install fastapi uvicorn."
        raise UnsupportedError("serving needs FastAPI and uvicorn, which are not installed", hint=hint)
    from mediavol.service.http.served import ServedSources
    from mediavol.service.http.server import Server

    _share_one_heap()
    with closing(ServedSources(sources, _unattended(replace(opener.options, writable=rw)), db)) as served:
        server = Server(served, host, port, max_upload, say)
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, lambda *_: server.stop())
        emit(server.url)
        sys.stdout.flush()
        if not server.loopback:
            say("warning: other machines can connect, and HTTP is not encrypted; an SSH tunnel is safer")
        server.run()


def _share_one_heap() -> None:
    """glibc gives each thread a heap that keeps its largest size. With many threads, that doubles the memory."""
    import ctypes

    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _unattended(options: OpenOptions) -> OpenOptions:
    """Nobody watches the terminal during a request. So the one PIN that outlasts the cards is asked for now."""
    question = "PIN of the professional's card, sent when a locked file is read (Enter for none, or a PIN pad)"
    pin = prompt_secret(question) if options.auth and not os.environ.get(VARIABLES["professional"]) else None
    return replace(options, ask_pin=Pins(professional=pin), confirm=OpenOptions.confirm)
