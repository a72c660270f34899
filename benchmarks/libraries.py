"""The peers that are C libraries."""

import ctypes
import ctypes.util


def load_library(name: str, package: str) -> ctypes.CDLL:
    if not (path := ctypes.util.find_library(name)):
        raise SystemExit(f"the benchmarks need lib{name}: install Debian's {package}")
    return ctypes.CDLL(path)
