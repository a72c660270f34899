"""The hot loops: a code as tables, their cache, and the paths that run on them with the same results."""

from fecd.coding.kernels.paths import Kernel, available_kernels, kernel_nanoseconds, select_kernel
from fecd.coding.kernels.table_cache import CacheObserver, TableCache
from fecd.coding.kernels.tables import (
    POSITION_BITS,
    POSITION_MASK,
    Tables,
    aligned_generator,
    detecting_tables,
    undo_leaders,
)

__all__ = [
    "POSITION_BITS",
    "POSITION_MASK",
    "CacheObserver",
    "Kernel",
    "TableCache",
    "Tables",
    "aligned_generator",
    "available_kernels",
    "detecting_tables",
    "kernel_nanoseconds",
    "select_kernel",
    "undo_leaders",
]
