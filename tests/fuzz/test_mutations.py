"""A short, seeded run of every fuzz target."""

import random
from contextlib import suppress

import pytest

from mediavol import MediaError
from tests.fuzz.target import all_targets

ROUNDS = 120


def mutate(rng, seed):
    data = bytearray(seed)
    for _ in range(rng.choice([1, 1, 2, 5])):
        # Structures crowd at the start of an image, so most changes go there.
        at = rng.randrange(min(len(data), rng.choice([64, 1024, 8192, len(data)])) or 1)
        span = rng.choice([1, 1, 2, 4, 40])
        match rng.randrange(8):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + span]
            case 2:
                data[at:at] = data[at : at + span]
            case 3:
                data[at : at + span] = rng.choice([b"\0", b"\xff", b"9", b"\xf9", b" "]) * span
            case _:
                data[at : at + span] = rng.randbytes(span)
    return bytes(data)


@pytest.mark.parametrize("name", all_targets())
def test_any_input_gives_a_result_or_a_media_error(name, tmp_path):
    target, rng = all_targets()[name], random.Random(name)
    seeds = target.seeds(tmp_path)
    assert seeds
    for seed in seeds:
        target.run(seed, tmp_path)
    for _ in range(ROUNDS):
        with suppress(MediaError):
            target.run(mutate(rng, rng.choice(seeds)), tmp_path)
