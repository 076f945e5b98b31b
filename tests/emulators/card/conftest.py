import shutil

import pytest

from mediavol.emulators.card.connection import open_image
from tests.support import sample


@pytest.fixture
def card(card_set):
    """Opens a card of our set, in memory."""
    return lambda stem, **options: open_image(card_set / f"{stem}.xml", **options)


@pytest.fixture
def gematik():
    return lambda stem: open_image(sample(f"egk/cards/{stem}.xml"))


@pytest.fixture
def image(card_set, tmp_path):
    """A copy of the G2.1 card that a test may change."""
    return shutil.copyfile(card_set / "egk_g21.xml", tmp_path / "egk.xml")
