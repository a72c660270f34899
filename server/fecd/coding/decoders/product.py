"""Product codes, up to half the product of their two distances. native/solvers/product.c has the method."""

from dataclasses import replace

import numpy as np

from fecd.coding.codes import BlockCode, LinearCode, Product, find_products, remembered
from fecd.coding.decoders.method import Method
from fecd.coding.decoders.partial_table import heaviest_that_fits
from fecd.coding.kernels import (
    Grid,
    Kernel,
    LineDecoder,
    Locator,
    Tables,
    detecting_tables,
    unit_words,
)

_MAX_LINE_CHECKS = 20


class RowsAndColumns(Method):
    """Decoding line by line, for any code whose words are arrays with coded rows and columns."""

    name = "product"

    def fits(self, code: BlockCode) -> bool:
        """Whether it is a product code that holds all its arrays, or that beats a partial table."""
        found = _best_product(code)
        if found is None:
            return False
        radius = self.radius(code)
        return radius >= heaviest_that_fits(code.n) or found.rows.k * found.columns.k == code.k

    def radius(self, code: BlockCode) -> int:
        return (_distance(_best_product(code)) - 1) // 2

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        found = _best_product(code)
        assert found
        rows, columns = _line_decoder(found.rows), _line_decoder(found.columns)
        locator = Locator.of(code, Grid(rows, columns, np.array(found.places)), unit_words(code))
        cost = 12 * code.n * (rows.distance + 1)
        return replace(
            detecting_tables(code), d=_distance(found), locator=locator, mend_nanoseconds=cost
        )


def _best_product(code: BlockCode) -> Product | None:
    def find() -> Product | None:
        small = (
            each
            for each in find_products(code)
            if all(line.n - line.k <= _MAX_LINE_CHECKS for line in (each.rows, each.columns))
        )
        return max(small, key=_distance, default=None)

    return remembered(code, "product", find)


def _distance(found: Product | None) -> int:
    return (found.rows.d or 1) * (found.columns.d or 1) if found else 1


def _line_decoder(code: LinearCode) -> LineDecoder:
    """Lists the syndromes of the patterns within the radius, a weight at a time."""
    syndromes = np.array(code.check_columns, np.uint32)
    firsts = np.zeros(1 << (code.n - code.k), np.uint32)
    layer = np.zeros(1, np.uint32)
    for _ in range(code.t or 0):
        heavier = []
        for position, syndrome in enumerate(syndromes):
            reached = layer ^ syndrome
            reached = reached[(firsts[reached] == 0) & (reached != 0)]
            firsts[reached] = position + 1
            heavier.append(reached)
        layer = np.concatenate(heavier)
    return LineDecoder(code.d or 1, syndromes, firsts)
