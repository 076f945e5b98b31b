"""A driver that fails in every way that a file's name asks for. `install` gets it into the scan's workers."""

import os
import signal
import time

from mediavol.media.driver import Driver


class Saboteur(Driver):
    def open(self, source, options):
        with open(os.environ["SABOTEUR_LOG"], "ab") as log:
            log.write(os.fsencode(os.path.basename(source)) + b"\n")
        match os.path.basename(source):
            case "crash":
                os.kill(os.getpid(), signal.SIGSEGV)
            case "exit":
                os._exit(3)
            case "hang":
                while not os.path.exists(os.environ["SABOTEUR_LOG"] + ".released"):
                    time.sleep(0.05)
            case "bug":
                raise KeyError("bug")
            case "greedy":
                bytearray(1 << 33)
            case "chatty":
                print("a library's chatter", flush=True)
            case "growing":
                with open(source, "ab") as file:
                    file.write(b"more")


def install(folder, monkeypatch):
    """Gives the file that names each file that a worker has opened."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(
        f"from mediavol.service import registry\nregistry.DRIVERS = ('{__name__}:Saboteur', *registry.DRIVERS)\n"
    )
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv(
        "PYTHONPATH", os.pathsep.join([str(folder), __file__.removesuffix("/tests/service/scan/saboteur.py")])
    )
    monkeypatch.setenv("SABOTEUR_LOG", str(folder / "log"))
    (folder / "log").touch()
    return folder / "log"
