"""What the emulators that serve until a signal have in common."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from mediavol.service.cli import terminal


def ready(line: str) -> None:
    terminal.emit(line)
    sys.stdout.flush()


@contextmanager
def until_a_signal() -> Iterator[None]:
    """A signal is the ordinary end of an emulator. The first unwinds the block; more do not interrupt that."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)

    def end(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, end) for number in numbers}
    try:
        yield
    except KeyboardInterrupt:
        pass
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
