"""The `exact` command: a model's name opens the full-screen program; anything else is a command."""

from __future__ import annotations

import gc
import os
import sys


def main() -> int:
    # The matrices are small, so threads would only cost time to start and to wake.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        # Importing makes many objects and no garbage, so collecting meanwhile only costs time.
        gc.disable()
        from .cli import run_command

        gc.freeze()
        gc.enable()
        return run_command(sys.argv[1:], _open_workbench)
    except KeyboardInterrupt:
        return 130


def _open_workbench(source: str | None, ascii_only: bool) -> int:
    from .app import run_workbench

    return run_workbench(source, ascii_only)


if __name__ == "__main__":
    sys.exit(main())
