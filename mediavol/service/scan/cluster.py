"""The same workers, started by the threads of a Dask cluster."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

from mediavol import __version__
from mediavol.media.errors import DeviceError, UnsupportedError
from mediavol.service.scan.result import Result
from mediavol.service.scan.workers import Batch, Executor, Job, Workers

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
RESTART_SECONDS = 15  # Dask starts a worker that has died anew

_workers = Workers()  # used only within Dask's worker processes


def _examine(job: Job) -> Result:
    return _workers.examine(job)


def _dismiss() -> None:
    _workers.dismiss_idle()


def _version() -> str:
    return __version__


@contextmanager
def cluster_executor(address: str, root: str) -> Iterator[Executor]:
    """The cluster's machines must have this release of mediavol, and see the archive at `root`."""
    with _connect(address) as client:
        _check_workers(client, address, root)
        try:
            yield partial(_work, client, address)
        finally:
            with suppress(Exception):  # a cluster that has gone has no processes left to dismiss
                client.run(_dismiss, callback_timeout=CONNECT_SECONDS)


def _work(client: Any, address: str, waiting: Iterator[Job]) -> Iterator[Batch]:
    from distributed import as_completed

    running: dict[Any, Job] = {}
    try:
        window = max(256, 4 * sum(client.nthreads().values()))
        tasks: Any = as_completed(loop=client.loop)  # type: ignore[no-untyped-call]
        while True:
            for job in islice(waiting, window - len(running)):
                task = client.submit(_examine, job, pure=False)
                running[task] = job
                tasks.add(task)
            if not running:
                return
            _await_result(client, tasks)
            finished = tasks.next_batch()
            yield list(zip(map(running.pop, finished), _results(client, finished), strict=True))
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        hint = "What was done is in the catalogue; scan again to go on."
        raise DeviceError(f"the cluster failed: {reason}", where=address, hint=hint) from error


def _await_result(client: Any, tasks: Any) -> None:
    """Dask itself would wait for new workers for ever."""
    looked = seen = time.monotonic()
    while not tasks.has_ready():
        time.sleep(0.01)
        if (now := time.monotonic()) - looked > 1:
            looked, seen = now, now if client.nthreads() else seen
            if now - seen > RESTART_SECONDS:
                raise ConnectionError("its last worker has gone")


def _results(client: Any, tasks: list[Any]) -> list[Result]:
    from distributed import KilledWorker

    killed = {task for task in tasks if task.status == "error" and isinstance(task.exception(), KilledWorker)}
    results = iter(client.gather([task for task in tasks if task not in killed]))
    failure = Result.failure("scan.crashed", "each Dask worker that was given it died")
    return [failure if task in killed else next(results) for task in tasks]


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        hint = "Install the extra 'cluster': pip install '.[cluster]' in mediavol's folder, or pip install distributed."
        raise UnsupportedError("--scheduler needs Dask, which is not installed", hint=hint) from error

    logging.getLogger("distributed.client").disabled = True  # it would print what our own error says
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        hint = "Give the address that 'dask scheduler' prints, such as tcp://HOST:8786."
        raise DeviceError("no Dask scheduler answers there", where=address, hint=hint) from error


def _check_workers(client: Any, address: str, root: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise DeviceError("the cluster has no workers", where=address, hint="Start some: dask worker ADDRESS") from None
    hint = f"Install mediavol {__version__} on the scheduler and on every worker."
    for worker, version in client.run(_version, on_error="return").items():
        if version != __version__:
            raise UnsupportedError(f"this worker lacks mediavol {__version__}", where=worker, hint=hint)
    for worker, found in client.run(os.path.isdir, os.fsencode(root)).items():
        if not found:
            hint = "Mount the archive at the same path on every worker."
            raise UnsupportedError(f"this worker does not see {root}", where=worker, hint=hint)
