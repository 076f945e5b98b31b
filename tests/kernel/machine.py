"""Debian's kernel in QEMU, with software emulation and no network card, running this checkout's Python."""

import json
import pickle
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.kernel import guest
from tests.support import ROOT, Result, need_tool, running

UNPACKED = Path(sys.prefix) / "kernel"
"""The guest's packages. They are not installed, since they would bring a boot loader's hooks and a daemon."""

PACKAGES = ["busybox-static", "mt-st", "open-iscsi", "libopeniscsiusr", "libisns0", "libkmod2"]
MODULES = ["virtio_pci", "virtio_console", "9pnet_virtio", "9p", "crc32c_generic", "iscsi_tcp", "st", "fuse"]
MODULES += ["floppy", "xhci-pci", "usb-storage", "sd_mod"]
PATIENCE = 600  # seconds for one answer


def _output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def unpack():
    if UNPACKED.exists():
        return
    shutil.rmtree(draft := UNPACKED.with_suffix(".part"), ignore_errors=True)
    draft.mkdir()
    kernel = re.search(r"Depends: (linux-image-\S+)", _output("apt-cache", "depends", "linux-image-amd64", text=True))
    _output("apt-get", "download", "-qq", "-o", "APT::Sandbox::User=root", kernel[1], *PACKAGES, cwd=draft)
    for package in list(draft.glob("*.deb")):
        _output("dpkg-deb", "-x", package, draft)
        package.unlink()
    draft.rename(UNPACKED)


def modules_in_order():
    """Each module's file, behind those that it needs."""
    files = {path.stem.replace("-", "_"): path for path in UNPACKED.rglob("*.ko")}
    order = {}

    def add(name):
        path = files[name.replace("-", "_")]
        if path not in order:
            for needed in filter(None, re.search(rb"\0depends=([^\0]*)", path.read_bytes())[1].decode().split(",")):
                add(needed)
            order[path] = None

    for name in MODULES:
        add(name)
    return list(order)


INIT = """#!/busybox sh
set -e
/busybox mkdir -p /applets /new /proc
/busybox --install -s /applets
export PATH=/applets
for module in /modules/*; do insmod $module; done
mount -t tmpfs root /new
cd /new
mkdir -p proc sys dev tmp run/lock var etc/iscsi
mount -t proc proc proc
mount -t sysfs sys sys
mount -t devtmpfs dev dev
for name in bin sbin lib lib64; do ln -s usr/$name $name; done
ln -s ../run var/run
echo root:x:0:0::/:/bin/sh > etc/passwd
echo InitiatorName=iqn.2005-03.org.open-iscsi:guest > etc/iscsi/initiatorname.iscsi
: > etc/iscsi/iscsid.conf
cp /ld.so.cache etc
ip link set lo up
{mounts}
exec chroot /new /usr/bin/env -C {root} LANG=C.UTF-8 PYTHONDONTWRITEBYTECODE=1 \\
  PATH=/usr/bin:/usr/sbin:{unpacked}/bin:{unpacked}/sbin:{unpacked}/usr/bin:{unpacked}/usr/sbin \\
  LD_LIBRARY_PATH={unpacked}/lib/x86_64-linux-gnu:{unpacked}/usr/lib/x86_64-linux-gnu \\
  {python} -m tests.kernel.guest
"""


def make_initrd(folder, shares):
    (folder / "modules").mkdir(parents=True)
    shutil.copy(next(UNPACKED.rglob("bin/busybox")), folder)
    shutil.copy("/etc/ld.so.cache", folder)  # by which ctypes finds libfuse
    for number, path in enumerate(modules_in_order()):
        shutil.copy(path, folder / "modules" / f"{number:02}-{path.name}")
    mounts = []
    for number, (path, writable) in enumerate(shares):
        place, mode = shlex.quote(f"/new{path}"), "cache=none" if writable else "ro,cache=loose"
        mounts.append(f"mkdir -p {place}; mount -t 9p -o trans=virtio,msize=512000,{mode} share{number} {place}")
    names = {"root": ROOT, "unpacked": UNPACKED, "python": sys.executable}
    script = INIT.format(mounts="\n".join(mounts), **{key: shlex.quote(str(path)) for key, path in names.items()})
    (folder / "init").write_text(script)
    (folder / "init").chmod(0o755)
    members = "\n".join(str(path.relative_to(folder)) for path in sorted(folder.rglob("*"))).encode()
    archive = _output(need_tool("cpio", "cpio"), "--quiet", "-o", "-H", "newc", input=members, cwd=folder)
    (initrd := folder.with_suffix(".cpio")).write_bytes(archive)
    return initrd


@contextmanager
def boot(folder):
    """The guest sees `folder`, which it may write, and Python and the checkout, all under the host's paths."""
    qemu = need_tool("qemu-system-x86_64", "qemu-system-x86")
    unpack()
    wanted = {Path("/usr"), Path(sys.base_prefix), Path(sys.prefix), ROOT}
    shares = [(path, False) for path in sorted(wanted) if not wanted & set(path.parents)] + [(folder, True)]
    with ExitStack() as stack:
        calls, monitor = ([stack.enter_context(end) for end in socket.socketpair()] for _ in range(2))
        command = [qemu, "-accel", "tcg", "-m", "1024", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"]
        command += ["-kernel", next(UNPACKED.glob("boot/vmlinuz-*")), "-initrd", make_initrd(folder / "initrd", shares)]
        command += ["-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests"]
        command += ["-serial", f"file:{folder / 'console.log'}"]
        command += ["-chardev", f"socket,id=calls,fd={calls[1].fileno()}"]
        command += ["-device", "virtio-serial", "-device", "virtserialport,chardev=calls"]
        command += ["-chardev", f"socket,id=monitor,fd={monitor[1].fileno()}", "-mon", "monitor,mode=control"]
        command += ["-drive", "if=none,id=floppy", "-device", "floppy,drive=floppy,drive-type=144"]
        command += ["-drive", "if=none,id=usb", "-device", "qemu-xhci", "-device", "usb-storage,drive=usb,removable=on"]
        for number, (path, writable) in enumerate(shares):
            access = "" if writable else ",readonly=on"
            command += ["-virtfs", f"local,path={path},mount_tag=share{number},security_model=none{access}"]
        stack.enter_context(running(command, pass_fds=[calls[1].fileno(), monitor[1].fileno()]))
        for ours, theirs in (calls, monitor):
            ours.settimeout(PATIENCE)
            theirs.close()
        files = [stack.enter_context(ours.makefile("rwb")) for ours, _ in (calls, monitor)]
        yield Machine(*files, folder / "console.log")


class Machine:
    def __init__(self, calls, monitor, console):
        self._calls, self._monitor, self._console = calls, monitor, console
        self._answer()
        self.ask_qemu("qmp_capabilities")

    def call(self, function, *arguments):
        """Run a function in the guest. It, its arguments and its outcome travel as pickles."""
        pickle.dump((function, arguments), self._calls)
        self._calls.flush()
        return self._answer()

    def _answer(self):
        try:
            outcome = pickle.load(self._calls)
        except (EOFError, OSError):
            raise RuntimeError(f"the guest does not answer:\n{self._console.read_text()[-4000:]}") from None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def start(self, *command, **environment):
        return self.call(guest.start, [str(word) for word in command], environment)

    def finish(self, process, signal=0, status=None):
        result = Result(*self.call(guest.finish, process, signal))
        assert "internal error" not in result.stderr and status in (None, result.status), result
        return result

    def run(self, *command, status=0, **environment):
        return self.finish(self.start(*command, **environment), status=status)

    def ask_qemu(self, command, **arguments):
        self._monitor.write(json.dumps({"execute": command, "arguments": arguments}).encode())
        self._monitor.flush()
        while not {"return", "error"} & (answer := json.loads(self._monitor.readline())).keys():
            pass
        assert "return" in answer, answer
