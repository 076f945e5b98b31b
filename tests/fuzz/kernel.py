"""Fuzz the C kernel under AddressSanitizer and UndefinedBehaviorSanitizer: python -m tests.fuzz.kernel [--rounds N]

Each round reads a damaged tape with and without the kernel, then calls every function with arguments that lie.
A round depends on its number alone, so `--first N --rounds 1` repeats one.
"""

import argparse
import ctypes
import importlib.util
import os
import random
import subprocess
import sys
import sysconfig
import tempfile
from array import array
from contextlib import suppress
from pathlib import Path

NAME = "mediavol.media.kernel.native"
SOURCE = Path(__file__).parent.parent.parent / "mediavol" / "media" / "kernel" / "native.c"


def exact(data):
    """A buffer with nothing behind it. Python's own have a spare byte, which would hide a read of one too many."""
    return (ctypes.c_char * len(data)).from_buffer_copy(data)


def call_all(rng, native, path):
    def number():
        return rng.choice([0, 1, 4, 5, 6, rng.randrange(40), rng.randrange(len(image) + 9), -1, (1 << 62) - 1])

    def table():
        return exact(
            array("I", [number() & 0xFFFFFFFF for _ in range(rng.randrange(9))]).tobytes()[: rng.randrange(40)]
        )

    image = path.read_bytes()
    with open(path, "rb") as file, suppress(ValueError):
        code, start = rng.choice("AAASsBbT"), rng.choice([0, 0, number()])
        native.survey(file.fileno(), code, start, number())
        native.load(file.fileno(), code, start, len(image), number(), number())
    words = [b"\0\4\0\0", b"\0\5\1\0", b"\0\5\2\0", b"\0\5\3\0", b"\0\x09@@", b"\x80\0\0\x08", b"0004", b"10006", b"^^"]
    data = b"".join(rng.choice([*words, image[number() :][:9], b"x"]) for _ in range(rng.randrange(5, 20)))
    sizes = rng.choice([table(), array("I", [len(data)]), array("I", [min(9, len(data)), max(0, len(data) - 9)])])
    block = rng.choice([data, len(data).to_bytes(2) + b"\0\0" + data[4:]])
    characters = b"".join(bytes([code, 1, 2, code % 4]) for code in range(256))
    for function, *arguments in [
        (native.deblock, exact(block), sizes, rng.choice("FVVDSU"), number(), rng.choice([0, number()]), number()),
        (native.strip_rdws, exact(data)),
        (native.add_rdws, exact(data), number(), table()),
        (native.lines, exact(data), number(), table(), rng.choice([characters, b"abc\3" * 256, data]), number()),
    ]:
        with suppress(ValueError):
            function(*arguments)


def fuzz(library, rounds):
    spec = importlib.util.spec_from_file_location(NAME, library)
    spec.loader.exec_module(native := sys.modules.setdefault(NAME, importlib.util.module_from_spec(spec)))
    from tests.media.kernel import tapes

    assert tapes.kernel.native is native
    for number in rounds:
        library.with_name("round").write_text(str(number))
        rng, path = random.Random(number), library.with_name("tape")
        tapes.compare(rng, path, damaged=number % 8 > 0)
        for _ in range(100):
            call_all(rng, native, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--library", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.library:
        return fuzz(arguments.library, range(arguments.first, arguments.first + arguments.rounds))
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder) / "native.abi3.so"
        flags = ["-g", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-shared", "-fPIC"]
        subprocess.run(["gcc", *flags, "-I", sysconfig.get_path("include"), SOURCE, "-o", library], check=True)
        runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
        settings = {"LD_PRELOAD": runtime, "PYTHONMALLOC": "malloc", "ASAN_OPTIONS": "detect_leaks=0"}
        command = [sys.executable, "-m", "tests.fuzz.kernel", *sys.argv[1:], f"--library={library}"]
        if subprocess.run(command, env=os.environ | settings).returncode:
            return f"kernel: round {library.with_name('round').read_text()} failed"
    print(f"kernel: {arguments.rounds} rounds without a finding")
    return None


if __name__ == "__main__":
    sys.exit(main())
