import subprocess
import sys

import click
import pytest

from mediavol import Volume
from tests import surface
from tests.support import mediavol
from tests.surface import MEMBERS


def test_the_public_surface_is_as_pinned():
    pinned, now = set(surface.PINNED.read_text().splitlines()), surface.surface()
    assert not sorted(pinned - now), "programs rely on these, so they must stay"
    assert not sorted(now - pinned), "if these are meant to be public for good, run: python -m tests.surface"


@pytest.mark.parametrize("title", [title for title, _ in surface.commands()])
def test_each_commands_help_has_an_example(title):
    assert f"{title} " in mediavol(*title.split()[1:], "--help", status=0).text.partition("Example")[2]


def test_the_version():
    assert mediavol("--version", status=0).text.startswith("mediavol 0.")


def test_the_shell_completes_commands_and_options():
    script = mediavol("completion", "bash", status=0).text
    assert "_MEDIAVOL_COMPLETE=bash_complete" in script
    for words, wanted in (("mediavol ext", "plain,extract"), ("mediavol show --di", "plain,--dialect")):
        env = {"_MEDIAVOL_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        assert mediavol(env=env, status=0).text.split() == [wanted]


def test_importing_the_package_loads_nothing_else():
    code = "import sys, mediavol; print(*(name for name in sys.modules if name.startswith(('mediavol.', 'click'))))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


def test_a_volume_shows_only_what_is_public():
    attributes = {"medium", "container", "volume_id", "writable", "notices"}
    assert {name for name in dir(Volume) if name[0] != "_"} == {*MEMBERS["Volume"].split(), *attributes}


@pytest.mark.parametrize("title", [title for title, command in surface.commands() if isinstance(command, click.Group)])
def test_no_commands_summary_is_cut_off(title):
    text = mediavol(*title.split()[1:], "--help", status=0).text
    assert "..." not in text.partition("Show this message and exit.")[2]
