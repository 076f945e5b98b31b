"""The ``mediavol`` program."""

import atexit
import gc
import os
import sys


def main() -> None:
    # Most commands are over in a tenth of a second, of which collecting among the imports would take a tenth.
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's thread pool costs time and is never used
    status: int | None = None

    @atexit.register  # first, so that it runs after all other handlers
    def skip_teardown() -> None:
        """All is closed and flushed by now. Taking the modules apart would add 3 % to a short command."""
        if status is not None:
            os._exit(status)

    from mediavol.service.cli.main import run_process

    status = run_process()
    sys.exit(status)


if __name__ == "__main__":
    main()
