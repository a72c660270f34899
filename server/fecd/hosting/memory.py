"""What this process holds, and when it gives that back to the system."""

import ctypes
import gc
import os
import sys
from pathlib import Path

# glibc's numbers for mallopt.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


def reuse_freed_memory() -> None:
    """For a process of our own that moves many buffers of about a megabyte.

    glibc would hand each back to the system, and then take a page fault for each page of the next.
    That costs a server a third of its time on long frames.
    """
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    if mallopt:
        mallopt(_MMAP_THRESHOLD, 4 << 20)
        mallopt(_TRIM_THRESHOLD, 16 << 20)


def resident_bytes() -> int:
    """0 where the system does not say."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0


def release_free_memory() -> None:
    """glibc keeps freed pages in each thread's arena until it is asked."""
    gc.collect()
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    if trim:
        trim(0)
