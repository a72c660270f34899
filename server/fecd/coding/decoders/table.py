"""A syndrome table: the lightest error pattern for every syndrome."""

from dataclasses import replace

import numpy as np

from fecd.coding.codes import BlockCode, LinearCode
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Tables, detecting_tables, undo_leaders

_MAX_DIRECT_CHECKS = 12
_QUICK_CHECKS = 16


class Table(Method):
    """Decoding by a syndrome table, for a code with a matrix and a small n - k."""

    name = "table"
    complete = True

    def fits(self, code: BlockCode) -> bool:
        return code.has_syndrome_table

    def radius(self, code: BlockCode) -> int:
        return code.t or 0

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        assert isinstance(code, LinearCode)
        checks = code.n - code.k
        columns = np.array(code.check_columns, np.uint32)
        tables = replace(
            detecting_tables(code), d=code.d or 1, leaders=kernel.build_leaders(columns, checks)
        )
        if checks > _MAX_DIRECT_CHECKS or code.k > 64:
            return tables
        undone = np.zeros((1 << checks, tables.decode_map.shape[2]), np.uint64)
        undone[:, -1] = np.arange(1 << checks)
        undo_leaders(tables, undone, code.n)
        return replace(tables, corrections=np.ascontiguousarray(undone[:, 0]))

    def is_slow_to_build(self, code: BlockCode) -> bool:
        return code.n - code.k > _QUICK_CHECKS
