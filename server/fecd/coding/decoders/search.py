"""A search of every codeword, for codes with few messages and too many syndromes."""

from dataclasses import replace

from fecd.coding.algebra import span
from fecd.coding.checks import limits
from fecd.coding.codes import LinearCode
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Tables, aligned_generator, detecting_tables


class Search(Method):
    name = "search"

    def fits(self, code: LinearCode) -> bool:
        return code.k <= limits.MAX_SEARCH_DIMENSION

    def radius(self, code: LinearCode) -> int:
        return code.t or 0

    def build(self, code: LinearCode, kernel: Kernel) -> Tables:
        tables = detecting_tables(code)
        return replace(tables, d=code.d or 1, codebook=span(aligned_generator(code)) ^ tables.encode_map[0, 0])
