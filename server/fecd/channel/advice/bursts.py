"""The exact chance that a block gets too many errors, on a link whose errors may come in bursts."""

import numpy as np
from numpy.typing import NDArray

from fecd.coding import CodingError
from fecd.coding.algebra import probability

_LONGEST_BURST = 1e6
_WRONG_IN_A_BURST = 0.5

_Matrix = NDArray[np.float64]


class BitErrors:
    """A link with this bit error `rate`.

    With `burst`, it is the `gilbert_elliott` model whose bad state lasts so many bits on average.
    Only positive terms are summed, so tiny results keep their precision.
    """

    def __init__(self, rate: float, burst: float | None = None) -> None:
        self._rate = rate
        self._has_bursts = burst is not None
        if burst is None:
            return
        if not 1 <= burst <= _LONGEST_BURST:
            raise CodingError(f"a burst is from 1 to {_LONGEST_BURST:,.0f} bits long, not {burst}")
        share_bad = rate / _WRONG_IN_A_BURST
        if share_bad > burst / (burst + 1):
            raise CodingError(f"bursts of {burst:g} bits cannot give a bit error rate of {rate:g}")
        p_good = 1 / burst
        p_bad = p_good * share_bad / (1 - share_bad)
        self._start = np.array([1 - share_bad, share_bad])
        self._step = np.array([[1 - p_bad, p_bad], [p_good, 1 - p_good]])

    def more_than(self, errors: int, n: int, symbol_bits: int = 1, depth: int = 1) -> float:
        """The chance of more wrong symbols than `errors`, among `n` that are `depth` apart."""
        if not self._has_bursts:
            return probability.more_than(
                errors, n, probability.at_least_one(self._rate, symbol_bits)
            )
        right, wrong = self._over_a_symbol(symbol_bits)
        between = np.linalg.matrix_power(self._step, (depth - 1) * symbol_bits)

        # A state is the count of wrong symbols, which stops once it is too high, and the link's state.
        stay = np.eye(errors + 2)
        rise = np.eye(errors + 2, k=1)
        rise[-1, -1] = 1
        symbol = np.kron(stay, right @ between) + np.kron(rise, wrong @ between)
        ends = self._start @ np.linalg.matrix_power(symbol, n)[:2]
        return float(ends[-2:].sum())

    def _over_a_symbol(self, bits: int) -> tuple[_Matrix, _Matrix]:
        """From each state to each, with the symbol right and with it wrong."""
        wrong_bit = np.diag([0, _WRONG_IN_A_BURST]) @ self._step
        right_bit = np.diag([1, 1 - _WRONG_IN_A_BURST]) @ self._step
        right: _Matrix = np.eye(2)
        wrong: _Matrix = np.zeros((2, 2))
        for _ in range(bits):
            wrong = wrong @ self._step + right @ wrong_bit
            right = right @ right_bit
        return right, wrong
