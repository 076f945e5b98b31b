"""An emulator that runs in a thread of its own."""

import os
import select
from abc import ABC, abstractmethod
from threading import Event, Thread
from typing import Self

GRACE = 2.0
"""Seconds that a card gets to finish its command when its emulator is closed."""


class StoppedError(Exception):
    """Ends the emulator's thread from inside a wait."""


class Server(ABC):
    """Serves from the start of a `with` block to its end."""

    def __init__(self) -> None:
        self._ended = Event()
        self._failure: Exception | None = None

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _serve(self) -> None: ...

    @abstractmethod
    def _close(self) -> None:
        """Also after an `_open` that came only part of the way."""

    def __enter__(self) -> Self:
        try:
            self._open()
        except BaseException:
            self._close()
            raise
        self._stop_signal, self._stop = os.pipe()
        Thread(target=self._run, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._stop)
        self._ended.wait(GRACE)
        self._close()

    def wait(self, timeout: float | None = None) -> bool:
        """Whether it has ended by itself. Raises what has made it fail."""
        ended = self._ended.wait(timeout)
        if self._failure:
            raise self._failure
        return ended

    def _run(self) -> None:
        try:
            self._serve()
        except StoppedError:
            pass
        except Exception as error:
            self._failure = error
        finally:
            os.close(self._stop_signal)
            self._ended.set()

    def _ready(self, descriptor: int, timeout: float | None, event: int = select.POLLIN) -> bool:
        """Wait for a descriptor. Once the block has been left this raises, so nothing closed is ever used."""
        poll = select.poll()
        poll.register(descriptor, event)
        poll.register(self._stop_signal, select.POLLIN)
        found = dict(poll.poll(None if timeout is None else timeout * 1000))
        if self._stop_signal in found:
            raise StoppedError
        return bool(found)
