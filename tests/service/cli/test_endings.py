"""However a command is ended, it says little, leaves nothing half-written, and keeps the terminal clean."""

import os
import pty
import resource
import signal
import subprocess
import time

import pytest

import mediavol as api
from tests.support import COMMAND, background, mediavol


@pytest.fixture
def tape(tmp_path):
    api.create(tmp_path / "t.aws", "tape", volume_id="TEST01")
    with api.open(tmp_path / "t.aws", "w") as volume:
        volume.put("BIG", bytes(3_000_000))
        volume.put("EVIL", b"\x1b]0;title\x07 \xc2\x9b2J\r\n")
    return tmp_path / "t.aws"


def test_a_closed_pipe_ends_in_silence(tape):
    with background("cat", tape, "BIG", stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(1)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize("arguments", [("cat", "BIG"), ("ls",)])
def test_a_full_output_is_an_error(tape, arguments):
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*COMMAND, arguments[0], tape, *arguments[1:]], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (2, b"mediavol: No space left on device\n")


@pytest.mark.parametrize("arguments", [("extract", "out"), ("convert", "out/new.tap")])
def test_a_full_disk_leaves_no_file(tape, arguments):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    (out := tape.parent / "out").mkdir()
    command = [*COMMAND, arguments[0], tape, arguments[1]]
    done = subprocess.run(command, cwd=tape.parent, preexec_fn=limit, capture_output=True, text=True)
    assert (done.returncode, os.listdir(out), len(done.stderr.splitlines())) == (2, [], 1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_put_leaves_the_tape_as_it_was(tape, number):
    before = tape.read_bytes()
    options = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    reset = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with background("put", tape, "-", "--name", "MORE", preexec_fn=reset, **options) as process:
        process.stdin.write(bytes(9_000_000))  # returns only once most of it has been taken
        process.send_signal(number)
        errors = process.communicate()[1]
        assert process.returncode == 128 + number and b"Traceback" not in errors
    assert (tape.read_bytes(), os.listdir(tape.parent)) == (before, ["t.aws"])


def test_control_characters_never_reach_a_terminal(tape):
    terminal, other_side = pty.openpty()
    subprocess.run([*COMMAND, "cat", tape, "EVIL"], stdout=other_side, check=True)
    assert os.read(terminal, 100) == b"\\x1b]0;title\\x07 \\x9b2J\r\n"
    os.close(terminal), os.close(other_side)
    assert mediavol("cat", tape, "EVIL").stdout == b"\x1b]0;title\x07 \xc2\x9b2J\r\n"


@pytest.mark.parametrize("command", [("ls",), ("ls", "--json"), ("info",), ("check",), ("check", "--json")])
def test_control_characters_in_labels_are_written_out(tape, command):
    data = tape.read_bytes().replace("EVIL".encode("cp037"), "\x1b\x9b/\n".encode("cp037"), 1)
    tape.write_bytes(data.replace("TEST01".encode("cp037"), "\x1b[2J\x9b\x07".encode("cp037")))
    result = mediavol(*command, tape)
    assert result.text and not set(result.text + result.stderr) & set("\x1b\x9b\x07")


@pytest.mark.parametrize(
    "arguments",
    [
        ("ls", "missing"),
        ("ls", "."),
        ("cat", "t.aws", "NONE"),
        ("cat", "t.aws", "BIG", "--text", "--encoding", "klingon"),
        ("check", __file__),
        ("show", "t.aws"),
        ("create", "t.aws", "--medium", "tape", "--volume-id", "X"),
        ("create", "new.aws", "--medium", "punchcard"),
        ("convert", "t.aws", "t.aws", "--force"),
        ("put", "t.aws", "missing"),
        ("put", "t.aws", "t.aws"),
        ("extract", "t.aws", "t.aws"),
        ("frobnicate",),
    ],
)
def test_what_cannot_be_done_is_one_or_two_lines_and_status_2(tape, arguments, monkeypatch):
    monkeypatch.chdir(tape.parent)
    before, result = tape.read_bytes(), mediavol(*arguments, status=2)
    assert result.stdout == b"" and result.stderr.startswith("mediavol: ") and len(result.stderr.splitlines()) <= 2
    assert tape.read_bytes() == before


def test_debug_shows_the_traceback():
    assert b"Traceback" in subprocess.run([*COMMAND, "ls", "missing", "--debug"], capture_output=True).stderr


def test_long_work_shows_progress_on_a_terminal_only(tape):
    def shown(errors):
        with background(
            "put", tape, "-", "--name=SLOW", "--force", stdin=subprocess.PIPE, stderr=errors, env=env
        ) as put:
            for _ in range(2):
                put.stdin.write(bytes(3_000_000))
                time.sleep(1.1)
            return put.communicate(bytes(3_000_000))[1]

    env, (terminal, other_side) = os.environ | {"TERM": "xterm"}, pty.openpty()
    shown(other_side)
    assert b"Writing" in os.read(terminal, 4096)
    os.close(terminal), os.close(other_side)
    assert shown(subprocess.PIPE) == b""
