"""The shell sessions of the README and the guides run as printed, with emulators in the place of devices."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.pcscd import Pcscd
from tests.support import COMMAND, ROOT, background, case, mediavol, need_module, need_tool


@pytest.fixture(autouse=True)
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / ".state"))
    mediavol("demo", ".", status=0)


def follow(page, stand_ins=None):
    """Any date stands for another, and ... for any text. A command that is shown without output may have any."""
    session = "".join(re.findall(r"^```console\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL))
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session.replace("\\\n", ""), re.MULTILINE)
    script = "".join(f'{command}\necho "<ended $?>"\n' for command, _ in steps)
    for words, stand_in in (stand_ins or {}).items():
        assert words in script
        script = script.replace(words, stand_in)
    env = os.environ | {"PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    outputs = re.findall(
        r"(?s)(.*?)<ended (\d+)>\n", subprocess.run(["bash", "-c", script], env=env, errors="replace", **pipes).stdout
    )
    assert steps
    for (command, printed), (output, status) in zip(steps, outputs, strict=True):
        assert int(status) == command.endswith("# ends with 1"), (command, output)
        wanted = re.sub(r"\d{4}-\d\d-\d\d", "...", printed or "...")
        assert doctest.OutputChecker().check_output(wanted, output, doctest.ELLIPSIS), (command, output)


def test_the_readme():
    follow("README.md")


def test_rescuing(tmp_path, monkeypatch):
    need_tool("fusermount3", "fuse3")
    (tmp_path / "staff.txt").write_text("".join(f"{number:04} MÜLLER\n" for number in range(100)))
    blocked = "--text", "--encoding", "cp273", "--recfm", "FB", "--lrecl", 80, "--blksize", 800
    mediavol("create", "old.aws", "--medium", "tape", "--volume-id", "OLD001", status=0)
    mediavol("put", "old.aws", "staff.txt", "--name", "STAFF.MASTER", *blocked, status=0)
    mediavol("put", "old.aws", "claims.txt", "--name", "CLAIMS", "--text", "--recfm", "FB", "--lrecl", 612, status=0)
    rsh = shlex.join([*COMMAND, "emulate", "rmt", str(tmp_path / "old.aws"), "--bad-block", "7"])
    stand_ins = {"/dev/nst0": f"rmt:localhost:/dev/nst0 --rsh {shlex.quote(rsh)}"}
    with ExitStack() as stack:
        for drive, sector in ("fd0", 34), ("fd1", 900):
            arguments = "emulate", "diskette", "office.img", drive, "--bad-sector", sector, "--write-protect"
            stack.enter_context(background(*arguments, stdout=subprocess.PIPE)).stdout.readline()
            stand_ins[f"/dev/{drive}"] = str(tmp_path / drive)
        (tmp_path / "rescue").mkdir()
        monkeypatch.chdir("rescue")
        follow("docs/guides/rescue.md", stand_ins)
    assert (tmp_path / "rescue/files/Payroll/Wages for March.csv").read_bytes() == (tmp_path / "wages.csv").read_bytes()
    assert "0099 MÜLLER\n" in (tmp_path / "rescue/text/STAFF.MASTER.damaged").read_text()


def test_a_health_card(tmp_path):
    stand_ins = {"roots update": f"roots add {case('card/tsl.xml')}"}
    for command in "show pcsc: NFD.xml", "cat pcsc: NFD.xml", "put pcsc:":  # nobody is there to type
        stand_ins[f"mediavol {command}"] = f"MEDIAVOL_AUTH_PIN=123456 mediavol {command}"
    with Pcscd() as pcscd:
        pcscd.insert(tmp_path / "cards/egk_g21.xml", "--rw", slot=0)
        pcscd.insert(tmp_path / "cards/hba_doctor.xml", slot=1)
        follow("docs/guides/card.md", stand_ins)
    arguments = "practice/egk_g21.xml", "NFD.xml", "--auth", "practice/hba_doctor.xml"
    assert b"Amoxicillin" in mediavol("cat", *arguments, env={"MEDIAVOL_AUTH_PIN": "123456"}).stdout
    assert (tmp_path / "practice/before.xml").read_bytes() == (tmp_path / "cards/egk_g21.nfd.xml").read_bytes()


def test_a_payroll(tmp_path):
    need_module("kontocheck", "sepa")
    follow("docs/guides/payroll.md")
    assert "<CtrlSum>7558.05</CtrlSum>" in (tmp_path / "march.xml").read_text()
