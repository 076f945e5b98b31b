"""Worker processes, so that an image which crashes or hangs its reader costs that image and nothing else."""

import json
import os
import select
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from threading import Lock

from mediavol.service.pins import VARIABLES
from mediavol.service.scan.result import Reading, Result

_PROGRAM = "mediavol.service.scan.examining"


@dataclass(frozen=True)
class Job:
    """An absolute path, as bytes because machines differ in their locales, and the time that it may take."""

    path: bytes
    seconds: int
    reading: Reading


Batch = list[tuple[Job, Result]]
Executor = Callable[[Iterator[Job]], Iterator[Batch]]
"""Does the jobs, a few at a time, and gives whatever has been finished since it last gave something."""


class _Worker:
    def __init__(self) -> None:
        environment = {name: value for name, value in os.environ.items() if name not in VARIABLES.values()}
        environment |= {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", _PROGRAM],  # -P: the current folder may be the archive, and is not code
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the scan; here it would pass for the image's fault
        )

    def examine(self, job: Job) -> Result:
        requests, results = self.process.stdin, self.process.stdout
        assert requests and results
        with suppress(BrokenPipeError):
            requests.write(json.dumps([job.path.hex(), job.seconds, *job.reading]).encode() + b"\n")
            requests.flush()
        answer = select.poll()
        answer.register(results, select.POLLIN)
        if not answer.poll(job.seconds * 1000):
            return Result.failure("scan.timeout", f"not done within the limit of {job.seconds} s; --timeout sets it")
        line = results.readline()
        if line.endswith(b"\n"):
            return Result.from_line(line)
        status = self.process.wait()
        ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return Result.failure("scan.crashed", f"the process that read it ended: {ending}")

    def close(self) -> None:
        self.process.kill()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()
        with suppress(subprocess.TimeoutExpired):  # a read from a dead disk or server outlasts even a kill
            self.process.wait(1)


class Workers:
    """As many processes as there are threads that call `examine` at once."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._ended = False

    def examine(self, job: Job) -> Result:
        with self._lock:
            if self._ended:
                return Result.failure("scan.crashed", "the scan was interrupted")
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
        result = worker.examine(job)
        with self._lock:
            self._busy.remove(worker)
            if result.status != "failed":
                self._idle.append(worker)
                return result
        worker.close()
        return result

    def dismiss_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.close()

    def interrupt(self) -> None:
        """Make every `examine` return at once."""
        with self._lock:
            self._ended = True
            for worker in self._busy:
                worker.process.kill()


@contextmanager
def local_executor(jobs: int | None) -> Iterator[Executor]:
    """That many workers on this machine; by default one for each core that this process may use."""
    count = jobs or len(os.sched_getaffinity(0))
    workers, threads = Workers(), ThreadPoolExecutor(count)

    def work(waiting: Iterator[Job]) -> Iterator[Batch]:
        running: dict[Future[Result], Job] = {}
        while True:
            for job in islice(waiting, 16 * count - len(running)):
                running[threads.submit(workers.examine, job)] = job
            if not running:
                return
            finished, _ = wait(running, return_when=FIRST_COMPLETED)
            yield [(running.pop(future), future.result()) for future in finished]

    try:
        yield work
    finally:
        workers.interrupt()
        threads.shutdown(cancel_futures=True)
        workers.dismiss_idle()
