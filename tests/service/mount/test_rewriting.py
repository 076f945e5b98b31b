"""Where the mount meets record formats, dying writers, removed files and other programs."""

import errno
import os
import signal
import subprocess
import sys
import time

import pytest

import mediavol as api
from tests.service.mount.conftest import shell
from tests.support import mediavol, wait_until

CARDS = [bytes([number]) * 80 for number in range(65, 73)]


def made(path, medium, *files):
    api.create(path, medium)
    with api.open(path, "w") as volume:
        for name, records, options in files:
            volume.put(name, records, **options)
    return path


def state(image, name):
    with api.open(image) as volume:
        return volume.entry(name).recfm, list(volume.records(name))


@pytest.mark.parametrize(
    ("name", "medium", "recfm", "length"),
    [
        ("t.aws", "tape", "FB", 80),
        ("d.img", "ibm3740", "F", 80),
        ("c.aws", "cassette", "F", 256),
        ("s.tap", "streamer", "F", 512),
    ],
)
def test_shell_tools_keep_fixed_records(mount, tmp_path, name, medium, recfm, length):
    a, b, c = (bytes([number]) * length for number in b"abc")
    image = made(tmp_path / name, medium, ("F", [a, b], {"recfm": recfm, "lrecl": length}))
    (tmp_path / "c").write_bytes(c)
    mounted = mount(image, "--rw")
    for script, records in {
        "cp mnt/F x; cp x mnt/F": [a, b],
        "cat c >> mnt/F": [a, b, c],
        "dd if=c of=mnt/F conv=notrunc": [c, b, c],
        f"truncate -s {length} mnt/F": [c],
    }.items():
        shell(script, tmp_path)
        assert state(image, "F") == (recfm, records)
    mounted.end()
    assert "threads" not in mounted.log.read_text()


@pytest.mark.parametrize("recfm", ["VB", "U"])
def test_bytes_do_not_replace_records_of_varying_length(mount, tmp_path, recfm):
    image = made(tmp_path / "t.aws", "tape", ("F", [b"one", b"three", b"2"], {"recfm": recfm}))
    before, mounted = image.read_bytes(), mount(image, "--rw")
    for script in "cp mnt/F x; cp x mnt/F", "echo x >> mnt/F", "echo x > mnt/F", "truncate -s 2 mnt/F":
        assert "Invalid argument" in shell(script, tmp_path, status=1).stderr
    mounted.end()
    assert image.read_bytes() == before
    assert "mediavol cat --rdw" in mounted.log.read_text()


def test_saving_by_rename_keeps_the_record_length(mount, tmp_path):
    image = made(tmp_path / "d.img", "ibm3740", ("F", CARDS, {}))
    mounted = mount(image, "--rw")
    shell("tr A Z < mnt/F > mnt/NEW && mv mnt/NEW mnt/F && test $(ls mnt) = F", tmp_path)
    mounted.end()
    assert state(image, "F") == ("F", [b"Z" * 80, *CARDS[1:]])


def test_a_file_that_cannot_be_replaced_is_refused_on_opening(mount, tmp_path):
    mount(made(tmp_path / "t.aws", "tape", ("A", b"a", {}), ("B", b"b", {})), "--rw")
    assert "Invalid argument" in shell(": > mnt/A", tmp_path, status=1).stderr


def test_a_writer_that_dies_of_any_signal_leaves_the_old_file(mount, tmp_path):
    image = made(tmp_path / "d.img", "360k", ("F", b"old", {}))
    mounted = mount(image, "--rw")
    program = """if True:
        import os, resource, signal, sys
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        file = os.open(sys.argv[1], os.O_WRONLY | os.O_TRUNC)
        sys.argv[3] and os.write(file, b"half")
        signal.signal(int(sys.argv[2]), signal.SIG_DFL)
        signal.raise_signal(int(sys.argv[2]))"""
    deaths = [(number, "write") for number in (signal.SIGABRT, signal.SIGSEGV, signal.SIGQUIT, signal.SIGPIPE)]
    for count, (number, writes) in enumerate([*deaths, (signal.SIGUSR1, "write"), (signal.SIGSEGV, "")], 1):
        assert (
            subprocess.run([sys.executable, "-c", program, mounted.path / "F", str(number), writes]).returncode
            == -number
        )
        wait_until(lambda count=count: mounted.log.read_text().count("has been killed") == count, "the message")
        wait_until(lambda: (mounted.path / "F").stat().st_size == 3, "the release")
    mounted.end()
    assert state(image, "F") == (None, [b"old"])


def test_fsync_stores_the_file_or_fails(mount, tmp_path):
    image = made(tmp_path / "t.aws", "tape", ("F", CARDS, {"recfm": "FB"}))
    descriptor = os.open(mount(image, "--rw").path / "F", os.O_WRONLY | os.O_TRUNC)
    os.write(descriptor, CARDS[3])
    os.fsync(descriptor)
    assert state(image, "F") == ("FB", [CARDS[3]])
    os.write(descriptor, b"part")
    for call in os.fsync, os.close:
        with pytest.raises(OSError, match="Invalid argument"):
            call(descriptor)
    assert state(image, "F") == ("FB", [CARDS[3]])


def test_an_open_file_outlives_its_name(mount, tmp_path):
    image = made(tmp_path / "d.img", "360k", *((name, name.encode() * 9000, {}) for name in "ABCD"))
    mounted = mount(image, "--rw")
    a, b, c, d = (os.open(mounted.path / name, os.O_RDWR if name == "B" else os.O_RDONLY) for name in "ABCD")
    shell("rm mnt/A mnt/B && mv mnt/C mnt/D && echo new > mnt/A", tmp_path)
    os.write(b, b"xy")
    os.ftruncate(b, 4)
    assert [os.pread(file, 10_000, 0) for file in (a, b, c, d)] == [b"A" * 9000, b"xyBB", b"C" * 9000, b"D" * 9000]
    assert (os.fstat(a).st_size, sorted(os.listdir(mounted.path))) == (9000, [".views", "A", "D"])
    for file in a, b, c, d:
        os.close(file)
    mounted.end()
    with api.open(image) as volume:
        assert {entry.name: volume.open(entry.name).read() for entry in volume.entries()} == {
            "A": b"new\n",
            "D": b"C" * 9000,
        }


def test_a_rename_that_fails_spares_the_open_file_in_its_way(mount, tmp_path):
    image = made(tmp_path / "t.aws", "tape", ("A", b"a", {}), ("B", b"b", {}), ("C", [b"one", b"three"], {}))
    mount(image, "--rw")
    shell("exec 3< mnt/C; mv mnt/A mnt/C", tmp_path, status=1)
    assert state(image, "C") == ("VB", [b"one", b"three"])


@pytest.mark.parametrize("new", ["NEW", "OLD"])
def test_a_mount_for_reading_follows_another_programs_change(mount, tmp_path, new):
    image = made(tmp_path / "t.aws", "tape", ("KEPT", b"kept", {}), ("OLD", b"o" * 900, {}))
    folder = mount(image).path
    descriptor = os.open(folder / "OLD", os.O_RDONLY)
    mediavol("rm", image, "OLD", status=0)
    mediavol("put", image, "-", "--name", new, input=b"n" * 9000, status=0)
    assert (folder / new).read_bytes() == b"n" * 9000
    with pytest.raises(OSError) as error:
        os.read(descriptor, 900)
    os.close(descriptor)
    assert error.value.errno == errno.EIO
    assert sorted(os.listdir(folder)) == [".views", "KEPT", new]
    assert (folder / "KEPT").read_bytes() == b"kept"
    if new != "OLD":
        with pytest.raises(FileNotFoundError):
            (folder / "OLD").read_bytes()


def test_further_signals_end_in_no_traceback(mount, tmp_path):
    mounted = mount(made(tmp_path / "d.img", "360k"))
    os.listdir(mounted.path)
    while mounted.process.poll() is None:
        mounted.process.terminate()
        time.sleep(0.001)
    assert mounted.log.read_text() == ""
