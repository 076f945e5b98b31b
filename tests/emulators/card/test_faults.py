import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from mediavol.card.connection import ExtendedLengthError
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.faults import CardFaults
from mediavol.media.errors import InvalidInputError, NoMediumError
from tests.emulators.card.terminal import HCA, MF, NFD, ok, status, unlock


@pytest.fixture
def unlocked(image, card):
    def open_at_nfd(**faults):
        egk = unlock(open_image(image, writable=True, faults=CardFaults(**faults)), card("hba_doctor"))
        ok(egk, NFD)
        return egk

    return open_at_nfd


def test_a_pulled_card_stays_away(card):
    egk = card("egk_g2", faults=CardFaults(pull_at=3))
    ok(egk, MF)
    ok(egk, MF)
    assert egk.present()
    for action in (lambda: ok(egk, MF), lambda: ok(egk, MF), egk.reset):
        with pytest.raises(NoMediumError, match="taken out"):
            action()
    assert (egk.present(), egk.apdu_count) == (False, 2)


@pytest.mark.parametrize(
    ("apdu", "read", "after"),
    [
        ("00D69000 06 616263646566", "00B09000 06", lambda old: b"abc" + old[3:]),
        ("000E9000", "00B09000 06", lambda old: bytes(6)),
        ("00D68E00 06 616263646566", "00B08E00 06", lambda old: old),
        ("800E9000", "00B09000 06", lambda old: old),
    ],
)
def test_the_next_open_finds_the_torn_state(unlocked, apdu, read, after):
    with unlocked(tear_at_write=1) as egk, egk.transaction():
        old = ok(egk, read)
        assert status(egk, "00040000") == "6982", "a refused APDU is no write"
        with pytest.raises(NoMediumError):
            status(egk, apdu)
        assert not egk.present()
    with unlocked() as egk:
        assert ok(egk, read) == after(old)


def test_a_tear_is_saved_without_a_close(unlocked, image):
    with unlocked(tear_at_write=2) as egk:
        ok(egk, "00D69000 02 ABCD")
        with pytest.raises(NoMediumError):
            ok(egk, "00D60002 04 EEEE1111")
        assert b">ABCDEEEE08" in image.read_bytes()


def test_a_memory_failure_changes_nothing_and_happens_once(unlocked):
    with unlocked(memory_failure_at_write=2) as egk:
        ok(egk, HCA)
        ok(egk, "00E20030", bytes(46))
        ok(egk, NFD)
        old = ok(egk, "00B09000 02")
        assert (status(egk, "00D69000", b"ab"), ok(egk, "00B09000 02")) == ("6581", old)
        assert (status(egk, "00D69000", b"ab"), ok(egk, "00B09000 02")) == ("9000", b"ab")


@pytest.mark.parametrize("apdu", ["00B08200 000000", "00B08200 00000C", "00A4020C 000002 2F02"])
def test_a_reader_without_extended_length(card, apdu):
    egk = card("egk_g2", faults=CardFaults(short_only=True))
    with pytest.raises(ExtendedLengthError):
        status(egk, apdu)
    assert (len(ok(egk, "00B08200 00")), egk.apdu_count) == (12, 1)


def test_each_apdu_is_delayed(card, monkeypatch):
    pauses = []
    monkeypatch.setattr(Event, "wait", lambda _, seconds: pauses.append(seconds))
    egk = card("egk_g2", faults=CardFaults(delay=0.25))
    ok(egk, MF)
    ok(egk, HCA)
    assert pauses == [0.25, 0.25]


def test_closing_ends_a_delayed_apdu(card):
    egk = card("egk_g2", faults=CardFaults(delay=600))
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(ok, egk, MF)
        while not egk.apdu_count:
            time.sleep(0.001)
        egk.close()
        with pytest.raises(NoMediumError):
            answer.result()


@pytest.mark.parametrize(
    "faults", [{"pull_at": 0}, {"tear_at_write": -1}, {"delay": -1}, {"delay": float("nan")}, {"delay": float("inf")}]
)
def test_impossible_faults(faults):
    with pytest.raises(InvalidInputError):
        CardFaults(**faults)
