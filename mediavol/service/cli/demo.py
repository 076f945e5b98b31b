"""``mediavol demo``: a tour that runs the real commands, so each line of it can be typed again."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from importlib.resources import files

import click

from mediavol.media.errors import ExistsError, MediaError
from mediavol.media.host.files import new_file
from mediavol.service.cli.common import PATH
from mediavol.service.cli.main import run
from mediavol.service.cli.terminal import NOT_DONE, emit
from mediavol.service.pins import VARIABLES

_SCRIPT = "README.txt"
_TEST_PIN = "123456"


@click.command()
@click.argument("folder", metavar="[DIR]", type=PATH, default="mediavol-demo")
@click.option("--force", is_flag=True, help="Use DIR even if it is not empty, overwriting the demo's own files.")
def demo(folder: str, force: bool) -> None:
    """Make sample media and cards, and tour the commands on them.

    \b
    Examples:
      mediavol demo
      mediavol demo samples --force
    """
    os.makedirs(folder, exist_ok=True)
    if os.listdir(folder) and not force:
        raise ExistsError("the folder is not empty", where=folder, hint="Name another, or give --force.")
    tour = files("mediavol.service") / "tour"
    with chdir(folder), _test_pins():
        for item in tour.iterdir():
            with new_file(item.name, force=True) as file:
                file.write(item.read_bytes())
        for line in (tour / _SCRIPT).read_text("utf-8").replace("\\\n", "").splitlines():
            _perform(line, force)
    emit()
    emit(f"The samples are in {folder}; {_SCRIPT} there repeats this tour. Go on with")
    emit(f"  mediavol mount {shlex.quote(os.path.join(folder, 'payroll.aws'))} mnt")
    emit(f"  mediavol serve {shlex.quote(folder)}")


def _perform(line: str, force: bool) -> None:
    """A line is text, or a command after ``$``. The remark ``# refused`` marks one that must be."""
    if not line.startswith("$ mediavol "):
        return emit(line)
    emit(" ".join(line.split()))
    sys.stdout.flush()
    arguments = shlex.split(line, comments=True)[2:]
    if force and {"create", "convert", "cards", "write", "wrap"} & set(arguments[:2]):
        arguments.append("--force")
    status = run(arguments)
    if status != (NOT_DONE if line.endswith("# refused") else 0):
        raise MediaError(f"the tour's last command ended with status {status}")
    return None


@contextmanager
def _test_pins() -> Iterator[None]:
    """The tour opens only the cards that it made, and a real PIN in the environment is not for them."""
    before = os.environ.copy()
    os.environ.update(dict.fromkeys(VARIABLES.values(), _TEST_PIN))
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
