import gzip
import zlib

import pytest

from mediavol import AccessDeniedError, DamagedError, LimitError, NotFoundError, UnknownMediumError, check
from mediavol.card.connection import CardResetError
from mediavol.card.egk.volume import open_egk
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.faults import CardFaults
from mediavol.media.options import OpenOptions
from mediavol.media.volume import access
from tests.card.egk.rig import APPEND, AUTH, AUTHENTICATE, BOTH, OWN, READ, VERIFY, Spy, answering, padded, rig
from tests.support import expected, mediavol, sample, sha256

FILLED = "egk/cards/egk_g2_filled.xml"
RAW = ["DF.NFD/EF.NFD", "DF.NFD/EF.StatusNFD", "DF.DPE/EF.DPE", "DF.DPE/EF.StatusDPE"]
OK = b"\x90\x00"
CLOSED = b"020240506093000" + bytes(5) + bytes.fromhex("0010000000")


def gematik(name):
    return sample(f"egk/cards/{name}.xml")


def test_gematiks_card_gives_the_expected_documents_and_stays_as_it_was(tmp_path):
    image = tmp_path / "egk.xml"
    image.write_bytes(sample(FILLED).read_bytes())
    result = mediavol("extract", image, tmp_path / "out", "--auth", gematik("hba_doctor"), env=AUTH, status=0)
    for file in expected(FILLED)["files"]:
        assert sha256(tmp_path / "out" / file["name"]) == file["sha256"]
    assert "NFD.xml: the length prefix 9666 is twice the gzip length 4833" in result.stderr
    assert result.stderr.count("egk.insured-id") == 2
    assert image.read_bytes() == sample(FILLED).read_bytes()


@pytest.mark.parametrize(
    ("egk", "name", "auth", "env", "words"),
    [
        ("egk_g2_filled", "NFD.xml", None, BOTH, "Give --auth"),
        ("egk_g2_filled", "DPE.xml", None, AUTH, "MEDIAVOL_PIN"),
        ("egk_g2_filled", "NFD.xml", "hba_doctor", {}, "MEDIAVOL_AUTH_PIN"),
        ("egk_g2_filled", "NFD.xml", "hba_pharmacist", AUTH, "MRPIN.NFD_READ"),
        ("egk_g2_filled", "NFD.xml", "hba_for_hidden", BOTH, "root is DEGXX850218 and the HBA's is DEGXX830214"),
        ("egk_g2_filled", "NFD.xml", "egk_g2_empty", BOTH, "is an eGK"),
        ("egk_g2_empty", "NFD.xml", "hba_doctor", AUTH, "is empty"),
        ("egk_g2_empty", "DPE.xml", "hba_doctor", AUTH, "never written"),
        ("egk_g2_hidden", "NFD.xml", "hba_for_hidden", BOTH, "hidden by the card's owner"),
        ("egk_g21_empty", "DPE.xml", None, OWN, "never written"),
        ("egk_g21_empty", "NFD.xml", "smcb_no_rights", BOTH, "role may not read"),
        ("hba_doctor", "NFD.xml", None, BOTH, "is an HBA"),
    ],
)
def test_each_refusal_has_its_own_message(egk, name, auth, env, words):
    result = mediavol("cat", gematik(egk), name, *(["--auth", gematik(auth)] if auth else []), env=env, status=2)
    assert words in result.stderr
    assert not result.stdout


def test_gematiks_pharmacist_reads_with_the_insured_persons_pin():
    result = mediavol("cat", sample(FILLED), "NFD.xml", "--auth", gematik("hba_pharmacist"), env=BOTH, status=0)
    assert sha256(result.stdout) == expected(FILLED)["files"][0]["sha256"]


def test_listing_sends_no_pin_and_touches_no_second_card(cards):
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml") as card:
        entries = {entry.name: entry for entry in card.volume.entries()}
        assert list(entries) == ["NFD.xml", "DPE.xml", "PD.xml", "VD.xml", *RAW]
        assert [name for name, entry in entries.items() if entry.size] == ["PD.xml", "VD.xml"]
        assert all(entry.locked == (entry.size is None) for entry in entries.values())
        assert card.volume.info()["generation"] == "G2.1"
        assert card.volume.space().total == 12073 + 1723
        assert {part.file: part.kind for part in access(card.volume).picture().parts}["NFD.xml"] == "locked"
        assert (card.partner, card.asked, card.egk.commands(VERIFY, AUTHENTICATE, APPEND)) == (None, [], [])


def test_a_document_is_read_and_logged_once(cards):
    with rig(cards / "egk_g2.xml", cards / "hba_doctor.xml") as card:
        document = card.read("NFD.xml")
        count = len(card.egk.commands(READ))
        raw = card.read(RAW[0])
        assert card.read("NFD.xml") == document == (cards / "egk_g2.nfd.xml").read_bytes()
        assert gzip.decompress(raw[2 : 2 + int.from_bytes(raw[:2])]) == document
        assert card.read(RAW[1]) == CLOSED
        entry = card.volume.entry("NFD.xml")
        assert (entry.size, entry.locked, str(entry.modified)) == (len(document), False, "2024-05-06 09:30:00+00:00")
        assert (len(card.egk.commands(READ)), len(card.egk.commands(APPEND)), card.rules) == (count, 1, [])
    assert card.egk.closed
    assert card.partner.closed


def test_a_full_nfd_takes_at_most_four_apdus_besides_authentication_and_logging(cards):
    document = padded((cards / "egk_g21.nfd.xml").read_bytes(), 8750)
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml") as card:
        card.volume.put("NFD.xml", document)
        card.volume.entries()
        card.egk.sent.clear()
        assert card.read("NFD.xml") == document
        assert int.from_bytes(card.read(RAW[0])[:2]) > 11500
        instructions = [apdu[1] for apdu in card.egk.sent]
    logging = 2  # SELECT DF.HCA, APPEND RECORD
    assert len(instructions[instructions.index(AUTHENTICATE) + 1 :]) - logging <= 4


@pytest.mark.parametrize("refusal", ["reader", "6700"])
def test_short_apdus_do_where_extended_ones_are_refused(cards, refusal):
    def wrong_length(apdu):
        return b"\x67\x00" if len(apdu) >= 7 and apdu[4] == 0 else None

    document = padded((cards / "egk_g21.nfd.xml").read_bytes(), 3000)
    trouble = {"faults": CardFaults(short_only=True)} if refusal == "reader" else {"hook": wrong_length}
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml", **trouble) as card:
        card.volume.put("NFD.xml", document)
        assert card.read("NFD.xml") == document
        assert sum(bool(wrong_length(apdu)) for apdu in card.egk.sent) == 1


def test_the_buffer_sizes_in_ef_atr_are_heeded(cards):
    sizes = bytes.fromhex("E010 0202012C 020201F4 0202012C 020201F4") + b"\x62\x82"  # 300 and 500
    document = padded((cards / "egk_g21.nfd.xml").read_bytes(), 3000)
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml", hook=answering("00B09D00", sizes)) as card:
        card.volume.put("NFD.xml", document)
        assert card.read("NFD.xml") == document
        assert max(map(len, card.egk.sent)) == 300
        assert {int.from_bytes(apdu[5:]) for apdu in card.egk.commands(READ)[1:]} == {498}


def holding(status, data, data_status=OK):
    answers = {"00b08e00": status + OK, "00b09000": data.ljust(12075, b"\0") + data_status}
    return lambda apdu: answers.get(apdu[:4].hex())


def record(document):
    stream = gzip.compress(document)
    return len(stream).to_bytes(2) + stream


@pytest.mark.parametrize(
    ("hook", "rule", "words"),
    [
        (holding(b"1" + CLOSED[1:], record(b"<a/>")), "egk.write-open", "write left open"),
        (holding(CLOSED[:20] + bytes.fromhex("0020010003"), record(b"<a/>")), "egk.structure-version", "2.1.3"),
        (holding(b"7" + CLOSED[1:], record(b"<a/>")), "egk.status", "status file is invalid"),
        (holding(bytes(25), record(b"<a/>")), "egk.status", "status file is invalid"),
        (holding(CLOSED, record(b"<a/>")[:-8]), "egk.gzip", "broken gzip"),
        (holding(CLOSED, record(b"<a/>"), b"\x62\x81"), "egk.checksum", "6281"),
    ],
)
def test_a_doubtful_document_never_passes_as_whole(cards, hook, rule, words):
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml", hook=hook) as card:
        with pytest.raises(DamagedError, match=words):
            card.read("NFD.xml")
        assert card.volume.entry("NFD.xml").damaged
        assert card.volume.open(RAW[0], salvage=True).read()[2:4] == b"\x1f\x8b"
        assert rule in {finding.rule for finding in check(card.volume) if finding.severity == "error"}


@pytest.mark.parametrize(
    ("document", "limit"),
    [(b" " * (2**20 + 1), "1 MiB"), (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "no DTD")],
    ids=["size", "dtd"],
)
def test_a_document_past_a_limit_is_refused_and_its_raw_file_is_not(cards, document, limit):
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml", hook=holding(CLOSED, record(document))) as card:
        with pytest.raises(LimitError, match=limit):
            card.read("NFD.xml")
        assert zlib.decompressobj(31).decompress(card.read(RAW[0])[2:]) == document
        assert "file.limit" in {finding.rule for finding in check(card.volume)}


def test_damaged_personal_data_spoils_neither_the_listing_nor_the_emergency_data(cards):
    hook = answering("00B08100", record(b"<a>" * 50)[:-9] + b"\x62\x82")
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml", hook=hook) as card:
        assert [entry.name for entry in card.volume.entries() if entry.damaged] == ["PD.xml"]
        assert card.read("NFD.xml") == (cards / "egk_g21.nfd.xml").read_bytes()


def test_a_card_without_the_applications_lists_what_it_has(cards):
    hook = answering("00A4040C06D276000144", b"\x6a\x82")
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml", hook=hook) as card:
        assert [entry.name for entry in card.volume.entries()] == ["PD.xml", "VD.xml"]
        assert check(card.volume).ok
        with pytest.raises(NotFoundError, match="no place for emergency data"):
            card.volume.put("NFD.xml", (cards / "egk_g21.nfd.xml").read_bytes())


def test_a_card_that_its_insurer_has_blocked_is_not_called_hidden(cards):
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml", hook=answering("00A4040C06", b"\x62\x83")) as card:
        for name in ("NFD.xml", "PD.xml"):
            with pytest.raises(AccessDeniedError, match="Only the insurer"):
                card.read(name)


def test_a_refused_log_record_is_a_warning(cards):
    with rig(cards / "egk_g21.xml", cards / "hba_doctor.xml", hook=answering("00E2", b"\x65\x81")) as card:
        assert card.read("NFD.xml")
        assert [(each.file, each.rule) for each in card.volume.notices] == [("NFD.xml", "egk.not-logged")]


def reset_at(spy, number):
    """A hook: the card is reset once, just before this APDU."""
    count = 0

    def hook(apdu):
        nonlocal count
        count += 1
        if count == number:
            spy.card.reset()
            raise CardResetError("reset")

    return hook


def test_a_reset_at_any_apdu_of_a_read_is_overcome(cards):
    for number in range(1, 100):
        with rig(cards / "egk_g2.xml", cards / "hba_doctor.xml") as card:
            card.volume.entries()
            card.egk.sent.clear()
            card.egk.hook = reset_at(card.egk, number)
            assert card.read("NFD.xml") == (cards / "egk_g2.nfd.xml").read_bytes()
            assert (len(card.partner.commands(VERIFY)), len(card.egk.commands(APPEND))) == (1, 1)
            if len(card.egk.sent) < number:
                break
    assert 10 < number < 99


def test_another_program_may_use_the_cards_between_two_accesses(cards):
    with rig(cards / "egk_g2.xml", cards / "hba_doctor.xml") as card:
        card.read("NFD.xml")
        card.egk.card.reset()
        card.partner.card.transmit(bytes.fromhex("00A4040C0AA000000167455349474E"))
        assert card.read("DPE.xml") == (cards / "egk_g2.dpe.xml").read_bytes()


def test_the_connection_is_closed_when_opening_fails(cards):
    spy = Spy(open_image(cards / "smcb.xml"))
    with pytest.raises(UnknownMediumError, match="SMC-B"):
        open_egk(spy, None, OpenOptions())
    assert spy.closed


def test_a_second_card_that_is_no_help_is_closed(cards):
    with rig(cards / "egk_g2.xml", cards / "egk_g21.xml") as card:
        with pytest.raises(AccessDeniedError):
            card.read("NFD.xml")
        assert card.partner.closed


def test_check_says_what_it_could_not_check_but_fails_on_a_failed_authentication(cards):
    egk, doctor = cards / "egk_g21.xml", cards / "hba_doctor.xml"
    assert "NFD.xml: not checked" in mediavol("check", egk, status=0).text
    assert "1 nfd file, 1 dpe file" in mediavol("check", egk, "--auth", doctor, env=AUTH, status=0).text
    for arguments, env in [
        (["--auth", doctor], {"MEDIAVOL_AUTH_PIN": "000000"}),
        (["--auth", doctor], {}),
        (["--auth", cards / "smcb_transport.xml"], AUTH),
        (["--auth", cards / "missing.xml"], AUTH),
        ([], {"MEDIAVOL_PIN": "000000"}),
    ]:
        assert "OK" not in mediavol("check", egk, *arguments, env=env, status=2).text


def test_extract_passes_over_what_was_never_written(cards, tmp_path):
    out = tmp_path / "out"
    mediavol("extract", cards / "egk_blank.xml", out, "--auth", cards / "smcb.xml", env=AUTH, status=0)
    assert sorted(path.name for path in out.glob("*.xml")) == ["PD.xml", "VD.xml"]
    assert (out / RAW[1]).read_bytes() == bytes(25)
