"""The kernel's st on the iSCSI target, and the model of st that the quick tests use, give the same answers."""

import shutil
from functools import partial

import pytest

from mediavol.emulators.tape.drive import EmulatedDrive
from mediavol.emulators.tape.faults import Faults
from tests.kernel import script
from tests.media.tape.build import write

BAD = {2: None, 5: 2, 9: None}
BAD_OPTIONS = ["--bad-block", "2", "--bad-block", "5:2", "--bad-block", "9"]
DRIVES = {
    "sound": ({}, []),
    "small": ({"capacity": 24_000, "max_block": 65536}, ["--capacity", 24_000, "--max-block", "64K"]),
    "bad": ({"bad_blocks": BAD}, BAD_OPTIONS),
    "ili": ({"bad_blocks": BAD, "ili": True}, [*BAD_OPTIONS, "--ili"]),
    "stays": ({"bad_blocks": BAD, "stays": True}, [*BAD_OPTIONS, "--stay"]),
    "removed": ({"remove_after": 20}, ["--remove-after", 20]),
    "protected": ({"write_protected": True}, ["--write-protect"]),
    "empty": ({"no_cartridge": True}, ["--no-cartridge"]),
}


@pytest.mark.parametrize("kind", DRIVES)
def test_the_same_answers_and_the_same_tape(kind, machine, attached, tmp_path):
    settings, options = DRIVES[kind]
    # The random reading comes first, while the tape is still as it was.
    steps = [*script.at_random(kind, writing=False), *script.written_out(), *script.at_random(kind, writing=True)]
    ours = write(tmp_path, script.TAPE, "simh")
    theirs = shutil.copy(ours, tmp_path / "kernel.tap")
    with attached(theirs, *options) as node:
        real = machine.call(script.answers, partial(script.Node, node), steps)
    opener = partial(EmulatedDrive, str(ours), faults=Faults(**settings), state_file=str(tmp_path / "state"))
    (tmp_path / "real").write_text("\n".join(real))
    (tmp_path / "model").write_text("\n".join(model := script.answers(opener, steps)))
    assert model == real
    assert ours.read_bytes() == theirs.read_bytes()
