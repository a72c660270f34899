"""A setting of the C library that suits a process whose main work is coding."""

import ctypes
import sys

# glibc's numbers for mallopt.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


def reuse_freed_memory() -> None:
    """Has glibc keep freed buffers of about a megabyte. Call it only in fecd's own processes.

    Otherwise each goes back to the system, and the next takes a page fault for every page. That
    costs a server a third of its time on long frames.
    """
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    if mallopt:
        mallopt(_MMAP_THRESHOLD, 4 << 20)
        mallopt(_TRIM_THRESHOLD, 16 << 20)
