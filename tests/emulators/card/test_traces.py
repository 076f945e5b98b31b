"""The emulator against the recorded answers of gematik's physical test cards."""

import json
import re

import pytest

from mediavol.card import tlv
from mediavol.card.cvc import Certificate
from mediavol.emulators.card.connection import open_image
from tests.emulators.card.terminal import exchange, ok
from tests.support import sample


def trace(name):
    return [json.loads(line) for line in sample(f"egk/traces/{name}.jsonl").read_text().splitlines()]


def replay(card, steps):
    for step in steps:
        data, le = bytes.fromhex(step["data"]), step["le"] or ""
        answer, word = exchange(card, step["header"], data, "00" + le if len(le) == 4 else le)
        assert (answer.hex(), word.lower()) == (step["response"], step["sw"]), step["header"]


def changed(path, tmp_path, name, **values):
    """The card, with other values in the attributes of one object."""
    head, mark, rest = path.read_text(encoding="utf-8").partition(f'<child id="{name}"')
    for attribute, value in values.items():
        rest = re.sub(f'(<attribute id="{attribute}"[^>]*>)[^<]*', rf"\g<1>{value}", rest, count=1)
    (tmp_path / "card.xml").write_text(head + mark + rest, encoding="utf-8")
    return open_image(tmp_path / "card.xml")


@pytest.fixture(params=["egk_g2", "egk_g21", "egk_g2_filled", "egk_g21_empty"])
def path(request, cards):
    own = cards / f"{request.param}.xml"
    return own if own.exists() else sample(f"egk/cards/{request.param}.xml")


def test_verify_pin(path):
    replay(open_image(path), trace("verify-pin.plain"))


def test_read_vsd(path, tmp_path):
    steps = trace("read-vsd.plain")
    body = steps[3]["response"]
    replay(changed(path, tmp_path, "EF.VD", body=body, positionLogicalEndOfFile=f"{len(body) // 2:04x}"), steps)


def trusted_channel():
    return [(bytes.fromhex(step["tx"]), bytes.fromhex(step["rx"])) for step in trace("trusted-channel")[1:]]


def test_list_public_key(gematik):
    command, recorded = trusted_channel()[0]
    listed = [item.raw for item in tlv.parse(ok(gematik("egk_g21_empty"), command.hex()))]
    assert len(listed) == 2
    assert set(listed) <= {item.raw for item in tlv.parse(recorded[:-2])}


def test_choosing_keys_and_importing_cross_certificates(path, tmp_path):
    """No image has the key of the recorded card's root, so the chain starts at the root which that one certifies."""
    steps = trusted_channel()
    root = Certificate.parse(tlv.encode(0x7F21, steps[4][0][5:]))
    card = changed(path, tmp_path, "PuK.RCA.CS.E256", keyIdentifier=root.chr.hex(), P=root.public_point.hex())
    for command, recorded in steps[1:3] + steps[5:9]:
        assert card.transmit(command) == recorded


def test_the_recorded_root_is_not_the_one_of_the_same_name_in_the_images(gematik):
    card = gematik("egk_g2_filled")
    assert [card.transmit(command).hex() for command, _ in trusted_channel()[3:5]] == ["9000", "6a80"]
