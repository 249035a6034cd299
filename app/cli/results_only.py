"""Keeping standard output for results, whatever a camera's SDK prints."""

import os
import sys


def reserve_standard_output() -> None:
    """From here on only `sys.stdout` leads there. What C code prints goes to standard error.

    It is never undone, as the C library may hold text back until the process ends.
    """
    original = sys.__stdout__
    if original is None or sys.stdout is not original:
        return
    original.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", buffering=1, encoding=original.encoding, errors=original.errors)
    os.dup2(2, 1)
