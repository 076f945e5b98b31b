"""The eGK driver: stored records, the documents, and a card that answers nonsense."""

import gzip
import io
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import mediavol
from mediavol.card.connection import CardConnection
from mediavol.card.documents.admission import admit
from mediavol.card.documents.kinds import NFD_DOCUMENT
from mediavol.card.egk import storage
from mediavol.card.egk.cos import Content
from mediavol.card.egk.log import LogRecord
from mediavol.card.egk.volume import open_egk
from mediavol.card.trace import describe_command
from mediavol.emulators.card.cardset import write_card_set
from mediavol.emulators.card.connection import open_image
from mediavol.media.options import OpenOptions, PutOptions
from mediavol.media.volume import access
from tests.card.documents import signing
from tests.card.egk.rig import PIN, Spy
from tests.fuzz.target import Target, run_source
from tests.media.memory import volume_of

SMALL = signing.document().encode()


@cache
def _cards():
    folder = tempfile.TemporaryDirectory()  # lives as long as the cache holds it
    return folder, write_card_set(Path(folder.name))


def _record_seeds(folder):
    status, stream = storage.StatusRecord.now(storage.CLOSED).raw, gzip.compress(SMALL)
    return [status + storage.pack(SMALL), status + b"\0\4" + (len(stream) + 3).to_bytes(2) + stream]


def _run_record(data, folder):
    storage.StatusRecord(data[:25]).to_json()
    storage.unpack(storage.Stored(Content(data[:25]), Content(data[25:])))
    storage.unpack_vd(Content(data[25:]))
    LogRecord.parse(data[:46]).to_json()
    describe_command(data)


def _document_seeds(folder):
    signed = [signing.document(signature=signing.signature(kind)).encode() for kind in ("ecdsa", "pss-defaults")]
    return [*signed, *(_cards()[1][name].read_bytes() for name in ("egk_g2.nfd", "egk_g2.dpe"))]


def _run_document(data, folder):
    with suppress(mediavol.MediaError):
        admit(data, NFD_DOCUMENT, "A000000002", PutOptions(), mediavol.Report())
    run_source(data, folder)


def _use(connect):
    options = OpenOptions(writable=True, ask_pin=lambda request: PIN, trace=len)
    with volume_of(open_egk(connect("egk_g2"), lambda: connect("hba_doctor"), options)) as volume:
        volume.info()
        access(volume).picture()
        volume.space()
        mediavol.check(volume)
        with suppress(mediavol.DeviceError):  # the status that is read back has the time of the recording
            volume.put("NFD.xml", SMALL, force=True)


def _answer_seeds(folder):
    """All answers of both cards in one session, each after its length."""
    answers = bytearray()

    def connect(name):
        spy = Spy(open_image(_cards()[1][name]))

        def note(apdu):
            answer = spy.card.transmit(apdu)
            answers.extend(len(answer).to_bytes(2) + answer)
            return answer

        spy.hook = note
        return spy

    _use(connect)
    return [bytes(answers)]


class Recording(CardConnection):
    container = name = "recording"
    atr = b""

    def __init__(self, answers):
        self._answers = io.BytesIO(answers)

    def transmit(self, apdu):
        return self._answers.read(int.from_bytes(self._answers.read(2)))

    def present(self):
        return True

    def close(self):
        pass


def _run_answers(data, folder):
    card = Recording(data)
    _use(lambda name: card)


TARGETS = [
    Target("egk-record", _record_seeds, _run_record),
    Target("egk-document", _document_seeds, _run_document),
    Target("egk-answers", _answer_seeds, _run_answers),
]
