import gzip
import stat
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import count, groupby

import pytest

from mediavol import DamagedError, DeviceError, MediaError, NoMediumError, NoSpaceError, NotFoundError
from mediavol.card.egk import storage
from mediavol.emulators.card.faults import CardFaults
from tests.card.egk.rig import APPEND, AUTH, ERASE, UPDATE, VERIFY, access_log, answering, padded, rig
from tests.card.egk.test_reading import reset_at
from tests.support import mediavol, sample


@pytest.fixture
def pair(cards):
    return cards / "egk_g21.xml", cards / "hba_doctor.xml"


@pytest.fixture
def old(cards):
    return (cards / "egk_g21.nfd.xml").read_bytes()


@pytest.fixture
def new(old):
    return padded(old, 2400)


def put(pair, document, *options, name="NFD.xml", status=0):
    return mediavol(
        "put", pair[0], "-", "--name", name, "--auth", pair[1], *options, input=document, env=AUTH, status=status
    )


def cat(pair, name="NFD.xml", status=0):
    return mediavol("cat", pair[0], name, "--auth", pair[1], env=AUTH, status=status)


def test_a_write_follows_the_order_and_leaves_nothing_of_the_old_record(pair, old, new):
    with rig(*pair) as card:
        card.volume.put("NFD.xml", new)
        card.egk.sent.clear()
        card.volume.put("NFD.xml", old)
        sent = card.egk.sent[card.egk.sent.index(card.egk.commands(UPDATE, ERASE)[0]) :]
        raw, status = card.read("DF.NFD/EF.NFD"), card.read("DF.NFD/EF.StatusNFD")
    steps = [f"status {apdu[5:6].decode()}" if apdu[1:3] == b"\xd6\x8e" else f"{apdu[1]:02X}" for apdu in sent]
    assert [step for step, _ in groupby(steps)] == ["status 1", "D6", "0E", "B0", "status 0", "B0", "A4", "E2"]
    end = 2 + int.from_bytes(raw[:2])
    assert gzip.decompress(raw[2:end]) == old
    assert not any(raw[end:])
    written = datetime.strptime(status[1:15].decode(), "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    assert (status[:1], status[15:].hex()) == (b"0", "00000000000010000000")
    assert abs(datetime.now(UTC) - written) < timedelta(hours=0.2)


def test_a_signed_nfd_stays_signed_on_gematiks_card(tmp_path):
    pair = tmp_path / "egk.xml", sample("egk/cards/hba_doctor.xml")
    pair[0].write_bytes(sample("egk/cards/egk_g2_filled.xml").read_bytes())
    document = sample("egk/nfd/NFD_v1_4_signed.xml").read_bytes()
    assert "--force" in put(pair, document, status=2).stderr
    assert "unsigned" not in put(pair, document, "--force", "--schema", sample("egk/xsd")).stderr
    assert cat(pair).stdout == document
    assert "signature verifies" in mediavol("check", pair[0], "--auth", pair[1], env=AUTH, status=0).text
    assert "nfd.signature-digest" in put(pair, document.replace(b"Latex", b"Latax", 1), "--force").stderr
    assert "nfd.signature-digest" in mediavol("check", pair[0], "--auth", pair[1], env=AUTH, status=1).text


def outcome(pair, name, old, new):
    """What a later reader finds; and a later write must succeed."""
    with rig(*pair) as card:
        try:
            found = {old: "old", new: "new"}[card.read(name)]
        except NotFoundError:
            found = "none"
        except DamagedError as error:
            found = error.message.partition(" (")[0]
            assert not card.volume.open(name, salvage=True).read()
        card.volume.put(name, new)
        assert card.read(name) == new
    return found


@pytest.mark.parametrize("fault", ["pull_at", "tear_at_write"])
@pytest.mark.parametrize(("change", "result"), [("put", "new"), ("remove", "none")])
@pytest.mark.parametrize(("egk", "kind", "size"), [("egk_g21", "nfd", 3500), ("egk_g2", "dpe", 300)])
def test_a_card_pulled_at_any_apdu_holds_no_mixture(cards, egk, kind, size, fault, change, result):
    pair, name = (cards / f"{egk}.xml", cards / "hba_doctor.xml"), f"{kind.upper()}.xml"
    old = (cards / f"{egk}.{kind}.xml").read_bytes()
    new = padded(old, size)
    image, outcomes = pair[0].read_bytes(), []
    for number in count(1):
        pair[0].write_bytes(image)
        done = pulled = False
        try:
            with rig(*pair, save=True, faults=CardFaults(**{fault: number})) as card:
                card.volume.put(name, new) if change == "put" else card.volume.remove(name)
                done, pulled = True, not card.egk.present()
        except NoMediumError:
            pulled = True
        outcomes.append("old" if outcomes and pair[0].read_bytes() == image else outcome(pair, name, old, new))
        assert not done or outcomes[-1] == result
        if not pulled:
            break
    assert [found for found, _ in groupby(outcomes)] == ["old", "write left open", result]


def test_a_memory_failure_at_any_write_puts_the_old_record_back(pair, old, new):
    results = Counter()
    for number in range(1, 10):
        with rig(*pair, faults=CardFaults(memory_failure_at_write=number)) as card:
            before = card.read("DF.NFD/EF.StatusNFD")  # its log record is the first write
            try:
                card.volume.put("NFD.xml", new)
            except DeviceError as error:
                assert "6581" in error.message
                assert "old record is back" in error.hint
                assert (card.read("NFD.xml"), card.read("DF.NFD/EF.StatusNFD")) == (old, before)
                results["restored"] += 1
            else:
                assert card.read("NFD.xml") == new
    assert results["restored"] == 6  # two status writes, three pieces and the wipe


def test_a_write_that_does_not_read_back_is_undone(pair, old, new):
    lost = []

    def lose_one_piece(apdu):
        if apdu[1] == UPDATE and apdu[2] < 0x80 and not lost:
            lost.append(apdu)
            return b"\x90\x00"
        return None

    with rig(*pair, hook=lose_one_piece) as card:
        with pytest.raises(DeviceError, match="does not read back"):
            card.volume.put("NFD.xml", new)
        assert card.read("NFD.xml") == old


def test_an_interrupt_puts_the_old_record_back(pair, old, new):
    def interrupt(apdu):
        if apdu[1] == ERASE:
            card.egk.hook = lambda apdu: None
            raise KeyboardInterrupt

    with rig(*pair, hook=interrupt) as card:
        with pytest.raises(KeyboardInterrupt):
            card.volume.put("NFD.xml", new)
        assert card.read("NFD.xml") == old


def test_a_card_that_stays_broken_says_that_the_write_is_left_open(pair, new):
    with rig(*pair, hook=answering("000E", b"\x65\x81")) as card:
        with pytest.raises(DeviceError, match="may be left open"):
            card.volume.put("NFD.xml", new)
        with pytest.raises(DamagedError, match="write left open"):
            card.read("NFD.xml")


def test_a_counter_after_a_write_means_success(pair, new):
    with rig(*pair) as card:
        card.egk.hook = lambda apdu: (
            card.egk.card.transmit(apdu) and b"\x63\xc2" if apdu[1] in (UPDATE, APPEND) else None
        )
        card.volume.put("NFD.xml", new)
        assert card.read("NFD.xml") == new
        assert card.rules == []


def test_a_reset_at_any_apdu_of_a_write_is_overcome_and_the_backup_is_the_old_document(pair, old, new, tmp_path):
    for number in range(1, 28):
        with rig(*pair) as card:
            card.volume.entries()
            card.egk.hook = reset_at(card.egk, number)
            card.volume.put("NFD.xml", new, backup=str(tmp_path / f"{number}.xml"))
            assert card.read("NFD.xml") == new
        assert (tmp_path / f"{number}.xml").read_bytes() == old


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:-20], "not well-formed"),
        (lambda text: b"", "not well-formed"),
        (lambda text: text.replace(b"NFD_Document", b"DPE_Document"), "root element is DPE_Document"),
        (lambda text: text.replace(b"ws.gematik.de", b"example.org"), "namespace"),
        (lambda text: text.replace(b"Erika", b"&#321;ucja"), "U+0141"),
        (lambda text: text.replace(b"mg", b"&#956;g"), "U+03BC"),
        (lambda text: text.replace(b"Erika", b"\x84Erika\x93"), "U+0084"),
        (lambda text: text.replace(b"?>", b'?><!DOCTYPE a [<!ENTITY b SYSTEM "b.txt">]>', 1), "no DTD"),
        (lambda text: text + b" " * 2**20, "1 MiB"),
        (lambda text: padded(text, 12000), "bytes too large"),
        (lambda text: padded(text, 100_000), "bytes too large"),
    ],
)
def test_what_cannot_be_stored_is_refused_even_with_force_and_before_any_pin(pair, old, change, words):
    with rig(*pair) as card:
        with pytest.raises(MediaError) as refusal:
            card.volume.put("NFD.xml", change(old), force=True)
        assert words in str(refusal.value)
        assert (card.asked, card.egk.commands(UPDATE, ERASE, VERIFY)) == ([], [])


def test_a_document_fits_to_the_last_byte(cards, pair):
    base = (cards / "egk_g21.dpe.xml").read_bytes()
    texts = (padded(base, size, seed) for size in range(600, 1100) for seed in range(5))
    by_size = {len(storage.pack(text)): text for text in texts}
    with rig(*pair) as card:
        card.volume.put("DPE.xml", by_size[1725])
        with pytest.raises(NoSpaceError, match="is 1 byte too large"):
            card.volume.put("DPE.xml", by_size[1726])
        assert card.read("DPE.xml") == by_size[1725]


def test_another_persons_document_takes_force(cards, pair):
    theirs, image = (cards / "egk_g2.dpe.xml").read_bytes(), pair[0].read_bytes()
    assert "insured id" in put(pair, theirs, name="DPE.xml", status=2).stderr
    assert pair[0].read_bytes() == image
    put(pair, theirs, "--force", name="dpe.xml")
    result = cat(pair, "DPE.xml")
    assert result.stdout == theirs
    assert "egk.insured-id" in result.stderr


def test_the_schemas_are_applied_on_request(pair, old):
    schemas = sample("egk/xsd")
    put(pair, old, "--schema", schemas)
    assert "Geschlecht" in put(pair, old.replace(b">W<", b">Q<"), "--schema", schemas, status=2).stderr
    assert "no schema for" in put(pair, old.replace(b"v1.4", b"v1.3"), "--schema", schemas, status=2).stderr
    assert "no folder" in put(pair, old, "--schema", pair[1], status=2).stderr


@pytest.mark.parametrize("name", ["PD.xml", "DF.NFD/EF.NFD", "notes.txt"])
def test_only_the_two_documents_can_be_changed(pair, old, name):
    assert "only NFD.xml and DPE.xml" in put(pair, old, name=name, status=2).stderr
    mediavol("rm", pair[0], name, "--auth", pair[1], env=AUTH, status=2)


def test_erasing_leaves_zeros_a_backup_and_a_log_record(pair, old, new, tmp_path):
    backup = tmp_path / "backup.xml"
    erase = "rm", pair[0], "NFD.xml", "--auth", pair[1]
    mediavol(*erase, "--backup", backup, env=AUTH, status=0)
    assert (backup.read_bytes(), stat.S_IMODE(backup.stat().st_mode)) == (old, 0o600)
    assert "is empty" in cat(pair, status=2).stderr
    assert not any(cat(pair, "DF.NFD/EF.NFD").stdout)
    assert "is empty" in mediavol(*erase, env=AUTH, status=2).stderr
    assert "never overwritten" in put(pair, new, "--backup", backup, "--force", status=2).stderr
    put(pair, new, "--backup", tmp_path / "nowhere" / "backup.xml")  # there is nothing to keep
    put(pair, old, "--backup", tmp_path / "nowhere" / "backup.xml", status=2)
    assert cat(pair).stdout == new
    assert access_log(pair[0]) == ["bw", "be"]


def test_a_write_left_open_is_backed_up_raw_and_can_be_erased(pair, new, tmp_path):
    with pytest.raises(NoMediumError), rig(*pair, save=True, faults=CardFaults(tear_at_write=3)) as card:
        card.volume.put("NFD.xml", new)
    assert "write left open" in cat(pair, status=1).stderr
    raw = cat(pair, "DF.NFD/EF.NFD").stdout
    mediavol("rm", pair[0], "NFD.xml", "--auth", pair[1], "--backup", tmp_path / "raw", env=AUTH, status=0)
    assert (tmp_path / "raw").read_bytes() == raw
    assert "is empty" in cat(pair, status=2).stderr
