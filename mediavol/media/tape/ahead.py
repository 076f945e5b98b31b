"""Working ahead of a reader, on threads. Reading, inflating and the kernel all let other threads run."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, count, cycle, islice
from threading import Thread
from typing import Generic, TypeVar

from mediavol.media.chunk import keep_buffers

_In = TypeVar("_In")
_Out = TypeVar("_Out")

_IN_TURN = 4  # a small file, or a glance at a large one, starts no thread
_AHEAD = 2


class _Worker(Generic[_In, _Out]):
    """Works on its items in order. concurrent.futures would do, but takes long to import."""

    def __init__(self, work: Callable[[_In], _Out]) -> None:
        from queue import SimpleQueue

        self._work = work
        self.items: SimpleQueue[_In | None] = SimpleQueue()
        self._outcomes: SimpleQueue[_Out | Exception] = SimpleQueue()
        Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        while (item := self.items.get()) is not None:
            try:
                self._outcomes.put(self._work(item))
            except Exception as error:
                self._outcomes.put(error)

    def result(self) -> _Out:
        outcome = self._outcomes.get()
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


def ahead(work: Callable[[_In], _Out], items: Iterator[_In], threads: int) -> Iterator[_Out]:
    """`map`, in order. `work` must touch no shared state."""
    yield from map(work, islice(items, _IN_TURN))
    if (first := next(items, None)) is None:
        return
    keep_buffers()
    items, workers = chain([first], items), []
    try:
        try:
            for _ in range(threads):
                workers.append(_Worker(work))
        except RuntimeError:  # the process may have no more threads
            yield from map(work, items)
        busy: deque[_Worker[_In, _Out]] = deque()
        for item, worker in zip(items, cycle(workers)):
            worker.items.put(item)
            busy.append(worker)
            if len(busy) > _AHEAD:
                yield busy.popleft().result()
        while busy:
            yield busy.popleft().result()
    finally:
        for worker in workers:
            worker.items.put(None)


def made_ahead(results: Iterator[_Out]) -> Iterator[_Out]:
    """The results, of which none is None, all made on one other thread."""
    for result in ahead(lambda _: next(results, None), count(), threads=1):
        if result is None:
            return
        yield result
