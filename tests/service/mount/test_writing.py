import os
import random
import subprocess
from datetime import datetime

import pytest

import mediavol as api
from tests.service.mount.conftest import shell
from tests.support import mediavol, need_tool, wait_until

PIN = {"MEDIAVOL_AUTH_PIN": "123456"}
DATA = random.Random(1).randbytes(200_000)


@pytest.fixture
def diskette(tmp_path):
    api.create(tmp_path / "d.img", "720k", volume_id="TEST")
    (tmp_path / "data").write_bytes(DATA)
    return tmp_path / "d.img"


def files(image):
    with api.open(image) as volume:
        return {entry.name: volume.open(entry.name).read() for entry in volume.entries()}


def test_shell_tools_change_a_diskette_that_other_tools_accept(mount, diskette, tmp_path):
    need_tool("rsync", "rsync")
    fsck, mcopy = need_tool("fsck.fat", "dosfstools"), need_tool("mcopy", "mtools")
    mounted = mount(diskette, "--rw")
    script = """
        mkdir -p tree/deep && echo one > 'tree/A long name.txt' && cp data tree/deep/data.bin
        touch -d '1999-12-31 23:59:58' tree/deep/data.bin
        rsync -a tree/ mnt/synced/
        test -z "$(rsync -rti --omit-dir-times --modify-window=1 tree/ mnt/synced/)"
        cd mnt
        mkdir DOCS GONE && cp ../data DOCS/DATA.BIN && mv DOCS PAPERS && rmdir GONE
        echo first > NOTE.TXT && echo second >> NOTE.TXT && sed -i s/first/1st/ NOTE.TXT
        printf X | dd of=NOTE.TXT bs=1 seek=4 conv=notrunc status=none
        { echo a; cat NOTE.TXT; echo z; } > JOINED
        echo old > OLD && mv OLD NEW && rm NEW
        touch EMPTY && cp ../data SHORT && truncate -s 10 SHORT
    """
    shell(script, tmp_path)
    status = os.statvfs(mounted.path)
    mounted.end()
    wanted = {
        "synced/A long name.txt": b"one\n",
        "synced/deep/data.bin": DATA,
        "PAPERS/DATA.BIN": DATA,
        "NOTE.TXT": b"1st\nXecond\n",
        "JOINED": b"a\n1st\nXecond\nz\n",
        "EMPTY": b"",
        "SHORT": DATA[:10],
    }
    assert files(diskette) == wanted
    shell(f"{fsck} -n d.img && mkdir out && {mcopy} -smi d.img :: out", tmp_path)
    assert {name: (tmp_path / "out" / name).read_bytes() for name in wanted} == wanted
    assert (tmp_path / "out/synced/deep/data.bin").stat().st_mtime == datetime(1999, 12, 31, 23, 59, 58).timestamp()
    free = shell("mdir -i d.img :: | grep 'bytes free' | tr -dc 0-9", tmp_path).stdout
    assert status.f_bavail * status.f_frsize == int(free)


def test_each_refusal_has_its_errno_and_changes_nothing(mount, diskette, tmp_path):
    mediavol("put", diskette, tmp_path / "data", "--name", "DIR/KEEP", status=0)
    before, mounted = diskette.read_bytes(), mount(diskette, "--rw")
    refusals = {
        "head -c 900000 /dev/zero > big; cp big mnt/DIR/KEEP": "No space left",
        "cp big mnt/BIG": "No space left",
        "cat /dev/zero > mnt/ENDLESS": "No space left",
        "cp data 'mnt/a?b'": "Invalid argument",
        "cp data mnt/.views/x": "Read-only",
        "rmdir mnt/DIR": "not empty",
    }
    for script, reason in refusals.items():
        assert reason in shell(script, tmp_path, status=1).stderr
    wait_until(lambda: sorted(os.listdir(mounted.path)) == [".views", "DIR"], "the refused files to go")
    assert diskette.read_bytes() == before
    assert "DIR/KEEP: " in mounted.log.read_text()
    assert "another program" in mediavol("rm", diskette, "DIR/KEEP", status=2).stderr


def test_a_copy_appends_to_a_tape_that_hetget_reads(mount, tmp_path):
    hetget = need_tool("hetget", "hercules")
    api.create(tmp_path / "t.aws", "tape", volume_id="TEST01")
    (tmp_path / "data").write_bytes(DATA)
    mounted = mount(tmp_path / "t.aws", "--rw")
    shell("cp data mnt/FIRST && echo hello > mnt/SECOND && cp data mnt/THIRD && rm mnt/THIRD", tmp_path)
    for script in ("rm mnt/FIRST", "mkdir mnt/DIR", "cp data mnt/A.NAME.TOO.LONG.FOR.A.LABEL"):
        shell(script, tmp_path, status=1)
    mounted.end()
    shell(f"{hetget} t.aws first 1 && {hetget} t.aws second 2 && cmp first data", tmp_path)
    assert files(tmp_path / "t.aws") == {"FIRST": DATA, "SECOND": (tmp_path / "second").read_bytes()}


def test_a_copy_onto_nfd_is_the_cards_safe_write(mount, cards, tmp_path):
    card, auth = cards / "egk_g21.xml", ("--auth", cards / "hba_doctor.xml")
    changed = (cards / "egk_g21.nfd.xml").read_bytes() + b"<!-- changed -->"
    (tmp_path / "new.xml").write_bytes(changed)
    mounted = mount(card, "--rw", *auth, env=PIN)
    shell("cp new.xml mnt/NFD.xml && cmp new.xml mnt/NFD.xml && cat new.xml > mnt/NFD.xml", tmp_path)
    for script in ("cp cards/egk_g2.nfd.xml mnt/NFD.xml", "head -c 99 new.xml > mnt/NFD.xml", "cp new.xml mnt/OTHER"):
        shell(script, tmp_path, status=1)
    mounted.end()
    assert mediavol("cat", card, "NFD.xml", *auth, env=PIN, status=0).stdout == changed


@pytest.mark.parametrize("medium", ["720k", "tape", "card"])
def test_killing_the_mount_in_the_middle_of_a_copy_leaves_the_medium_whole(medium, mount, cards, tmp_path):
    image, name = (cards / "egk_g21.xml", "NFD.xml") if medium == "card" else (tmp_path / "image", "FILE")
    if medium != "card":
        api.create(image, medium, volume_id="TEST01", container="aws" if medium == "tape" else "raw")
        mediavol("put", image, __file__, "--name", name, status=0)
    before, mounted = image.read_bytes(), mount(image, "--rw", "--auth", cards / "hba_doctor.xml", env=PIN)
    descriptor = os.open(mounted.path / name, os.O_WRONLY | os.O_TRUNC)
    os.write(descriptor, DATA[:5000])
    subprocess.run(["true"], pass_fds=[descriptor], check=True)  # a child's close must not commit it
    mounted.process.kill()
    mounted.process.wait()
    with pytest.raises(OSError):
        os.close(descriptor)
    assert image.read_bytes() == before


def test_killing_the_copy_keeps_the_old_file(mount, diskette, tmp_path):
    mediavol("put", diskette, tmp_path / "data", "--name", "FILE", status=0)
    mounted = mount(diskette, "--rw")
    with subprocess.Popen(["dd", "bs=4", f"of={mounted.path}/FILE"], stdin=subprocess.PIPE, bufsize=0) as copy:
        copy.stdin.write(b"half")
        wait_until(lambda: (mounted.path / "FILE").stat().st_size == 4, "the first write")
        copy.terminate()
        copy.wait()
    mounted.end()
    assert files(diskette) == {"FILE": DATA}
    assert "has been killed" in mounted.log.read_text()
