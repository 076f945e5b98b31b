"""Working ahead of a reader, on threads. Reading, inflating and NumPy all let other threads run."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from threading import Thread
from typing import Generic, TypeVar

_In = TypeVar("_In")
_Out = TypeVar("_Out")

_IN_TURN = 4  # a small file, or a glance at a large one, starts no thread
_AHEAD = 2


class _Job(Thread, Generic[_In, _Out]):
    def __init__(self, work: Callable[[_In], _Out], item: _In) -> None:
        super().__init__()
        self._work, self._item = work, item
        self._outcome: list[_Out] | Exception = []
        try:
            self.start()
        except RuntimeError:  # the process may have no more threads
            self.run()

    def run(self) -> None:
        try:
            self._outcome = [self._work(self._item)]
        except Exception as error:
            self._outcome = error

    def result(self) -> _Out:
        if self.ident is not None:
            self.join()
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome.pop()


def ahead(work: Callable[[_In], _Out], items: Iterator[_In]) -> Iterator[_Out]:
    """`map`, in order. `work` must touch no shared state."""
    yield from map(work, islice(items, _IN_TURN))
    jobs: deque[_Job[_In, _Out]] = deque()
    for item in items:
        if not jobs:
            _keep_buffers()
        done = [jobs.popleft().result()] if len(jobs) == _AHEAD else []
        jobs.append(_Job(work, item))
        yield from done
    while jobs:
        yield jobs.popleft().result()


def _keep_buffers() -> None:
    """glibc hands freed buffers back to the kernel, and faults them in again, until it has seen a larger one go."""
    bytes(10 << 20)
