import os

import pytest

from mediavol import BusyError, ExistsError, ReadOnlyError
from mediavol.media.host.files import ImageFile, new_file


def test_a_new_file_appears_whole_or_not_at_all(tmp_path):
    with pytest.raises(KeyboardInterrupt), new_file(tmp_path / "a") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert os.listdir(tmp_path) == []
    with new_file(tmp_path / "a") as file:
        file.write(b"whole")
    assert (os.listdir(tmp_path), (tmp_path / "a").read_bytes()) == (["a"], b"whole")


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    with pytest.raises(ExistsError), new_file(tmp_path / "a"):
        (tmp_path / "a").write_bytes(b"theirs")
    assert (tmp_path / "a").read_bytes() == b"theirs"


def test_a_replaced_image_keeps_its_lock_mode_and_links(tmp_path):
    image, link = tmp_path / "image", tmp_path / "link"
    image.write_bytes(b"old")
    image.chmod(0o640)
    link.symlink_to(image)
    with ImageFile(link, writable=True) as first:
        with first.replacing() as file:
            file.write(b"new")
        with pytest.raises(BusyError):
            ImageFile(image, writable=True)
        with pytest.raises(BusyError), new_file(image, force=True):
            pass
    ImageFile(image, writable=True).close()
    assert (link.is_symlink(), image.read_bytes(), image.stat().st_mode & 0o777) == (True, b"new", 0o640)


def test_write_protection_holds_for_root_too(tmp_path):
    (tmp_path / "image").touch(0o444)
    with pytest.raises(ReadOnlyError):
        ImageFile(tmp_path / "image", writable=True)
