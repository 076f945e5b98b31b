"""The PC/SC driver against a real pcscd."""

import os
import sys
import threading
from contextlib import closing

import pytest

from mediavol.card.connection import CardResetError, ExtendedLengthError
from mediavol.card.readers import pcsc, pcsc_search, scard
from mediavol.card.readers.sources import ReaderState, connect_reader, list_readers
from mediavol.media import errors
from tests.card.readers.fakes import EGK_AID, EGK_ATR, HBA_AID, OK, echo
from tests.pcscd import PORT, READERS, Pcscd
from tests.support import ROOT, need_module

COUNT, REPEAT, FAIL = bytes.fromhex("00010000"), bytes.fromhex("00020000"), bytes.fromhex("00030000")


def insert(pcscd, aid, slot=0, atr=EGK_ATR):
    program = (sys.executable, "-m", "tests.card.readers.vpcd_card", PORT + slot, aid.hex(), atr.hex())
    pcscd.insert_program("env", f"PYTHONPATH={ROOT}", *program, slot=slot)


@pytest.fixture
def pcscd():
    with Pcscd() as daemon:
        yield daemon


class TestWithBothCards:
    @pytest.fixture(scope="class", autouse=True)
    @staticmethod
    def both_cards():
        with Pcscd() as daemon:
            insert(daemon, HBA_AID, 0)
            insert(daemon, EGK_AID, 1)
            yield

    def test_listing(self):
        assert list_readers() == [
            ReaderState("pcsc:Virtual 00 00", "Virtual 00 00", "hba", EGK_ATR),
            ReaderState("pcsc:Virtual 00 01", "Virtual 00 01", "egk", EGK_ATR),
        ]

    @pytest.mark.parametrize(
        ("source", "role", "slot"),
        [("pcsc:", "egk", 1), ("pcsc:", "professional", 0), ("pcsc:virtual", "egk", 1), ("pcsc:00 01", "any", 1)],
    )
    def test_the_role_picks_the_reader(self, source, role, slot):
        with connect_reader(source, role) as card:
            assert card.name == f"pcsc:{READERS[slot]}"

    @pytest.mark.parametrize(
        ("source", "role", "error", "words"),
        [
            ("pcsc:", "any", errors.InvalidInputError, "more than one card: in 'Virtual 00 00', 'Virtual 00 01'"),
            ("pcsc:Virtual 00 00", "egk", errors.NoMediumError, "holds an HBA"),
            ("pcsc:Cherry", "egk", errors.NotFoundError, "There are: 'Virtual 00 00', 'Virtual 00 01'"),
        ],
    )
    def test_refusals(self, source, role, error, words):
        with pytest.raises(error, match=words):
            connect_reader(source, role)

    def test_a_card_in_use_is_not_touched_by_a_search(self, monkeypatch):
        monkeypatch.setattr(pcsc_search, "_FRESH", 0)
        with connect_reader("pcsc:", "egk") as egk, egk.transaction():
            before = egk.transmit(COUNT)
            connect_reader("pcsc:", "professional").close()
            assert [reader.card for reader in list_readers()] == ["hba", "egk"]
            assert egk.transmit(COUNT) == before

    def test_a_reset_is_told_once_and_the_apdu_is_not_sent(self):
        with connect_reader("pcsc:", "egk") as card:
            before = card.transmit(COUNT)
            connect_reader("pcsc:", "egk").close()
            assert card.present()
            with card.transaction(), pytest.raises(CardResetError):
                card.transmit(echo(b"PIN"))
            assert card.transmit(COUNT) == before

    def test_a_transaction_keeps_others_waiting_but_not_for_ever(self, monkeypatch):
        threads = set(threading.enumerate())
        with connect_reader("pcsc:", "egk") as first, connect_reader("pcsc:", "egk") as second:
            with first.transaction(), monkeypatch.context() as patch:
                before = first.transmit(COUNT)
                assert second.present()
                patch.setattr(scard, "PATIENCE", 0.2)
                with pytest.raises(errors.BusyError):
                    second.transmit(echo(b"ab"))
                assert first.transmit(COUNT) == before
            for thread in set(threading.enumerate()) - threads:
                thread.join()
            assert (first.present(), second.present()) == (True, False)
            with pytest.raises(CardResetError):  # giving up closed the second
                first.transmit(COUNT)

    def test_a_card_that_another_program_has_for_itself(self, monkeypatch):
        monkeypatch.setattr(pcsc_search, "_FRESH", 0)
        with closing(scard.Context()) as other:
            api = other.api
            code, handle, _ = api.SCardConnect(other.handle, READERS[0], api.SCARD_SHARE_EXCLUSIVE, 3)
            assert code == 0
            connect_reader("pcsc:", "egk").close()
            with pytest.raises(errors.NoMediumError, match="00 00: another program keeps the card"):
                connect_reader("pcsc:", "professional")
            with pytest.raises(errors.BusyError):
                connect_reader("pcsc:00 00", "professional")
            api.SCardDisconnect(handle, api.SCARD_LEAVE_CARD)

    def test_a_reader_that_fails_an_apdu(self, monkeypatch):
        monkeypatch.setattr(pcsc, "_NOTICE", 0)
        with connect_reader("pcsc:", "egk") as card:
            with pytest.raises(ExtendedLengthError):
                card.transmit(FAIL + bytes(3))
            with pytest.raises(errors.DeviceError, match="does not answer"):
                card.transmit(FAIL)
            with pytest.raises(CardResetError):
                card.transmit(COUNT)
            assert card.transmit(echo(b"ab")) == b"ba" + OK


def test_polling_asks_a_card_once_and_leaks_nothing(pcscd, monkeypatch):
    monkeypatch.setattr(pcsc_search, "_FRESH", 60)
    assert [(reader.card, reader.atr) for reader in list_readers()] == [(None, b"")] * 2
    insert(pcscd, HBA_AID)
    before = len(os.listdir("/proc/self/fd"))
    for _ in range(220):  # more than the contexts that pcscd allows
        with pytest.raises(errors.NoMediumError, match=r"00 00: an HBA; Virtual 00 01: empty"):
            connect_reader("pcsc:", "egk")
    assert len(os.listdir("/proc/self/fd")) <= before
    with connect_reader("pcsc:", "any") as card:
        assert card.transmit(COUNT) == b"\x02" + OK
    insert(pcscd, EGK_AID)
    connect_reader("pcsc:", "egk").close()


def test_an_old_connection_neither_adopts_nor_resets_the_next_card(pcscd):
    insert(pcscd, EGK_AID)
    old = connect_reader("pcsc:", "egk")
    insert(pcscd, EGK_AID)
    connect_reader("pcsc:", "egk").close()  # the old handle now says "reset", not "removed"
    with connect_reader("pcsc:", "egk") as new:
        with old, pytest.raises(errors.NoMediumError):
            old.transmit(COUNT)
        assert new.transmit(echo(b"ab")) == b"ba" + OK


def test_t0_and_the_end_of_the_service():
    with Pcscd() as pcscd:
        insert(pcscd, b"bank", atr=bytes.fromhex("3B021450"))
        card = connect_reader("pcsc:", "any")
        assert card.transmit(REPEAT + b"\x01\xaa\x00") == REPEAT + b"\x01\xaa" + OK
        with pytest.raises(ExtendedLengthError):
            card.transmit(REPEAT + bytes(3))
    with card:
        assert not card.present()


def test_no_pcscd():
    need_module("smartcard", "pcsc")
    with pytest.raises(errors.DeviceError, match="pcscd") as failure:
        connect_reader("pcsc:", "egk")
    assert not isinstance(failure.value, errors.NoMediumError)


def test_no_reader_and_no_permission(pcscd, monkeypatch):
    from smartcard import scard as api

    monkeypatch.setattr(api, "SCardListReaders", lambda *_: [api.SCARD_E_NO_READERS_AVAILABLE, []])
    assert list_readers() == []
    with pytest.raises(errors.NotFoundError, match="knows no reader"):
        connect_reader("pcsc:", "egk")
    monkeypatch.setattr(api, "SCardEstablishContext", lambda *_: [api.SCARD_W_SECURITY_VIOLATION, 0])
    with pytest.raises(errors.AccessDeniedError, match="polkit"):
        connect_reader("pcsc:", "egk")


def test_no_pyscard(monkeypatch):
    monkeypatch.setitem(sys.modules, "smartcard", None)
    with pytest.raises(errors.UnsupportedError, match=r"mediavol\[pcsc\]"):
        connect_reader("pcsc:", "egk")
