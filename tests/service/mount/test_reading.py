import errno
import json
import os
import random
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

import mediavol as api
from tests.service.mount.conftest import need_fuse, shell, unmount
from tests.support import COMMAND, mediavol, sample

PIN = {"MEDIAVOL_AUTH_PIN": "123456"}
SUMS = "find . -path ./.views -prune -o -type f -exec sha256sum {} + | sort -k2"


@pytest.mark.parametrize("name", ["tape/xmilib.het", "fat/mtdos4_disk1_360k.imd", "egk/cards/egk_g2_filled.xml"])
def test_shell_tools_agree_with_extract(name, mount, tmp_path):
    source, auth = sample(name), ("--auth", sample("egk/cards/hba_doctor.xml"))
    mediavol("extract", source, tmp_path / "out", *auth, env=PIN, status=0)
    mounted = mount(source, *auth, env=PIN)
    shell("ls -lR mnt; cp -r mnt copy; chmod -R u+w copy", tmp_path)
    assert (
        shell(SUMS, mounted.path).stdout
        == shell(SUMS, tmp_path / "copy").stdout
        == shell(SUMS, tmp_path / "out").stdout
    )
    sizes = "ls -lR | awk '/^-/ {print $5, $9}'"
    assert shell(sizes, mounted.path).stdout == shell(sizes, tmp_path / "out").stdout != ""
    assert "Read-only" in shell("touch mnt/NEW", tmp_path, status=1).stderr
    mounted.end()


def test_a_tape_has_views_and_attributes_and_serves_many_readers(mount, tmp_path):
    tape, data = tmp_path / "t.het", random.Random(1).randbytes(9_000_000)
    (tmp_path / "pay.csv").write_text("name,bank_code,account,amount,purpose\nERIKA MUSTER,10020030,42,12.50,LOHN\n")
    sender = ["--kind", "GK", "--sender-name", "FIRMA", "--sender-bank-code", "10020030", "--sender-account", "1"]
    mediavol("dtaus", "write", tmp_path / "pay.csv", tape, "--medium=tape", "--volume-id=PAY001", *sender, status=0)
    with api.open(tape, "w") as volume:
        volume.put("NOTES", "Grüße\n".encode(), text=True, recfm="FB", lrecl=8)
        volume.put("BIG", data)
    root = mount(tape, "--dialect", "de").path
    views = root / ".views"
    assert {"volume.json", "check.txt", "DTAUS.csv", "DTAUS.json", "NOTES.txt"} <= set(os.listdir(views))
    assert (views / "NOTES.txt").read_text() == "Grüße   \n"
    assert (views / "DTAUS.csv").read_bytes() == mediavol("show", tape, "DTAUS", "--as=csv", "--dialect=de").stdout
    assert (views / "check.txt").read_bytes() == mediavol("check", tape).stdout
    assert json.loads((views / "volume.json").read_text()) == mediavol("ls", tape, "--json").json()
    assert os.getxattr(root, "user.mediavol.volume_id") == b"PAY001"
    assert [os.getxattr(root / "NOTES", f"user.mediavol.{key}") for key in ("recfm", "lrecl")] == [b"FB", b"8"]

    def read_about(seed):
        with open(root / "BIG", "rb", buffering=0) as file:
            offsets = random.Random(seed).choices(range(len(data)), k=12)
            return all(os.pread(file.fileno(), 70_000, at) == data[at : at + 70_000] for at in offsets)

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(read_about, range(8)))


@pytest.mark.parametrize("name", ["tape/tss_errorflag.tap", "tape/ljs009_vb_truncated.tap"])
def test_damage_reads_as_eio_and_the_rest_works(name, mount, tmp_path):
    with api.open(sample(name)) as volume:
        entry = volume.entries()[0]
        saved = volume.open(entry.name, salvage=True).read()
    mounted, got = mount(sample(name)), b""
    with open(mounted.path / entry.name, "rb", buffering=0) as file:
        with pytest.raises(OSError) as failure:
            while piece := file.read(10_000):
                got += piece
        assert (failure.value.errno, got) == (errno.EIO, saved[: len(got)])
        assert got and os.pread(file.fileno(), 100, len(saved) - 100) == saved[-100:]
    for copied in (entry.name, f".views/{entry.name}.txt"):
        assert "Input/output error" in shell(f"cp 'mnt/{copied}' copy", tmp_path, status=1).stderr
    assert "offset" in mounted.log.read_text()


def test_listing_a_card_sends_no_pin_and_shows_nothing_to_others(mount, cards, tmp_path):
    mounted = mount(cards / "egk_g21.xml", "--auth", cards / "hba_doctor.xml", "--trace", env=PIN)
    assert "NFD.xml.txt" in shell("ls -laR mnt; stat mnt/NFD.xml; stat -f mnt", tmp_path).stdout
    assert os.getxattr(mounted.path / "NFD.xml", "user.mediavol.locked") == b"true"
    assert "VERIFY" not in mounted.log.read_text() and "APPEND" not in mounted.log.read_text()
    assert [path.stat().st_mode & 0o777 for path in (mounted.path, mounted.path / "NFD.xml")] == [0o500, 0o400]
    assert "Allerg" in (mounted.path / ".views/NFD.xml.txt").read_text()
    assert "VERIFY" in mounted.log.read_text() and "APPEND" in mounted.log.read_text()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_unmounts(number, mount, tmp_path):
    api.create(tmp_path / "d.img", "360k")
    mounted = mount(tmp_path / "d.img")
    mounted.process.send_signal(number)
    assert (mounted.process.wait(20), os.listdir(mounted.path)) == (0, [])


def test_the_daemon_returns_when_the_mount_is_ready_or_with_the_reason(binding, tmp_path):
    command = [*COMMAND, "mount", "d.img", "mnt", "--daemon"]
    failed = subprocess.run(command, cwd=tmp_path, env=binding, capture_output=True)
    assert (failed.returncode, failed.stderr) == (2, b"mediavol: d.img: no such file or device\n")
    api.create(tmp_path / "d.img", "360k")
    try:
        subprocess.run(command, cwd=tmp_path, env=binding, capture_output=True, check=True)
        assert os.listdir(tmp_path / "mnt") == [".views"]
    finally:
        unmount(tmp_path / "mnt")


def test_without_libfuse_the_mount_says_what_to_install(tmp_path):
    need_fuse()
    for module in ("mfusepy", "fuse"):
        (tmp_path / f"{module}.py").write_text("raise OSError('Unable to find libfuse')")
    done = subprocess.run([*COMMAND, "mount", "fuse.py", "mnt"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "apt install fuse3" in done.stderr


def test_without_the_device_the_mount_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("mediavol.service.mount.binding._DEVICE", str(tmp_path / "dev-fuse"))
    assert "modprobe fuse" in mediavol("mount", __file__, tmp_path / "mnt", status=2).stderr
