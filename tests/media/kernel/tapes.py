"""Random tapes of every container and record format, sound or damaged, and all that reading one brings out."""

from contextlib import ExitStack, suppress
from unittest.mock import patch

import mediavol
from mediavol.media import kernel
from mediavol.media.tape import batches
from mediavol.media.tape.containers import frames
from mediavol.service import extraction
from tests.media.tape.build import TM, Bad, aws, file, image, rdw, tape, variable

CONTAINERS = ["aws", "het", "simh", "e11", "simh-be", "tpc", "chunked", "chunked het", "bzip2"]
FORMATS = ["F", "padded F", "U", "V", "VS", "long V", "prefixed V", "D", "S", "unlabelled"]


def _segments(rng, records):
    """Each as its data and its place: 0 whole, 1 first, 2 last, 3 middle."""
    for record in records:
        cuts = sorted(rng.randint(0, len(record)) for _ in range(rng.choice([0, 0, 1, 2, 9])))
        parts = [record[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
        yield from zip(parts, [1, *[3] * (len(cuts) - 1), 2] if cuts else [0], strict=True)


def _decimal(kind, data, place):
    return (b"%04d" % (len(data) + 4) if kind == "D" else b"%c%04d" % (b"0132"[place], len(data) + 5)) + data


def _file(rng, kind):
    """The blocks, HDR2's positions 5 to 15, its prefix, and the records."""
    length, most = rng.choice([1, 7, 40]), rng.choice([1, 1, 3, 12])
    alphabet = rng.choice([b"AB  1", b"\xc1\x40\x40\x25\x0d\x00\x4a", bytes(range(256)).replace(b"^", b"")])
    sizes = [length if "F" in kind else rng.randint(kind[0] in "Uu", length) for _ in range(rng.randint(1, 70))]
    records = [bytes(rng.choices(alphabet, k=size)) for size in sizes]
    pieces = list(_segments(rng, records)) if "S" in kind else [(record, 0) for record in records]
    groups = []
    while pieces:
        groups.append(pieces[: (count := rng.randint(1, most))])
        del pieces[:count]
    fill, prefix = [b"^" * rng.choice([0, 0, 2, 50]) for _ in groups], rng.choice([0, 0, 3])
    if "F" in kind:
        blocks = [b"".join(data for data, _ in group) for group in groups]
        blocks = list(map(bytes.__add__, blocks, fill)) if kind == "padded F" else blocks
    elif kind in ("D", "S"):
        blocks = [b"".join(_decimal(kind, *piece) for piece in group) for group in groups]
        blocks = list(map(bytes.__add__, blocks, fill))
    elif kind == "prefixed V":
        blocks, prefix = [b"".join(rdw(data) for data, _ in group) for group in groups], 6
    elif "V" in kind:
        blocks, prefix = [variable(*group) + rng.choice([b"", b"", b"\x80\0\0"]) for group in groups], 0
        if kind == "long V":
            blocks = [b"\x80\0" + block[:2] + block[4:] for block in blocks]
    else:
        blocks, prefix = records, prefix * (kind == "U")
    letter = kind.removesuffix("S")[-1:] or "S"
    return (
        [b"." * prefix + block for block in blocks],
        f"{letter}09999{length + 4 * (letter in 'VD'):05}",
        prefix,
        records,
    )


def random_tape(rng, damaged):
    """An image, and the records of its files before the damage."""
    container, kind = rng.choice(CONTAINERS), rng.choice(FORMATS)
    files, items = [_file(rng, kind) for _ in range(rng.choice([1, 2]))], []
    for number, (blocks, form, prefix, _) in enumerate(files, 1):
        for at in [rng.randrange(len(blocks)) for _ in range(rng.choice([0, 1, 3]) * damaged)]:
            block = _mutated(rng, blocks[at]) or b"?"
            blocks[at] = Bad(block) if rng.random() < 0.2 else block
        labelled = file(f"F{number}", blocks, form, code="ascii", prefix=f"{prefix:02}", sequence=number)
        items += [*blocks, TM] if kind == "unlabelled" else labelled
    items = [*items, TM] if kind == "unlabelled" else tape(items, code="ascii")
    special = {"chunked": (rng.choice([5, 30]), None), "chunked het": (17, 1), "bzip2": (65535, 2)}
    data = aws(items, *special[container]) if container in special else image(items, container)
    for _ in range(rng.choice([0, 1, 1, 4]) * damaged):
        data = _mutated(rng, data)
    return data, [records for *_, records in files]


def _mutated(rng, data):
    at, span = rng.choice([rng.randrange(12), rng.randrange(len(data) + 1)]), rng.choice([1, 1, 1, 2, 6])
    new = rng.choice([rng.randbytes(span), bytes([rng.choice(b"\0\1\2\3\4@\x80\xa0\xff^09")]) * span, b""])
    return data[:at] if rng.random() < 0.05 else data[:at] + new + data[at + span :]


def reading(path, with_kernel, batch):
    """Small batches put their boundaries everywhere."""
    with ExitStack() as stack:
        stack.enter_context(patch.object(kernel, "enabled", with_kernel))
        stack.enter_context(patch.multiple(batches, _FIRST_BATCH=batch, BATCH=2 * batch))
        stack.enter_context(patch.object(frames, "_LONGEST_RUN", batch))
        volume = stack.enter_context(mediavol.open(path))
        entries = volume.entries() if volume.medium != "file" else []
        files = [_all_ways(volume, entry) for entry in entries]
        return files, [entry.to_json() for entry in entries], volume.info(), sorted(map(str, volume.notices))


def _all_ways(volume, entry):
    records, texts = [], []
    with suppress(mediavol.MediaError):
        records.extend(volume.records(entry.name, salvage=True))
    for form in ({"rdw": True}, {"text": True}, {"text": True, "encoding": "cp273", "trim": True}):
        texts.append(bytearray())
        with suppress(mediavol.MediaError):
            for piece in extraction.render(volume, entry.name, extraction.Form(**form)):
                texts[-1] += piece
    return records, texts


def compare(rng, path, damaged):
    data, records = random_tape(rng, damaged)
    path.write_bytes(data)
    quick = reading(path, True, rng.choice([40, 200, 1000, 1 << 17]))
    assert quick == reading(path, False, 1 << 17)
    assert damaged or ([file[0] for file in quick[0]] == records and not any("tape." in one for one in quick[3]))
