"""The dialogues follow the scenarios of ISO 7816-3, annex A. A block is written as its PCB and its data."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mediavol.card.t1 import MAX_ANSWER, MAX_STALLS, T1, Block, TransmissionError
from mediavol.emulators.readers.blocks import BlockServer

LOST, DAMAGED = "lost", "damaged"


def raw(text):
    if text in (LOST, DAMAGED):
        return b"" if text == LOST else bytes.fromhex("0000029000FF")
    pcb, *inf = bytes.fromhex(text)
    return Block(pcb, bytes(inf)).encode(0)


class Dialogue:
    """Lines of the form "what the host must send > what it gets"."""

    def __init__(self, *lines, ifsc=2):
        self.lines, self.waits = list(lines), []
        self.t1 = T1(self._exchange, "reader", ifsc=ifsc)

    def _exchange(self, block, wait):
        expected, _, answer = self.lines.pop(0).partition(" > ")
        assert block == raw(expected)
        self.waits.append(wait)
        return raw(answer)


def test_blocks_as_libccid_and_libctapimkt_send_them():
    assert Block(0xC1, b"\xfe").encode(0).hex() == "00c101fe3e"
    assert Block(0xC0).encode(0x12).hex() == "12c000d2"
    assert Block.decode(bytes.fromhex("21e000c1")) == Block(0xE0)


@pytest.mark.parametrize("text", ["01 90", "83", "A0", "80 00", "C1", "C1 00", "C1 FF", "C3", "C0 00", "C4", "E3 0101"])
def test_invalid_blocks(text):
    assert Block.decode(raw(text)) is None


@pytest.mark.parametrize(
    ("command", "lines"),
    [
        pytest.param("AA", ["00 AA > 00 9000"], id="plain"),
        pytest.param("AABBCCDDEE", ["20 AABB > 90", "60 CCDD > 80", "00 EE > 00 9000"], id="the host chains"),
        pytest.param("AA", ["00 AA > 20 90", "90 > 60", "80 > 00 00"], id="the card chains"),
        pytest.param("AABBCCDDEE", ["20 AABB > C1 03", "E1 03 > 90", "40 CCDDEE > 00 9000"], id="a new IFSC"),
        pytest.param("AA", ["00 AA > 81", "00 AA > 00 9000"], id="our block is damaged"),
        pytest.param("AA", ["00 AA > damaged", "81 > 00 9000"], id="its block is damaged"),
        pytest.param("AA", ["00 AA > lost", "82 > lost", "82 > 00 9000"], id="its block is lost twice"),
        pytest.param("AA", ["00 AA > damaged", "81 > 81", "00 AA > 00 9000"], id="both are damaged"),
        pytest.param("AA", ["00 AA > damaged", "81 > 91", "82 > 00 9000"], id="our R-block is damaged"),
        pytest.param("AA", ["00 AA > 40 6F00", "82 > 00 9000"], id="an old block"),
        pytest.param("AABBCC", ["20 AABB > damaged", "81 > 90", "40 CC > 00 9000"], id="a damaged acknowledgement"),
        pytest.param("AA", ["00 AA > 20 90", "90 > damaged", "90 > 40 00"], id="damage in its chain"),
        pytest.param("AA", ["00 AA > damaged", "81 > C3 01", "E3 01 > damaged", "81 > 00 9000"], id="damaged WTX"),
    ],
)
def test_dialogue(command, lines):
    dialogue = Dialogue(*lines)
    assert dialogue.t1.transceive(bytes.fromhex(command)) == b"\x90\x00"
    assert not dialogue.lines


def test_more_time_is_granted_for_one_block():
    dialogue = Dialogue("00 AA > C3 05", "E3 05 > 20 90", "90 > 40 00", "40 BB > 00 6A82")
    assert (dialogue.t1.transceive(b"\xaa"), dialogue.t1.transceive(b"\xbb")) == (b"\x90\x00", b"\x6a\x82")
    assert dialogue.waits == [1, 5, 1, 1]


def test_after_three_failures_it_resynchronises_and_does_not_repeat_the_command():
    dialogue = Dialogue(
        *("C1 FE > E1 FE", "00 AA > 00 9000", "40 BB > lost", "92 > lost", "92 > lost"),
        *("C0 > lost", "C0 > E0", "C1 FE > E1 FE", "00 CC > 00 9000"),
    )
    dialogue.t1.announce(254)
    dialogue.t1.transceive(b"\xaa")
    with pytest.raises(TransmissionError, match="may or may not have been carried out"):
        dialogue.t1.transceive(b"\xbb")
    assert dialogue.t1.transceive(b"\xcc") == b"\x90\x00"
    assert not dialogue.lines


def test_three_resynchronisations_are_the_end():
    with pytest.raises(TransmissionError, match="3 T=1 RESYNCH requests"):
        Dialogue("C0 > lost", "C0 > damaged", "C0 > 80").t1.resynchronise()


def test_the_card_may_abort():
    dialogue = Dialogue("20 AABB > C2", "E2 > 90")
    with pytest.raises(TransmissionError, match="broke off"):
        dialogue.t1.transceive(b"\xaa\xbb\xcc")
    assert not dialogue.lines


def against_a_card(application, spoil=lambda block: block, *, ifsc=254, wtx=0):
    card = BlockServer(lambda nad, command: (0, application(command)), ifsc=ifsc, wtx=wtx)

    def exchange(block, wait):
        return spoil(card.answer(block)) if (block := spoil(block)) else b""

    return T1(exchange, "reader", ifsc=ifsc)


def test_an_interrupted_command_does_not_answer_the_next():
    blocks = []

    def interrupt(block):
        blocks.append(block)
        if len(blocks) == 2:
            raise KeyboardInterrupt
        return block

    t1 = against_a_card(bytes.upper, interrupt)
    with pytest.raises(KeyboardInterrupt):
        t1.transceive(b"first")
    assert t1.transceive(b"second") == b"SECOND"


def test_the_limit_on_an_answer():
    t1 = against_a_card(lambda command: bytes(int(command)))
    assert len(t1.transceive(b"%d" % MAX_ANSWER)) == MAX_ANSWER
    with pytest.raises(TransmissionError, match="limit of 65538"):
        t1.transceive(b"%d" % (MAX_ANSWER + 1))


def test_the_limit_on_requests_for_time():
    assert against_a_card(bytes.upper, wtx=MAX_STALLS).transceive(b"ok") == b"OK"
    with pytest.raises(TransmissionError, match="limit of 200"):
        against_a_card(bytes.upper, wtx=MAX_STALLS + 1).transceive(b"ok")


def test_a_chain_of_empty_blocks_ends():
    def exchange(block, wait):
        return raw("60" if block[1] == 0x90 else "20")

    with pytest.raises(TransmissionError, match="limit of 200"):
        T1(exchange, "reader").transceive(b"\xaa")


@settings(max_examples=300)
@given(
    st.lists(st.binary(max_size=100), min_size=1, max_size=4),
    st.integers(8, 254),
    st.integers(0, 2),
    st.dictionaries(st.integers(0, 30), st.sampled_from([LOST, DAMAGED]), max_size=12),
)
def test_on_a_bad_line_a_command_runs_at_most_once_and_its_answer_is_right(bodies, ifsc, wtx, faults):
    ran, count = [], iter(range(10_000))

    def application(command):
        ran.append(command)
        return command[::-1]

    def spoil(block):
        fault = faults.get(next(count))
        return b"" if fault == LOST else block[:-1] + bytes([block[-1] ^ 4]) if fault else block

    t1, answered = against_a_card(application, spoil, ifsc=ifsc, wtx=wtx), 0
    commands = [bytes([number]) + body for number, body in enumerate(bodies)]
    for command in commands:
        with suppress(TransmissionError):
            assert t1.transceive(command) == command[::-1]
            answered += 1
    assert len(set(ran)) == len(ran)
    assert set(ran) <= set(commands)
    assert answered == len(commands) or len(faults) > 2
