"""A real pcscd with vpcd, in a private mount and network namespace.

    with Pcscd() as pcscd:
        pcscd.insert(cards / "egk_g21.xml", slot=0)        # further arguments go to `emulate card`
        pcscd.insert(cards / "hba_doctor.xml", slot=1)
        mediavol("ls", "pcsc:", status=0)                   # this process, and its children, reach that pcscd
        pcscd.run("opensc-tool", "-l")                      # inside the namespace
        with pcscd.background(*COMMAND, "mount", "pcsc:", folder):
            seen = pcscd.inside(folder)                     # a mount made in there is only there
            pcscd.remove(0)

`insert` and `remove` return once pcscd has noticed. Since children reach the daemon too, a plain
`support.background("mount", "pcsc:", folder)` also works, and mounts where the test can see it.

Import this module at the top of a test module: libpcsclite reads its socket's name only once. One at a time may run.
"""

import os
import subprocess
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from mediavol import MediaError
from mediavol.card.readers import pcsc_search
from mediavol.card.readers.scard import Context
from tests.support import COMMAND, missing, need_module, need_tool, running, wait_until

READERS = ("Virtual 00 00", "Virtual 00 01")
PORT = 40001

_DRIVERS = Path("/usr/lib/pcsc/drivers/serial")
_SOCKET = Path(tempfile.gettempdir(), f"mediavol-pcscd-{os.urandom(6).hex()}")
os.environ["PCSCLITE_CSOCK_NAME"] = str(_SOCKET)  # which also keeps every test away from the machine's own readers

_ROOT = os.geteuid() == 0
_START = """set -e
mount -t tmpfs none /run
if [ -d /dev/bus/usb ]; then mount -t tmpfs none /dev/bus/usb; fi
"$1" link set lo up
exec "$2" -f -c "$3"
"""


def unshare():
    """The start of a command line that runs the rest in a new mount and network namespace."""
    command = [need_tool("unshare", "util-linux"), "-mn" if _ROOT else "-rmn"]
    if subprocess.run([*command, "true"], capture_output=True).returncode:
        missing("the right to make a mount and network namespace")
    return command


def _driver(name, package):
    return _DRIVERS / name if (_DRIVERS / name).exists() else missing(f"{name} (Debian package {package})")


class Pcscd:
    """With `serial`, such as "/tmp/tty:GemPCTwin", libccid's serial driver takes the place of vpcd."""

    def __init__(self, serial=None):
        need_module("smartcard", "pcsc")
        self._nsenter = need_tool("nsenter", "util-linux")
        self._tools = [need_tool("ip", "iproute2"), need_tool("pcscd", "pcscd")]
        self._unshare = unshare()
        if serial:
            name, device, driver = "Serial", serial, _driver("libccidtwin.so", "libccid")
        else:
            name, device, driver = "Virtual", f"/dev/null:{PORT}", _driver("libifdvpcd.so", "vsmartcard-vpcd")
        self._config = f'FRIENDLYNAME "{name}"\nDEVICENAME {device}\nLIBPATH {driver}\n'
        self._cards = {}

    def __enter__(self):
        pcsc_search._memory = pcsc_search._Memory()  # this daemon follows the last faster than any real one could
        with ExitStack() as self._stack:
            folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
            (folder / "reader.conf").write_text(self._config)
            command = [*self._unshare, "sh", "-c", _START, "sh", *self._tools, folder]
            self.process = self._stack.enter_context(running(command))
            self._stack.callback(self.process.kill)  # its orderly end takes a second
            # Until its own /run is there, the path below would lead to the machine's.
            wait_until(lambda: self._program() == "pcscd", "pcscd to start")
            _SOCKET.symlink_to(self.inside("/run/pcscd/pcscd.comm"))
            self._stack.callback(_SOCKET.unlink)
            wait_until(self.readers, "pcscd to list a reader")
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_):
        with self._stack:
            for stack in self._cards.values():
                stack.close()

    def _program(self):
        assert self.process.poll() is None, "pcscd has ended"
        return Path(f"/proc/{self.process.pid}/comm").read_text().strip()

    def readers(self):
        with suppress(MediaError), closing(Context()) as context:
            return context.readers()
        return []

    def inside(self, path):
        """An absolute path as the namespace sees it."""
        return Path(f"/proc/{self.process.pid}/root{path}")

    def command(self, *arguments):
        user = [] if _ROOT else ["-U", "--preserve-credentials"]
        entering = [self._nsenter, "-t", str(self.process.pid), *user, "-m", "-n", f"--wdns={os.getcwd()}"]
        return [*entering, *map(str, arguments)]

    def run(self, *arguments, **options):
        return subprocess.run(self.command(*arguments), capture_output=True, timeout=120, **options)

    def background(self, *arguments, **popen):
        """A process in the namespace, ended when the block is left."""
        return running(self.command(*arguments), **popen)

    def insert(self, image, *options, slot=0):
        """Takes out what is in the slot first. Gives the emulator's process."""
        arguments = ("emulate", "card", image, "--vpcd", f"127.0.0.1:{PORT + slot}", *options)
        return self.insert_program(*COMMAND, *arguments, slot=slot)

    def insert_program(self, *arguments, slot=0):
        """Any program that plays a card at the port PORT + slot."""
        self.remove(slot)
        stack = ExitStack()
        process = stack.enter_context(self.background(*arguments, stdout=subprocess.PIPE))
        self._cards[slot] = stack
        wait_until(lambda: process.poll() is not None or self.readers()[slot].occupied, "the card to arrive")
        assert process.poll() is None, "the card's program has ended"
        return process

    def remove(self, slot=0):
        if slot in self._cards:
            self._cards.pop(slot).close()
        wait_until(lambda: not self.readers()[slot].occupied, "the card to leave")
