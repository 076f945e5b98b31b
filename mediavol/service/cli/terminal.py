"""All that the commands say and ask. Results go to standard output, everything else to standard error."""

import codecs
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from mediavol.media.chunk import Bytes
from mediavol.media.errors import DamagedError
from mediavol.media.findings import Finding, Report
from mediavol.media.options import PinRequest
from mediavol.service.plaintext import json_printable, printable

DATA_ERRORS = 1
NOT_DONE = 2

_BRIEF = 50
_debug: list[bool] = []


def _note_debug(_context: click.Context, _parameter: click.Parameter, value: bool) -> None:
    _debug.append(value)


debug_option = click.option(
    "--debug",
    is_flag=True,
    expose_value=False,
    is_eager=True,
    callback=_note_debug,
    help="Show a traceback on failure.",
)


def debugging() -> bool:
    return any(_debug)


def say(message: str) -> None:
    """One line on standard error."""
    click.echo(printable(message), err=True)


def emit(line: str = "") -> None:
    """One line of the result."""
    emit_text([printable(line) + "\n"])


def emit_text(pieces: Iterable[str]) -> None:
    """The result as UTF-8, whatever the locale."""
    emit_bytes(piece.encode(errors="backslashreplace") for piece in pieces)


def emit_json(document: Any) -> None:
    from mediavol.service.jsonstream import dump

    emit_text(map(json_printable, dump(document)))


@contextmanager
def json_on_damage(wanted: bool, **empty: Any) -> Iterator[None]:
    """Status 1 promises a result, so a source too damaged to open gives these keys, and the reason as a finding."""
    try:
        yield
    except DamagedError as error:
        if wanted:
            report = Report()
            report.error("file.unreadable", error.message, error.where)
            emit_json({**empty, **report.to_json()})
        raise


def emit_bytes(pieces: Iterable[Bytes]) -> None:
    """The result, byte for byte; but a terminal gets its control characters written out."""
    out = sys.stdout.buffer
    if not out.isatty():
        for piece in pieces:
            rest = memoryview(piece)
            while rest:  # unbuffered output may take less than it is given
                rest = rest[out.write(rest) :]
        return
    decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")
    for piece in pieces:
        out.write(printable(decoder.decode(bytes(piece)).replace("\r\n", "\n"), lines=True).encode())
        out.flush()
    out.write(decoder.decode(b"", True).encode())


def tell(findings: Iterable[Finding]) -> None:
    for finding in findings:
        say(str(finding))


def tell_briefly(findings: Sequence[Finding]) -> None:
    """The first findings, and the rules of the rest."""
    tell(findings[:_BRIEF])
    if rest := findings[_BRIEF:]:
        say(f"further findings are not shown [{', '.join(dict.fromkeys(finding.rule for finding in rest))}]")


def finish(report: Report) -> None:
    """Tell the findings, and end with status 1 if there is an error among them."""
    tell(report)
    if not report.ok:
        raise click.exceptions.Exit(DATA_ERRORS)


def interactive() -> bool:
    return bool(sys.stdin) and sys.stdin.isatty()


def prompt_secret(question: str) -> str | None:
    """What a person types, unseen; None if there is no terminal or no answer."""
    if not interactive():
        return None
    return click.prompt(printable(question), hide_input=True, err=True, default="", show_default=False) or None


def prompt_pin(request: PinRequest) -> str | None:
    whose = "the insured person's" if request.holder == "insured" else "the professional's"
    wanted = f"{request.name} of {whose} card" + (f" (tries left: {request.tries_left})" if request.tries_left else "")
    if request.pad:
        say(f"Type on the reader's PIN pad: {wanted}")
        return None
    return prompt_secret(wanted)


def confirm(question: str) -> bool:
    """Only a person at a terminal can say yes."""
    return interactive() and click.confirm(printable(question), default=False, err=True)


@contextmanager
def progress(
    title: str, total: int | None = None, *, unit: str = "bytes", beside_output: bool = False
) -> Iterator[Callable[[int], None]]:
    """A function that takes each step's amount. A bar appears after a second, and only on a terminal.

    `beside_output` is for a command that prints while it works: there is no bar if that goes to the terminal.
    """
    if not sys.stderr.isatty() or (beside_output and sys.stdout.isatty()):
        yield lambda amount: None
        return
    start, done = time.monotonic(), 0
    update: Callable[[int], None] | None = None

    def advance(amount: int) -> None:
        nonlocal done, update
        done += amount
        if update is None and time.monotonic() - start > 1:
            update = stack.enter_context(_bar(title, total, unit))
        if update:
            update(done)

    with ExitStack() as stack:
        yield advance


@contextmanager
def _bar(title: str, total: int | None, unit: str) -> Iterator[Callable[[int], None]]:
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.DownloadColumn() if unit == "bytes" else bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(title), total=total)
        yield lambda done: bar.update(task, completed=done)
