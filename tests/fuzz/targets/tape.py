"""Tape containers, labels, record formats, appending, and the rmt server."""

import io
import os
from array import array
from contextlib import suppress

import mediavol
from mediavol.emulators.tape.drive import EmulatedDrive, Faults
from mediavol.emulators.tape.rmt import Server
from mediavol.media import kernel
from mediavol.media.tape.records import deblocking
from mediavol.media.tape.records.recfm import RecordFormat
from mediavol.media.volume import access
from mediavol.service import extraction
from tests.fuzz.target import Target, run_source
from tests.media.tape.build import (
    CONTAINERS,
    EXTENSIONS,
    TM,
    Bad,
    aws,
    file,
    image,
    items_of,
    label,
    new,
    put,
    rdw,
    simh,
    tape,
    variable,
)

RECORDS = [b"first record", b"", b"a third record, which is longer"]
KINDS = [("tape", "ibm"), ("tape", "ansi"), ("cassette", "compact"), ("cassette", "basic"), ("streamer", "ansi")]
STATED = [{"lrecl": 3}, {"recfm": "VB"}, {"recfm": "D"}]
FORMS = [
    RecordFormat("V"),
    RecordFormat("V", prefix=6),
    RecordFormat("F", 4),
    RecordFormat("F", 3, padded=True),
    RecordFormat("F", 3, prefix=2),
    RecordFormat("D"),
    RecordFormat("S"),
    RecordFormat("U"),
]


def container_seeds(_folder):
    items = tape(file("A", [b"odd", b"x" * 40]), file("B", [b"block"] * 12, sequence=2))
    plain = [b"one", b"three", TM, Bad(b"flagged"), TM, TM, b"old"]
    special = [aws(items, 30, 1), aws(plain, compress=2), simh(plain) + b"\xff" * 4]
    return [image(items, container) for container in CONTAINERS] + special


def other_container_seeds(container):
    plain = [b"one", b"three", TM, b"even", b"x" * 300, TM, TM]
    return lambda _: [image(items, container) for items in (plain, tape(file("A", [b"odd", b"x" * 40] * 4)))]


def run_named(container):
    """As the content shows it, and as the container that the user names."""

    def run(data, folder):
        with suppress(mediavol.MediaError):
            run_tape(data, folder)
        (folder / "input").write_bytes(data)
        with mediavol.open(folder / "input", container=container) as volume:
            mediavol.check(volume)

    return run


def stated_seeds(_folder):
    records, block = b"".join(map(rdw, RECORDS)), variable(b"a", (b"b", 1)) + variable((b"c", 2))
    sources = (records, block, aws([variable(*RECORDS), b"0007one^^", TM, TM]))
    return [bytes([number]) + source for number in range(len(STATED)) for source in sources]


def run_stated(data, folder):
    (path := folder / "input").write_bytes(data[1:])
    with suppress(mediavol.InvalidInputError), mediavol.open(path, **STATED[sum(data[:1]) % len(STATED)]) as volume:
        for entry in volume.entries()[:20]:
            assert len(volume.open(entry.name, salvage=True).read()) == entry.size or entry.size is None
            with suppress(mediavol.DamagedError):
                list(extraction.render(volume, entry.name, extraction.Form(text=True, trim=True)))


def label_seeds(folder):
    """Blocks behind a 16-bit length, so that a change hits the labels and not the container."""
    seeds = []
    for medium, labels in KINDS:
        path = new(folder, "aws", medium, "seed", labels=labels, force=True)
        put(path, "ONE", b"x" * 300)
        for recfm in ("VBS", "D") if medium == "tape" else ():
            put(path, recfm, RECORDS, recfm=recfm, blksize=40)
        seeds.append(b"".join(len(item or b"").to_bytes(2) + (item or b"") for item in items_of(path)))
    vms = tape(file("A_NAME_THAT_GOES_", [b"0008one\n"], "D0204800012", code="ascii"), code="ascii")
    vms.insert(3, label("HDR4 ON.TXT".ljust(67) + "06", "ascii"))
    return [*seeds, b"".join(len(item or b"").to_bytes(2) + (item or b"") for item in vms)]


def blocks_of(data, width=2):
    stream = io.BytesIO(data)
    return [stream.read(int.from_bytes(length)) or TM for length in iter(lambda: stream.read(width), b"")]


def run_tape(data, folder):
    """A put that is not forced keeps every file, and a refused one every byte."""
    run_source(data, folder)
    path = folder / "input"
    with suppress(mediavol.MediaError):
        mediavol.convert(path, folder / "copy.tap", force=True)
    with mediavol.open(path, "w") as volume:
        if not access(volume).medium.has_records or volume.container not in EXTENSIONS:
            return
        before = [(entry.label, entry.size) for entry in volume.entries()]
        try:
            volume.put("NEW", b"new data")
        except mediavol.MediaError:
            assert path.read_bytes() == data or b"mediavol draft" in data
            return
    with mediavol.open(path) as volume:
        *old, added = volume.entries()
        assert ([(entry.label, entry.size) for entry in old], added.size) == (before, 8)


def record_seeds(_folder):
    blocks = [variable(*RECORDS), variable(b"a", (b"b", 1)), b"0007one0004^^", b"10006a", b"abcabc^^^abc"]
    return [bytes([form, len(block)]) + block for form in range(len(FORMS)) for block in blocks]


def run_records(data, _folder):
    form, blocks = FORMS[sum(data[:1]) % len(FORMS)], [block for block in blocks_of(data[1:200], 1) if block]
    assembler = deblocking.Assembler(form)

    def place(fault):
        return mediavol.Finding("error", *fault)

    chunks = [chunk for block in blocks for chunk in assembler.feed(block, None, place)] + list(assembler.flush())
    sizes = array("I", map(len, blocks))
    if kernel.enabled and (quick := deblocking.deblock(bytearray().join(blocks), sizes, form)):
        other = deblocking.Assembler(form)
        assert any(chunk.damage for chunk in chunks) != other.fits(quick)
        if other.fits(quick):
            records = [record for chunk in other.take(quick, place) for record in chunk.records()]
            assert records == [record for chunk in chunks for record in chunk.records()]
            assert (other.begun, other.longest or assembler.longest) == (assembler.begun, assembler.longest)


def run_rmt(data, folder):
    (path := folder / "drive.tap").write_bytes(simh([b"one", b"two", TM, b"three", TM]))
    faults = Faults({2: 1}, capacity=200)
    Server(io.BytesIO(data), io.BytesIO(), lambda _, flags: EmulatedDrive(os.fspath(path), flags, faults)).run()


RMT_SEEDS = [b"Ox\n66 O_RDWR|O_CREAT\nR9\nR1\nI1\n1\nW3\nnewI4\n1\nSI20\n2\nW4\nabcdI6\n1\nR8\nI2\n1\nL0\n0\nC\n"]

TARGETS = [
    Target("tape-containers", container_seeds, run_tape),
    Target("tape-tpc", other_container_seeds("tpc"), run_named("tpc")),
    Target("tape-simh-be", other_container_seeds("simh-be"), run_named("simh-be")),
    Target("tape-stated", stated_seeds, run_stated),
    Target("tape-labels", label_seeds, lambda data, folder: run_tape(simh(blocks_of(data)), folder)),
    Target("tape-records", record_seeds, run_records),
    Target("tape-rmt", lambda _: RMT_SEEDS, run_rmt),
]
