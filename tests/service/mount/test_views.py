"""A view is made only as far as it is read, and never passes for shorter than it is."""

import errno

import pytest

from mediavol import AccessDeniedError, DamagedError
from mediavol.service.mount.views import View
from tests.media.formats.dtaus.build import c, disk, logical, saved
from tests.service.mount.conftest import shell
from tests.support import mediavol

PIECE = "x" * 50_000


def test_a_view_is_made_as_far_as_it_is_read_until_its_size_is_asked():
    made = []
    view = View(lambda: (made.append(number) or f"{number}{PIECE}" for number in range(10)))
    assert (view.size, made) == (0, [])
    view.make()
    assert (view.read_at(0, 2), len(made)) == (b"0x", 2)
    assert (view.read_at(200_003, 3), len(made)) == (b"x4x", 5)
    assert (view.read_at(1, 1), view.size, view.read_at(500_009, 9)) == (b"x", 500_010, b"x")
    assert made == list(range(10))


@pytest.mark.parametrize(("error", "tries"), [(DamagedError("torn"), 1), (OSError(errno.ENOSPC, "full"), 2)])
def test_a_late_error_comes_to_whoever_reads_that_far(error, tries):
    started = []

    def maker():
        started.append(True)
        yield from [PIECE] * 3
        raise error

    view = View(maker)
    view.make()
    assert (view.size, len(view.read_at(149_000, 4096))) == (150_000, 1000)
    with pytest.raises(type(error)):
        view.read_at(150_000, 4096)
    view.make()
    assert (view.read_at(0, 1), len(started)) == (b"x", tries)


def test_a_refusal_comes_on_opening_and_only_opening_tries_again():
    tries = []

    def maker():
        tries.append(True)
        yield "heading"
        raise AccessDeniedError("locked")

    view = View(maker)
    for count in 1, 2:
        with pytest.raises(AccessDeniedError):
            view.make()
        assert (view.size, len(tries)) == (0, count)


def test_shell_tools_get_the_start_the_end_and_the_whole_of_a_long_view(mount, tmp_path):
    path = saved(tmp_path, disk(logical(*[c()] * 9000, c(C14="THE LAST"))), "DTAUS0")
    views = mount(path, "--dialect", "plain").path / ".views"
    assert shell("head -1 DTAUS0.csv", views).stdout.startswith("name,bank_code,")
    assert shell("tail -1 DTAUS0.csv", views).stdout.startswith("THE LAST,")
    shell(f"cp DTAUS0.json {tmp_path}", views)
    assert (tmp_path / "DTAUS0.json").read_bytes() == mediavol("show", path, "--as", "json").stdout
