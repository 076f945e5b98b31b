"""Cards under different roots."""

import itertools
import shutil
from datetime import date, timedelta

import pytest

from mediavol import AccessDeniedError, add_card_roots
from mediavol.card.cvc import Certificate, key_name
from mediavol.card.egk import partner
from mediavol.emulators.card.issuing import documents
from mediavol.emulators.card.issuing.egk import G2_1, egk_image
from mediavol.emulators.card.issuing.people import ERIKA
from mediavol.emulators.card.issuing.pki import ROOT_FLAGS, Pki
from mediavol.emulators.card.issuing.professional import HBA, Professional, professional_image
from mediavol.testing import open_image, write_card_set
from tests.card.egk.rig import AUTH, rig
from tests.emulators.card.terminal import import_certificate, status
from tests.pcscd import Pcscd
from tests.support import case, mediavol, sample

NFD = documents.nfd(ERIKA)
DOCTOR = Professional(HBA, "005D29DAA0BB00", "Muster", "Dora")
IMPORT = 0x2A


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """Three roots, of which only neighbours certify each other; and under each an eGK and an HBA."""
    folder, pkis = tmp_path_factory.mktemp("line"), [Pki(generation) for generation in range(3)]
    for number, pki in enumerate(pkis):
        (folder / f"egk{number}.xml").write_bytes(egk_image(pki, number, G2_1, ERIKA, NFD))
        (folder / f"hba{number}.xml").write_bytes(professional_image(pki, 10 + number, DOCTOR))
    for one, other in ((0, 1), (1, 0), (1, 2), (2, 1)):
        (folder / f"{one}{other}.cvc").write_bytes(pkis[one].root.cross_certificate(pkis[other].root))
    return folder, pkis


@pytest.mark.parametrize(("egk", "hba"), list(itertools.product(range(3), repeat=2)))
def test_cards_pair_in_both_directions_over_three_roots(line, egk, hba):
    folder, _ = line
    add_card_roots(folder)
    with rig(folder / f"egk{egk}.xml", folder / f"hba{hba}.xml") as card:
        assert card.read("NFD.xml") == NFD
        assert len(card.egk.commands(IMPORT)) == abs(egk - hba) + 2
        card.egk.card.reset()
        card.egk.sent.clear()
        card.volume.put("NFD.xml", NFD)
        assert len(card.egk.commands(IMPORT)) == 2  # the card has kept the roots


def test_the_shortest_chain_is_taken(line, tmp_path):
    folder, pkis = line
    (tmp_path / "02.cvc").write_bytes(pkis[0].root.cross_certificate(pkis[2].root))
    add_card_roots(folder, tmp_path / "02.cvc")
    with rig(folder / "egk0.xml", folder / "hba2.xml") as card:
        card.read("NFD.xml")
        assert len(card.egk.commands(IMPORT)) == 3


def test_without_a_chain_the_error_names_both_roots_and_the_command_and_no_pin_is_asked_for(line):
    folder, _ = line
    add_card_roots(folder / "12.cvc", folder / "10.cvc")
    with rig(folder / "egk0.xml", folder / "hba2.xml") as card:
        with pytest.raises(AccessDeniedError, match=r"(?s)DEMVT800220 .* DEMVT820224.*mediavol card roots add"):
            card.read("NFD.xml")
        assert card.asked == []


def test_roots_of_one_name_are_told_apart(cards, tmp_path):
    other = write_card_set(tmp_path / "other")
    add_card_roots(cards, tmp_path / "other")
    for folder in (cards, tmp_path / "other"):
        mediavol("cat", folder / "egk_g2.xml", "NFD.xml", "--auth", folder / "hba_doctor_root2.xml", env=AUTH, status=0)
    for stem, words in (("hba_doctor", "both name the root"), ("hba_doctor_root2", "no cross certificates")):
        refusal = mediavol("cat", cards / "egk_g2.xml", "NFD.xml", "--auth", other[stem], env=AUTH, status=2)
        assert words in refusal.stderr


def test_an_image_keeps_the_keys_that_it_has_imported(cards, tmp_path, monkeypatch):
    arguments = cards / "egk_g21.xml", "NFD.xml", "--auth", cards / "hba_doctor_root2.xml"
    mediavol("cat", *arguments, env=AUTH, status=2)
    mediavol("card", "roots", "add", cards, status=0)
    mediavol("rm", *arguments, env=AUTH, status=0)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "elsewhere"))
    assert "is empty" in mediavol("cat", *arguments, env=AUTH, status=2).stderr


def test_the_oldest_imported_key_makes_room(line):
    folder, pkis = line
    names = [b"DEMVT\x30\x02" + bytes([number]) for number in range(17)]
    with open_image(folder / "egk0.xml") as card:
        for name in names:
            assert import_certificate(card, pkis[0].root.certify(name, frozenset({0})).certificate) == "9000"
        assert [status(card, f"002281B6 0A 8308 {name.hex()}") for name in names[:2]] == ["6A88", "9000"]


def test_a_partners_certificate_from_the_future_never_reaches_the_card(cards, monkeypatch):
    monkeypatch.setattr(partner, "_today", lambda: date(2019, 12, 31))
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml") as card:
        with pytest.raises(AccessDeniedError, match="starts in the future, on 2020-01-01"):
            card.read("NFD.xml")
        assert (card.egk.commands(IMPORT), card.asked) == ([], [])
        monkeypatch.setattr(partner, "_today", lambda: date(2020, 1, 1))
        card.read("NFD.xml")


def test_nor_does_a_cross_certificate_from_the_future(line, tmp_path):
    folder, (first, second, _) = line
    start = date.today() + timedelta(2)
    early = first.root._certify(second.root.name, second.root.key, ROOT_FLAGS, start, date(2099, 1, 1))
    (tmp_path / "early.cvc").write_bytes(early.certificate)
    add_card_roots(tmp_path / "early.cvc")
    with rig(folder / "egk0.xml", folder / "hba1.xml") as card:
        with pytest.raises(AccessDeniedError, match="no cross certificates"):
            card.read("NFD.xml")
        assert card.egk.commands(IMPORT) == []


def test_gematiks_cards_of_different_years_through_pcscd(tmp_path):
    egk = shutil.copyfile(sample("egk/cards/egk_g21_empty.xml"), tmp_path / "egk.xml")
    document, auth = sample("egk/nfd/NFD_v1_4_signed.xml"), ("--auth", "pcsc:")
    put = "put", "pcsc:", document, "--name", "NFD.xml", "--force", *auth, "--trace"
    with Pcscd() as pcscd:
        pcscd.insert(egk, slot=0)
        pcscd.insert(case("card/hba_doctor_2026.xml"), slot=1)
        refusal = mediavol(*put, env=AUTH, status=2).stderr
        assert all(words in refusal for words in ("DEGXX870222", "DEGXX890225", "card roots update --test"))
        assert "(VERIFY" not in refusal
        mediavol("card", "roots", "add", case("card/cross"), status=0)
        assert mediavol(*put, env=AUTH, status=0).stderr.count("PERFORM SECURITY OPERATION") == 4
        assert mediavol("cat", "pcsc:", "NFD.xml", *auth, env=AUTH, status=0).stdout == document.read_bytes()


def test_a_root_that_only_has_the_name_of_one_in_the_trust_list():
    add_card_roots(case("card/tsl.xml"))
    with rig(sample("egk/cards/egk_g21_empty.xml"), sample("egk/cards/hba_doctor.xml")) as card:
        with pytest.raises(AccessDeniedError, match="no cross certificates"):
            card.read("NFD.xml")
        assert card.asked == []


def test_a_keys_name():
    assert (
        key_name(Certificate.parse(case("card/cross/DEZGW850222_signs_DEZGW860224.cvc").read_bytes()).chr)
        == "DEZGW860224"
    )
    assert key_name(b"../..\x80\x02\x20") == "2E2E2F2E2E800220"
