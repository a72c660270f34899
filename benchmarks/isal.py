"""ISA-L's erasure code, through ctypes.

Its tables and buffers are made beforehand, which favours it.
"""

import ctypes
from functools import partial

from benchmarks.libraries import load_library

# The same instruction set as each of fecd's paths. The plain name picks the best that ISA-L has.
_ENTRY_POINTS = {
    "avx512": "ec_encode_data",
    "avx2": "ec_encode_data_avx2",
    "neon": "ec_encode_data",
}


class Isal:
    """`run` makes the shards numbered `wanted` from those numbered `known`, which `shards` holds."""

    def __init__(
        self, kernel: str, data: int, known: list[int], wanted: list[int], shards: list[bytes]
    ) -> None:
        library, total = load_library("isal", "libisal-dev"), max(known + wanted) + 1
        matrix, inverse = (
            ctypes.create_string_buffer(total * data),
            ctypes.create_string_buffer(data * data),
        )
        library.gf_gen_cauchy1_matrix(matrix, total, data)
        rows = [matrix.raw[row * data :][:data] for row in range(total)]
        library.gf_invert_matrix(
            ctypes.create_string_buffer(b"".join(rows[row] for row in known)), inverse, data
        )
        factors = b"".join(
            inverse.raw[row * data :][:data] if row < data else rows[row] for row in wanted
        )
        tables = ctypes.create_string_buffer(32 * len(factors))
        library.ec_init_tables(data, len(wanted), factors, tables)
        self.outputs = [ctypes.create_string_buffer(len(shards[0])) for _ in wanted]
        sources = (ctypes.c_char_p * data)(*shards)
        targets = (ctypes.c_void_p * len(wanted))(*map(ctypes.addressof, self.outputs))
        function = getattr(library, _ENTRY_POINTS.get(kernel, "ec_encode_data_base"))
        self.run = partial(function, len(shards[0]), data, len(wanted), tables, sources, targets)
