"""The ``mediavol`` program."""

import gc
import os
import sys


def main() -> None:
    # Most commands are over in a tenth of a second, of which collecting among the imports would take a tenth.
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's thread pool costs time and is never used
    from mediavol.service.cli.main import run_process

    status = run_process()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    main()
