"""The options that several commands share."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, NamedTuple, get_args

import click

from mediavol.media.options import OpenOptions, Purpose
from mediavol.media.volume import Volume
from mediavol.service.cli import terminal
from mediavol.service.pins import Pins
from mediavol.service.sources import open_source

Command = Callable[..., Any]

PATH = click.Path(readable=False)
"""A plain string that the shell completes as a file name."""

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
force_option = click.option("--force", is_flag=True, help="Overwrite what exists.")
rsh_option = click.option("--rsh", metavar="COMMAND", help="How to reach an rmt: host (default: ssh).")
container_option = click.option(
    "--container", metavar="C", help="aws, het, simh, e11, raw or imd, whatever DEST is called."
)
dialect_option = click.option(
    "--dialect",
    type=click.Choice(["en", "de", "plain"]),
    default="en",
    help="CSV for an English (default) or a German spreadsheet, or plain, without a byte-order mark.",
)
encoding_option = click.option("--encoding", metavar="E", help="The code page of text whose file does not tell.")
input_encoding_option = click.option(
    "--input-encoding", metavar="E", help="The input's code page, if it is not found rightly."
)

next_option = click.option(
    "--next", type=PATH, multiple=True, metavar="IMAGE", help="The next volume of a set; repeat it."
)
codepage_option = click.option("--codepage", metavar="CP", help="The code page of names and labels, such as 850.")
auth_option = click.option("--auth", type=PATH, metavar="SOURCE", help="The professional's card that unlocks an eGK.")
purpose_option = click.option(
    "--purpose", type=click.Choice(get_args(Purpose)), default="read", help="Why a card is read; it is logged there."
)
deep_option = click.option("--deep", is_flag=True, help="Show libraries, archives and images within as folders.")
source_container_option = click.option(
    "--container", metavar="C", help="The source's container, such as tpc, if its content cannot prove it."
)
recfm_option = click.option("--recfm", metavar="F", help="The record format of files without a label, such as FB.")
lrecl_option = click.option(
    "--lrecl", type=click.IntRange(min=1), metavar="N", help="The record length of files without a label."
)
deleted_option = click.option("--deleted", is_flag=True, help="Include a diskette's erased files.")
short_apdus_option = click.option("--short-apdus", is_flag=True, help="For a card reader that fails on long APDUs.")
trace_option = click.option("--trace", is_flag=True, help="Show each exchange with a card, PINs masked.")


class Opener(NamedTuple):
    """Opens sources with the command line's options, prompting for PINs at a terminal."""

    options: OpenOptions

    def __call__(self, source: str, **changes: Any) -> Volume:
        return open_source(source, replace(self.options, **changes))


def opener_options(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Adds these of the options that open a source. The command gets them as one `opener`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def wrapper(**values: Any) -> Any:
            settings = OpenOptions(
                **{name: values.pop(name) for name in names - {"trace"}},
                ask_pin=Pins(terminal.prompt_pin),
                confirm=terminal.confirm,
                trace=terminal.say if values.pop("trace", False) else None,
            )
            return command(opener=Opener(settings), **values)

        decorated: Command = wrapper
        own = len(vars(wrapper).get("__click_params__", ()))
        for option in reversed(options):
            decorated = option(decorated)
        names = {parameter.name for parameter in vars(wrapper)["__click_params__"][own:]}
        return decorated

    return decorate


_REACHING = (next_option, codepage_option, rsh_option, auth_option, purpose_option, short_apdus_option, trace_option)
_READING = (deep_option, source_container_option, *_REACHING)

destination_options = opener_options(*_REACHING)
source_options = opener_options(*_READING)
file_options = opener_options(recfm_option, lrecl_option, deleted_option, *_READING)
"""For the commands that list or deliver the files themselves."""


def size(text: str) -> int:
    """An option's type: a number of bytes, perhaps with K, M or G for powers of 1024."""
    match = re.fullmatch(r"0*([1-9][0-9]*)([KMG]?)I?B?", str(text).upper())
    if not match:
        raise click.BadParameter(f"{text!r} is not a size such as 65536, 800K or 40M")
    return int(match[1]) << 10 * ("", "K", "M", "G").index(match[2])
