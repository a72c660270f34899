"""Binary cyclic codes, whole or shortened, that are too long for a matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from fecd.coding.algebra import polynomials
from fecd.coding.checks import limits
from fecd.coding.codes.linear_code import message_first, remembered
from fecd.coding.codes.polynomial_code import PolynomialCode
from fecd.coding.codes.spec_code import BlockCode


@dataclass(frozen=True)
class LongCode(PolynomialCode):
    """A binary cyclic code that is too long to keep as a matrix.

    `polynomial` is the generator polynomial, with bit i for x^i.
    """

    polynomial: int = field(repr=False)

    @property
    def d(self) -> None:
        """None, since the minimum distance is too costly to compute."""

    @property
    def can_correct(self) -> bool:
        return remembered(self, "can correct", lambda: len(set(self.check_columns) - {0}) == self.n)

    def extend(self) -> BlockCode:
        """Appends an overall even parity bit."""
        if self.extended:
            return super().extend()
        return replace(
            self,
            n=self.n + 1,
            extended=True,
            offset_row=(self.offset_row << 1) | (self.offset_row.bit_count() & 1),
        )

    def shorten(
        self, count: int | Sequence[int] = 0, side: str = "left", *, positions: Sequence[int] = ()
    ) -> BlockCode:
        short = super().shorten(count, side, positions=positions)
        if not isinstance(short, LongCode) or short.n > limits.MAX_LENGTH:
            return short
        # The same code must have one fingerprint, however it was reached.
        return replace(
            message_first(short.check_columns[: short.k], short.n - short.k),
            offset_row=short.offset_row,
        )

    def _family_spec(self) -> str:
        n = self.n - self.extended
        period = remembered(self, "period", lambda: polynomials.period_passed(self.polynomial, n))
        return f"{'crc' if period else 'cyclic'}({n}, {self.polynomial:#x})"

    def _feedback(self) -> list[int]:
        return [self.polynomial ^ (1 << (self.polynomial.bit_length() - 1))]
