"""The entry point: finds the command, and turns every way of ending into a message and an exit status."""

import os
import signal
import sys
from collections.abc import Mapping
from typing import Any, NoReturn

import click

from mediavol import __version__
from mediavol.media.errors import DamagedError, MediaError, from_os_error
from mediavol.service import registry
from mediavol.service.cli.terminal import DATA_ERRORS, NOT_DONE, debug_option, debugging, emit_text, say, tell_briefly


class LazyGroup(click.Group):
    """Imports a command's module only when that command runs. `tables` are by their headings in the help."""

    def __init__(self, *args: Any, tables: Mapping[str, Mapping[str, str]], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._tables = tables
        self._table = {name: line for table in tables.values() for name, line in table.items()}

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self._table))
        for heading, table in self._tables.items():
            summaries = {name: _completed(registry.load(line)).short_help or "" for name, line in table.items()}
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), summary) for name, summary in summaries.items()])

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._table)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _completed(registry.load(self._table[cmd_name])) if cmd_name in self._table else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # click would end with 1, which here means bad data
            ctx.exit(128 + signal.SIGPIPE)


def _completed(command: click.Command) -> click.Command:
    """With --debug, and with its whole first sentence as the summary, which click would cut off."""
    command.short_help = command.get_short_help_str(sys.maxsize)
    if all(parameter.name != "debug" for parameter in command.params):
        debug_option(command)
    for inner in getattr(command, "commands", {}).values():
        _completed(inner)
    return command


def _version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked and not context.resilient_parsing:
        from mediavol.media import kernel

        how = "with the C kernel" if kernel.enabled else "in plain Python, without the C kernel"
        emit_text([f"mediavol {__version__}\n", f"Tapes are read {how}.\n"])
        context.exit()


@click.group(cls=LazyGroup, tables=registry.COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version", is_flag=True, is_eager=True, expose_value=False, callback=_version, help="Show the version and exit."
)
@debug_option
def cli() -> None:
    """Open tapes, diskettes and German health cards as volumes of files, and decode their records.

    \b
    A SOURCE is one of:
      an image of a tape, a diskette or a card, or any loose file
      /dev/nst0, rmt:HOST:/dev/nst0, /dev/fd0        a drive
      pcsc:, pcsc:NAME, ccid:/dev/ttyUSB0, mkt:...   a card reader

    \b
    Examples:
      mediavol demo
      mediavol ls payroll.aws
      mediavol extract disk.imd out
      mediavol show payroll.aws --as csv > payments.csv
      mediavol show pcsc: NFD.xml --auth pcsc:

    Exit status: 0 done; 1 the data has errors, and all that could be read was delivered; 2 not done.
    """


def run(arguments: list[str] | None = None) -> int:
    try:
        try:
            status = cli.main(arguments, prog_name="mediavol", standalone_mode=False)
        finally:
            sys.stdout.flush()
    except click.ClickException as error:
        return _usage(error)
    except (click.Abort, KeyboardInterrupt) as error:
        say("mediavol: interrupted")
        _say_notes(error.__cause__ or error)
        return 128 + signal.SIGINT
    except SystemExit as error:
        _say_notes(error)
        raise
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except Exception as error:
        if debugging():
            raise
        return _failure(error)
    return status or 0


def _say_notes(error: BaseException) -> None:
    """Work that a signal broke off may have noted what it has left behind."""
    for note in getattr(error, "__notes__", ()):
        say(note)


def _usage(error: click.ClickException) -> int:
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        error.show()
        return NOT_DONE
    say(f"mediavol: {error.format_message()}")
    if isinstance(error, click.UsageError) and error.ctx:
        say(f"See '{error.ctx.command_path} --help'.")
    return NOT_DONE


def _failure(error: Exception) -> int:
    if isinstance(error, OSError):
        error = from_os_error(error)
    if not isinstance(error, MediaError):
        error = MediaError(f"internal error: {error!r}", hint="Please report it, with the output of --debug.")
    tell_briefly(error.findings)
    say(f"mediavol: {error.where}: {error.message}" if error.where else f"mediavol: {error.message}")
    if error.hint:
        say(error.hint)
    return DATA_ERRORS if isinstance(error, DamagedError) else NOT_DONE


def _terminate(number: int, _frame: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)  # a second one would break off the tidying up
    raise SystemExit(128 + number)  # unwinds, so that no draft is left behind


def run_process() -> int:
    """As `run`, for a process that does nothing else."""
    signal.signal(signal.SIGTERM, _terminate)
    status = run()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # all is done, and nothing is left to catch the exception
    try:
        sys.stdout.flush()
    except OSError:  # closed or full, and reported; Python would try once more on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    return status


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script for a shell's tab completion.

    \b
    Examples:
      eval "$(mediavol completion bash)"
      mediavol completion fish > ~/.config/fish/completions/mediavol.fish
    """
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer
    emit_text([completer(context.find_root().command, {}, "mediavol", "_MEDIAVOL_COMPLETE").source(), "\n"])
