"""``mediavol card``, less the PINs."""

import pytest

from mediavol import InvalidInputError
from mediavol.card.readers import sources
from mediavol.emulators.card.connection import open_image
from tests.card.egk.rig import AUTH, BOTH, OWN, access_log
from tests.support import mediavol, sample


def states(*arguments, env=None):
    status = mediavol("card", "status", *arguments, "--json", env=env, status=0).json()
    return [each["state"] for each in status["applications"]]


@pytest.mark.parametrize(
    ("image", "generation", "serial", "passwords"),
    [("egk_g2_filled", "G2", "80276883110000212674", 6), ("egk_g21_empty", "G2.1", "80276883110000168583", 5)],
)
def test_status_of_gematiks_cards(image, generation, serial, passwords):
    status = mediavol("card", "status", sample(f"egk/cards/{image}.xml"), "--json", status=0).json()
    assert (status["generation"], status["serial"], len(status["pins"])) == (generation, serial, passwords)
    assert {"name": "MRPIN.NFD", "state": "disabled", "tries_left": None} in status["pins"]
    assert {"name": "MRPIN.NFD_READ", "state": "enabled", "tries_left": 3} in status["pins"]


def test_status_shows_the_status_files_that_the_role_may_read(cards):
    egk = cards / "egk_g21.xml"
    assert states(egk, env=BOTH) == ["locked", "locked"]
    assert states(egk, "--auth", cards / "hba_paramedic.xml", env=AUTH) == ["closed", "locked"]
    assert states(cards / "egk_blank.xml", "--auth", cards / "smcb.xml", env=AUTH) == ["never written"] * 2
    text = mediavol("card", "status", egk, "--auth", cards / "smcb.xml", env=AUTH, status=0).text
    assert "closed, 2024-05-06T09:30:00+00:00, structure version 1.0.0" in text
    mediavol("card", "status", egk, "--auth", cards / "smcb.xml", env={"MEDIAVOL_AUTH_PIN": "000000"}, status=2)


@pytest.mark.parametrize(("image", "auth"), [("egk_g2", "terminal"), ("egk_g21", "terminal"), ("egk_g21", None)])
def test_hidden_data_is_out_of_reach_until_it_is_shown_again(cards, image, auth):
    egk, document = cards / f"{image}.xml", cards / f"{image}.nfd.xml"
    owner, doctor = ["--auth", cards / f"{auth}.xml"] if auth else [], ["--auth", cards / "hba_doctor.xml"]
    assert mediavol("card", "hide", egk, "NFD.xml", *owner, env=BOTH, status=0).text == "NFD is now hidden\n"
    assert states(egk) == ["hidden", "locked"]
    assert mediavol("ls", egk, "--json", status=0).json()["files"][0]["state"] == "hidden"
    for command in (["cat", egk, "NFD.xml", "--purpose", "emergency"], ["put", egk, document, "--name", "NFD.xml"]):
        assert "hidden by" in mediavol(*command, *doctor, env=BOTH, status=2).stderr
    mediavol("card", "unhide", egk, "NFD", *doctor, env=BOTH, status=2)
    shown = mediavol("card", "unhide", egk, *owner, env=BOTH, status=0).text
    assert shown == "NFD is now visible\nDPE is already visible\n"
    assert mediavol("cat", egk, "NFD.xml", *doctor, env=AUTH, status=0).stdout == document.read_bytes()


def test_an_argument_that_may_be_a_pin_is_not_repeated(cards):
    for command in (["pin", "enable", cards / "egk_g2.xml"], ["apdu", cards / "egk_g2.xml"]):
        assert "135790" not in mediavol("card", *command, "135790", status=2).stderr


def test_the_log_takes_the_insured_persons_pin(cards):
    assert "MEDIAVOL_PIN" in mediavol("card", "log", cards / "egk_g21.xml", env=AUTH, status=2).stderr
    assert access_log(cards / "egk_g21.xml") == []


def test_commands_that_only_read_leave_the_image_alone(cards):
    egk = cards / "egk_g21.xml"
    before = egk.read_bytes(), egk.stat().st_mtime_ns
    mediavol("card", "log", egk, env={"MEDIAVOL_PIN": "000000"}, status=2)
    mediavol("card", "status", egk, "--auth", cards / "smcb.xml", env=AUTH, status=0)
    mediavol("show", egk, "DPE.xml", "--auth", cards / "smcb.xml", env=AUTH, status=0)
    mediavol("cat", egk, "DPE.xml", env=OWN, status=0)
    result = mediavol("card", "apdu", egk, "00 20 00 01 08 26135790FFFFFFFF", "80:20:00:01", "--trace", status=0)
    assert result.text.count("< 63C2") == 2
    assert "135790" not in result.text + result.stderr
    assert (egk.read_bytes(), egk.stat().st_mtime_ns) == before


def test_apdu_prints_whole_answers(cards):
    lines = mediavol("card", "apdu", cards / "egk_g2.xml", "00a4040c", "00B0820000", "00B0870000", status=0).text
    assert "< 5A0A80276999990000000001 9000 (ok)" in lines.splitlines()
    assert len(lines.splitlines()[-1].split()[1]) == 2 * 220


def test_of_several_cards_in_readers_the_egk_is_meant_unless_a_pin_is_to_change(cards, monkeypatch):
    def connect_reader(source, role):
        if role == "any":
            raise InvalidInputError("there is more than one card")
        return open_image(cards / {"egk": "egk_g2.xml", "professional": "smcb.xml"}[role])

    monkeypatch.setattr(sources, "connect_reader", connect_reader)
    assert states("pcsc:", "--auth", "pcsc:", env=AUTH) == ["closed", "closed"]
    assert "more than one" in mediavol("card", "pin", "change", "pcsc:", env=BOTH, status=2).stderr


def test_readers_are_listed_with_their_cards(monkeypatch):
    found = [sources.ReaderState("pcsc:A", "A", "hba", b"\x3b\xd0"), sources.ReaderState("pcsc:B", "B", None, b"")]
    monkeypatch.setattr(sources, "list_readers", lambda: found)
    assert mediavol("card", "readers", status=0).text.split()[3:] == ["pcsc:A", "HBA", "3BD0", "pcsc:B", "none"]
    listed = mediavol("card", "readers", "--json", status=0).json()["readers"]
    assert listed[1] == {"source": "pcsc:B", "name": "B", "card": None, "atr": None}
