"""Debian's libfec, through ctypes."""

import ctypes
import ctypes.util
from functools import cache

import numpy as np


@cache
def load_libfec():
    path = ctypes.util.find_library("fec")
    assert path, "install Debian's libfec-dev"
    library = ctypes.CDLL(path)
    library.init_rs_char.restype = ctypes.c_void_p
    library.create_viterbi27.restype = ctypes.c_void_p
    return library


def viterbi27(values, k):
    """The message of each row of int8 values, for the polynomials 0o133 and 0o171 and a zero tail."""
    library = load_libfec()
    decoder = ctypes.c_void_p(library.create_viterbi27(k))
    symbols = (127 - values.astype(np.int16)).astype(np.uint8)  # 255 is a sure 1
    messages = np.empty((len(values), k // 8), np.uint8)
    for row, message in zip(symbols, messages, strict=True):
        library.init_viterbi27(decoder, 0)
        library.update_viterbi27_blk(decoder, ctypes.c_void_p(row.ctypes.data), k + 6)
        library.chainback_viterbi27(decoder, ctypes.c_void_p(message.ctypes.data), k, 0)
    library.delete_viterbi27(decoder)
    return np.unpackbits(messages, axis=1)
