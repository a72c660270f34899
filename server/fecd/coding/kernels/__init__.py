"""The hot loops: a code as tables, their cache, and the paths that run on them with the same results."""

from fecd.coding.kernels.heap import reuse_freed_memory
from fecd.coding.kernels.interface import Kernel
from fecd.coding.kernels.locators import (
    Algebra,
    Grid,
    LineDecoder,
    Locator,
    Patterns,
    Votes,
    check_positions,
    unit_words,
)
from fecd.coding.kernels.numpy_viterbi import ANY_STATE
from fecd.coding.kernels.paths import (
    NativeKernel,
    available_kernels,
    kernel_nanoseconds,
    select_kernel,
    silence_slow_warning,
    warn_if_slow,
)
from fecd.coding.kernels.table_cache import CacheObserver, TableCache
from fecd.coding.kernels.tables import (
    POSITION_BITS,
    POSITION_MASK,
    Tables,
    aligned_generator,
    apply_map,
    byte_map,
    detecting_tables,
    undo_leaders,
)
from fecd.coding.kernels.trellis_kernel import TrellisKernel, kernel_for, quantize

__all__ = [
    "ANY_STATE",
    "POSITION_BITS",
    "POSITION_MASK",
    "Algebra",
    "CacheObserver",
    "Grid",
    "Kernel",
    "LineDecoder",
    "Locator",
    "NativeKernel",
    "Patterns",
    "TableCache",
    "Tables",
    "TrellisKernel",
    "Votes",
    "aligned_generator",
    "apply_map",
    "available_kernels",
    "byte_map",
    "check_positions",
    "detecting_tables",
    "kernel_for",
    "kernel_nanoseconds",
    "quantize",
    "reuse_freed_memory",
    "select_kernel",
    "silence_slow_warning",
    "undo_leaders",
    "unit_words",
    "warn_if_slow",
]
