"""The role table, and the PIN policy on top of it. The emulator's rules come from the images."""

from datetime import UTC, datetime, timedelta

import pytest

from mediavol import AccessDeniedError, NotFoundError
from mediavol.card.egk.cos import Card
from mediavol.card.egk.log import LogRecord
from mediavol.card.egk.objects import DPE, NFD
from mediavol.card.egk.session import Egk
from mediavol.emulators.card.connection import open_image
from mediavol.media.options import OpenOptions
from tests.card.egk.rig import APPEND, AUTH, BOTH, OWN, PIN, VERIFY, rig
from tests.support import mediavol

ROLES = {
    "hba_doctor": ("read write erase", "read write erase"),
    "smcb": ("read write erase", "read write erase"),
    "hba_pharmacist": ("read", ""),
    "hba_pharmacist_2019": ("read", ""),
    "hba_paramedic": ("read", ""),
    "terminal": ("hide", "read write erase hide"),
    "smcb_transport": ("", ""),
}


def allowed(attempt):
    try:
        attempt()
    except AccessDeniedError:
        return False
    return True


def rights(cards, egk, partner, application):
    image, name = cards / f"{egk}.xml", application.document
    document = (cards / f"{egk}.{application.name.lower()}.xml").read_bytes()

    def read():
        with rig(image, partner) as card:
            assert card.read(name) == document

    def write():
        with rig(image, partner) as card:
            card.volume.put(name, document + b"\n")

    def erase():
        with rig(image, partner) as card:
            card.volume.remove(name)

    def hide():
        connect = partner and (lambda: open_image(partner))
        with (
            open_image(image) as connection,
            Egk(Card(connection), connect, OpenOptions(ask_pin=lambda _: PIN)) as card,
        ):
            assert card.set_hidden(application, True)
            assert card.visibility(application) == "hidden"

    return " ".join(attempt.__name__ for attempt in (read, write, erase, hide) if allowed(attempt))


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("egk", ["egk_g2", "egk_g21"])
def test_the_role_table_holds(card_set, egk, role):
    assert tuple(rights(card_set, egk, card_set / f"{role}.xml", each) for each in (NFD, DPE)) == ROLES[role]


@pytest.mark.parametrize(("egk", "nfd"), [("egk_g2", ""), ("egk_g21", "hide")])
def test_what_the_insured_person_can_do_alone(card_set, egk, nfd):
    assert (rights(card_set, egk, None, NFD), rights(card_set, egk, None, DPE)) == (nfd, "read hide")


def test_no_pin_is_sent_for_a_role_that_cannot_help(card_set):
    with rig(card_set / "egk_g21.xml", card_set / "hba_paramedic.xml") as card:
        with pytest.raises(AccessDeniedError, match="doctor or nurse"):
            card.read("DPE.xml")
        assert (card.asked, card.partner.commands(VERIFY)) == ([], [])


def letters(card):
    return [apdu[9:11].decode() for apdu in card.egk.commands(APPEND)]


@pytest.mark.parametrize("egk", ["egk_g2", "egk_g21"])
def test_a_pin_that_is_switched_on_guards_ordinary_reads_and_all_writes(cards, egk):
    pair, document = (cards / f"{egk}.xml", cards / "hba_doctor.xml"), (cards / f"{egk}.nfd.xml").read_bytes()
    mediavol("card", "pin", "enable", pair[0], "NFD", env=OWN, status=0)
    for purpose, letter in (("emergency", "bN"), ("update", "bA")):
        with rig(*pair, pin=None, purpose=purpose) as card:
            assert card.read("NFD.xml") == document
            assert not allowed(lambda: card.volume.put("NFD.xml", document))
            assert letters(card) == [letter]
    with rig(*pair, pin=None) as card:
        with pytest.raises(AccessDeniedError, match="--purpose emergency"):
            card.read("NFD.xml")
        card.read("DPE.xml")
        assert letters(card) == ["cr"]
    with rig(*pair) as card:
        card.volume.put("NFD.xml", document)
        assert card.read("NFD.xml") == document
        assert (letters(card), len(card.egk.commands(VERIFY))) == (["bW", "bR"], 1)
    with rig(*pair) as card:
        card.volume.remove("NFD.xml")
        with pytest.raises(NotFoundError):
            card.read("NFD.xml")
        assert letters(card) == ["bE", "bR"]


@pytest.mark.parametrize("partner", ["hba_doctor", "smcb"])
def test_the_log_names_who_it_was(cards, partner):
    egk, auth = cards / "egk_g2.xml", cards / f"{partner}.xml"
    mediavol("put", egk, cards / "egk_g2.dpe.xml", "--name", "DPE.xml", "--auth", auth, env=AUTH, status=0)
    (record,) = mediavol("card", "log", egk, "--json", env=BOTH, status=0).json()["records"]
    assert record["name"] == {"hba_doctor": "Musterärztin Dora", "smcb": "Musterpraxis"}[partner]
    assert record["card"] == mediavol("card", "status", auth, "--json", status=0).json()["serial"]
    assert (record["data"], record["access"]) == ("DPE", "write")
    assert abs(datetime.now(UTC) - datetime.fromisoformat(record["time"])) < timedelta(hours=0.2)
    assert record["name"] in mediavol("card", "log", egk, env=OWN, status=0).text


def test_a_log_record_has_the_cards_layout():
    record = LogRecord(datetime(2020, 1, 1, tzinfo=UTC), "b", "N", bytes(range(10)), "Müller Łucja " + "x" * 30)
    assert bytes(record) == bytes.fromhex("5E0BE100") + b"bN" + bytes(range(10)) + b"M\xfcller ?ucja " + b"x" * 17
    theirs = LogRecord.parse(bytes.fromhex("5E0BE100") + b"2R" + bytes(10) + "Müller".encode().ljust(30)).to_json()
    assert (theirs["name"], theirs["data"], theirs["access"]) == ("Müller", "NFD or DPE", "read with PIN")
    assert LogRecord.parse(b"\x01\x02").to_json()["damaged"]
