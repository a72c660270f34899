"""A syndrome table: the lightest error pattern for every syndrome."""

from dataclasses import replace

import numpy as np

from fecd.coding.algebra import gf2
from fecd.coding.codes import LinearCode
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Tables, detecting_tables, undo_leaders

_MAX_DIRECT_CHECKS = 12
_QUICK_CHECKS = 16


class Table(Method):
    name = "table"

    def fits(self, code: LinearCode) -> bool:
        return code.has_syndrome_table

    def radius(self, code: LinearCode) -> int:
        return code.t or 0

    def build(self, code: LinearCode, kernel: Kernel) -> Tables:
        checks = code.n - code.k
        columns = np.array(gf2.transpose(code.check_basis, code.n), np.uint32)
        tables = replace(detecting_tables(code), d=code.d or 1, leaders=kernel.build_leaders(columns, checks))
        if checks > _MAX_DIRECT_CHECKS or code.k > 64:
            return tables
        undone = np.zeros((1 << checks, tables.decode_map.shape[2]), np.uint64)
        undone[:, -1] = np.arange(1 << checks)
        undo_leaders(tables, undone, code.n)
        return replace(tables, corrections=np.ascontiguousarray(undone[:, 0]))

    def is_slow_to_build(self, code: LinearCode) -> bool:
        return code.n - code.k > _QUICK_CHECKS
