"""The guest's first process: it runs the functions that the host sends.

Under software emulation Python takes long to start, so mediavol is imported once, and each command is a fork.
"""

import gc
import glob
import importlib
import os
import pickle
import sys
import time
import traceback
from pathlib import Path

PRELOADED = [
    "service.cli.main",
    "service.cli.listing",
    "service.cli.reading",
    "service.cli.writing",
    "service.cli.emulate.tape",
    "service.mount.session",
    "emulators.tape.iscsi.target",
    "media.tape.changes",
    "media.tape.copying",
    "media.tape.survey",
    "media.tape.drives.rmt",
    "media.disk.fat.volume",
]


def start(command, environment):
    if process := os.fork():
        return process
    status = 127
    try:
        for descriptor in (1, 2):
            os.dup2(os.open(f"/run/{os.getpid()}.{descriptor}", os.O_WRONLY | os.O_CREAT), descriptor)
        os.closerange(3, 256)
        os.environ.update(environment)
        if command[0] != "mediavol":
            os.execvp(command[0], command)
        sys.argv = command
        status = importlib.import_module("mediavol.service.cli.main").run_process()
    except SystemExit as ending:
        status = ending.code
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stderr.flush()
        os._exit(status)


def finish(process, signal):
    if signal:
        os.kill(process, signal)
    status = os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])
    output, errors = Path(f"/run/{process}.1"), Path(f"/run/{process}.2")
    outcome = status, output.read_bytes(), errors.read_text()
    output.unlink()
    errors.unlink()
    return outcome


def wait_for(pattern, size=0, seconds=120):
    """The first path that matches, once it has this size."""
    deadline = time.monotonic() + seconds
    while not (found := [path for path in glob.glob(pattern) if os.path.getsize(path) >= size]):
        if time.monotonic() > deadline:
            raise TimeoutError(pattern, *(path.read_text() for path in Path("/run").glob("*.2")))
        time.sleep(0.1)
    return found[0]


def first_line(process):
    return Path(wait_for(f"/run/{process}.1", 1)).read_text().partition("\n")[0]


def serve():
    for name in PRELOADED:
        importlib.import_module(f"mediavol.{name}")
    gc.freeze()
    port = os.open(wait_for("/dev/vport*"), os.O_RDWR)
    with open(port, "rb") as requests, open(port, "wb", closefd=False) as answers:
        outcome = None
        while True:
            pickle.dump(outcome, answers)
            answers.flush()
            function, arguments = pickle.load(requests)
            try:
                outcome = function(*arguments)
            except Exception as error:
                outcome = error


if __name__ == "__main__":
    serve()
