import errno
import os

import pytest

from tests.pcscd import Pcscd
from tests.support import wait_until


@pytest.fixture
def pcscd():
    with Pcscd() as daemon:
        yield daemon


def test_a_mount_outlives_its_cards_and_never_mixes_them(pcscd, mount, cards):
    pcscd.insert(cards / "hba_doctor.xml", slot=1)
    root = mount("pcsc:", "--auth", "pcsc:", env={"MEDIAVOL_AUTH_PIN": "123456"}).path
    assert os.listdir(root) == []

    pcscd.insert(cards / "egk_g2.xml", slot=0)
    wait_until((root / "NFD.xml").exists, "the first card")
    assert (root / "NFD.xml").read_bytes() == (cards / "egk_g2.nfd.xml").read_bytes()
    assert "Max" in (root / ".views/NFD.xml.txt").read_text()
    held = [os.open(root / name, os.O_RDONLY) for name in ("NFD.xml", "PD.xml", ".views/NFD.xml.txt")]
    assert all(os.read(descriptor, 10) for descriptor in held)

    pcscd.insert(cards / "egk_g21.xml", slot=0)  # the mount is not asked while the slot is empty
    wait_until((root / "NFD.xml").exists, "the second card")
    assert (root / "NFD.xml").stat().st_size == 0
    assert (root / "NFD.xml").read_bytes() == (cards / "egk_g21.nfd.xml").read_bytes()
    for name in ("PD.xml", ".views/NFD.xml.txt"):
        assert b"Erika" in (root / name).read_bytes() and b"Max" not in (root / name).read_bytes()
    for descriptor in held:
        with pytest.raises(OSError) as failure:
            os.read(descriptor, 10)
        os.close(descriptor)
        assert failure.value.errno == errno.EIO

    pcscd.remove(0)
    assert os.listdir(root) == []
