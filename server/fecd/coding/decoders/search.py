"""A search of every codeword, for codes with few messages and too many syndromes."""

from dataclasses import replace

from fecd.coding.algebra import span
from fecd.coding.checks import limits
from fecd.coding.codes import BlockCode, LinearCode
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Tables, aligned_generator, detecting_tables


class Search(Method):
    """Decoding by a search of all codewords, for a code with a matrix and a small k."""

    name = "search"
    complete = True

    def fits(self, code: BlockCode) -> bool:
        return isinstance(code, LinearCode) and code.k <= limits.MAX_SEARCH_DIMENSION

    def radius(self, code: BlockCode) -> int:
        return code.t or 0

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        assert isinstance(code, LinearCode)
        tables = detecting_tables(code)
        codebook = span(aligned_generator(code)) ^ tables.encode_map[0, 0]
        return replace(tables, d=code.d or 1, codebook=codebook, mend_nanoseconds=codebook.size)
