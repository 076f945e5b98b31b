"""`cat` lists a tape image only as far as its file."""

import random
from contextlib import suppress

import pytest

import mediavol
from mediavol.media.options import OpenOptions
from mediavol.service.sources import open_source
from tests.media.tape.build import TM, Bad, file, tape, write


def found(path, name, only):
    with open_source(str(path), OpenOptions(only=only)) as volume:
        records = []
        with suppress(mediavol.DamagedError):
            records.extend(volume.records(name, salvage=True))
        findings = {finding for finding in volume.notices if finding.file == name}
        return (volume.entry(name).to_json(), records, findings), len(volume.entries(measure=False))


def test_the_first_of_many_files_is_found_without_the_rest(tmp_path):
    path = write(tmp_path, tape(*(file(f"F{n}", [b"%d" % n], sequence=n) for n in range(1, 61))))
    assert [found(path, name, name)[1] for name in ("F1", "F20", "F60")] == [4, 36, 60]
    assert found(path, "F2", "f2")[1] == 60


@pytest.mark.parametrize("seed", range(6))
def test_a_file_is_the_same_as_in_the_whole_listing(seed, tmp_path):
    rng = random.Random(seed)
    items = tape(*(file(rng.choice("ABC"), [b"%d" % n] * rng.randrange(3), sequence=n) for n in range(1, 9)))
    for at in sorted(rng.sample(range(1, len(items)), seed), reverse=True):
        items[at : at + 1] = rng.choice([[], [TM, TM], [Bad(b"?")]])
    with mediavol.open(path := write(tmp_path, items, "simh")) as volume:
        names = [entry.name for entry in volume.entries()]
    for name in names:
        assert found(path, name, name)[0] == found(path, name, None)[0]
