"""``mediavol emulate tape`` as a process, with libiscsi's tools."""

import re
import socket
import subprocess
from contextlib import ExitStack

import pytest

from mediavol.emulators.tape.iscsi.target import NAME
from tests.emulators.tape.iscsi.initiator import command, login
from tests.media.tape.build import TM, items_of, write
from tests.support import background, mediavol, need_tool


def libiscsi(tool, *arguments):
    return subprocess.run(
        [need_tool(tool, "libiscsi-bin"), *arguments], check=True, capture_output=True, text=True
    ).stdout


def test_libiscsi_sees_a_tape_drive_whatever_others_send(tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with background("emulate", "tape", image := tmp_path / "new.aws", "--iscsi", 0, **pipes) as target:
        url = target.stdout.readline().strip()
        address = "127.0.0.1", int(re.fullmatch(rf"iscsi://127\.0\.0\.1:([0-9]+)/{NAME}/0", url)[1])
        with socket.create_connection(address), socket.create_connection(address) as stranger:
            stranger.sendall(b"\xff" * 48)
            assert stranger.recv(1) == b""
            listing = libiscsi("iscsi-ls", "-s", f"iscsi://127.0.0.1:{address[1]}")
            assert f"Target:{NAME}" in listing and re.search(r"Lun:0 +Type:SEQUENTIAL_ACCESS\n$", listing)
            assert {"Peripheral Device Type:SEQUENTIAL_ACCESS", "Removable:1", "Vendor:MEDIAVOL"} <= set(
                libiscsi("iscsi-inq", url).splitlines()
            )
            assert "TAPE EMULATOR" in libiscsi("iscsi-inq", "-e", "1", "-c", "131", url)
        with ExitStack() as stack:
            writer, *others = [stack.enter_context(socket.create_connection(address)) for _ in range(17)]
            assert others[-1].recv(1) == b""
            writer.sendall(
                login() + command(0, "00") + command(1, "0a00000003", writes=3, data=b"new") + command(2, "1000000001")
            )
            writer.shutdown(socket.SHUT_WR)
            while writer.recv(4096):
                pass
            assert "another program is writing" in mediavol("put", image, __file__, status=2).stderr
            target.terminate()
            said = target.communicate()[1]
    assert target.returncode == 0 and items_of(image) == [b"new", TM]
    assert all(words in said for words in ("blank cartridge", "no authentication", "more than the limit", "refused"))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("letter.txt", [], "no tape image"),
        ("absent.txt", [], "names no container"),
        ("absent.aws", ["--write-protect"], "absent.aws"),
        (".", [], "regular file"),
        ("absent.aws", ["--max-block", "16M"], "below 16M"),
        ("absent.aws", ["--iscsi", "127.0.0.1:99999"], "not an address"),
    ],
)
def test_what_is_no_cartridge_is_refused_and_left_alone(name, options, message, tmp_path):
    (tmp_path / "letter.txt").write_text("precious")
    assert message in mediavol("emulate", "tape", tmp_path / name, "--iscsi", 0, *options, status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_port_that_is_taken(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        address = f"127.0.0.1:{other.getsockname()[1]}"
        said = mediavol("emulate", "tape", write(tmp_path, [b"one", TM]), "--iscsi", address, status=2).stderr
    assert address in said and "in use" in said
