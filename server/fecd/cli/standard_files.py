"""Keeps a closed or full standard error from changing what a command does."""

import io
import os
import sys
from typing import Any

from fecd.cli.system import is_windows_console, use_utf8_in_pipes


class _Forgiving(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def steady_standard_files() -> None:
    """Fills the places of closed standard files, and lets writes to standard error fail quietly."""
    # Or the next file to be opened would take a closed one's number. Input and output still fail
    # when they are used.
    for descriptor, flags in enumerate((os.O_WRONLY, os.O_RDONLY, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.open(os.devnull, flags)
    sys.stdout = sys.stdout or open(1, "w", closefd=False)  # noqa: SIM115
    use_utf8_in_pipes()
    if is_windows_console(2):
        return
    sys.stderr = io.TextIOWrapper(
        io.BufferedWriter(_Forgiving(2, "w", closefd=False)),
        sys.stderr.encoding if sys.stderr else "utf-8",
        "backslashreplace",
        line_buffering=True,
    )
