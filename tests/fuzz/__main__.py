"""Coverage-guided fuzzing with atheris: python -m tests.fuzz [--seconds N] [TARGET]...

An input that crashes, hangs or takes too much memory is saved under findings/.
"""

import argparse
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def fuzz(name, seconds, folder):
    import atheris

    with atheris.instrument_imports(include=["mediavol"]):
        from mediavol import MediaError
        from tests.fuzz.target import all_targets

        target = all_targets()[name]
        (corpus := folder / "corpus").mkdir()
        for number, seed in enumerate(target.seeds(folder)):
            (corpus / str(number)).write_bytes(seed)
            target.run(seed, folder)  # brings in what is imported late, while imports are instrumented

    def run(data):
        with suppress(MediaError):
            target.run(data, folder)

    Path("findings").mkdir(exist_ok=True)
    limits = [f"-max_total_time={seconds}", "-timeout=20", "-rss_limit_mb=1500", f"-artifact_prefix=findings/{name}-"]
    atheris.Setup([sys.argv[0], str(corpus), *limits], run)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--worker", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("targets", nargs="*")
    arguments = parser.parse_args()
    if arguments.worker:
        return fuzz(arguments.targets[0], arguments.seconds, arguments.worker)
    from tests.fuzz.target import all_targets

    failed = False
    for name in arguments.targets or all_targets():
        with tempfile.TemporaryDirectory() as folder:  # libFuzzer ends its process, so each gets one
            command = [sys.executable, "-m", "tests.fuzz", f"--seconds={arguments.seconds}", f"--worker={folder}", name]
            done = subprocess.run(
                command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
            )
        print(f"{name}: {done.stdout[-5000:] if done.returncode else done.stdout.splitlines()[-1]}", flush=True)
        failed |= done.returncode != 0
    return failed


sys.exit(main())
