from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from mediavol.card.identify import card_kind
from mediavol.emulators.card.connection import open_image
from tests.support import sample


@pytest.mark.parametrize(
    ("name", "kind"), [("egk_g2", "egk"), ("egk_g21", "egk"), ("hba_doctor", "hba"), ("smcb", "smcb")]
)
def test_our_cards(cards, name, kind):
    with open_image(cards / f"{name}.xml") as card:
        assert card_kind(card) == kind


@pytest.mark.parametrize(
    ("name", "kind"),
    [("egk_g2_hidden", "egk"), ("egk_g21_empty", "egk"), ("hba_pharmacist", "hba"), ("smcb_no_rights", "smcb")],
)
def test_gematiks_cards(name, kind):
    with open_image(sample(f"egk/cards/{name}.xml")) as card:
        assert card_kind(card) == kind


@pytest.mark.parametrize(("status", "kind"), [("6A82", "other"), ("6E00", "other"), ("6285", "egk"), ("6110", "egk")])
def test_only_a_selection_counts(status, kind):
    card = SimpleNamespace(transaction=nullcontext, transmit=lambda apdu: bytes.fromhex(status))
    assert card_kind(card) == kind
