"""Codes that a polynomial gives. They are systematic, message first, and never need a matrix."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from fecd.coding.algebra import Rows, gf2
from fecd.coding.checks import check_range, limits
from fecd.coding.codes.linear_code import shortens_on_the_right
from fecd.coding.codes.spec_code import BlockCode, SpecCode


@dataclass(frozen=True)
class PolynomialCode(SpecCode):
    """A code that a polynomial gives.

    `gap` is the number of zero symbols, which are not sent, between the message and the checks.
    """

    extended: bool = field(default=False, kw_only=True)
    gap: int = field(default=0, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.check_limit(
            "the number of check bits", self.block_bits - self.message_bits, limits.MAX_CHECK_BITS
        )

    @abstractmethod
    def _family_spec(self) -> str: ...

    @abstractmethod
    def _feedback(self) -> list[int]:
        """The remainder that each bit of the last message symbol leaves."""

    def _spec_without_offset(self) -> str:
        spec = self._family_spec()
        if self.gap:
            spec += f".shorten({self.gap}, right)"
        if self.extended:
            spec += ".extend()"
        return spec

    def remainders(self, symbols: int) -> list[int]:
        """What each bit of the last `symbols` before the checks adds to them, an extension's parity
        bit aside. Those of the gap count among the symbols.
        """
        feedback = self._feedback()
        width = (self.n - self.k - self.extended) * self.symbol_bits
        top = width - self.symbol_bits
        mask = (1 << width) - 1
        by_symbol = [feedback]
        for _ in range(symbols - 1):
            # One more step of the shift register: what leaves the top is fed back.
            shifted = [
                ((row << self.symbol_bits) & mask) ^ gf2.combine(row >> top, feedback)
                for row in by_symbol[-1]
            ]
            by_symbol.append(shifted)
        return [row for rows in reversed(by_symbol) for row in rows]

    @property
    def check_columns(self) -> Rows:
        """The syndrome of each bit."""
        rows = self.remainders(self.k + self.gap)[: self.message_bits]
        if self.extended:
            rows = [(row << 1) | (~row.bit_count() & 1) for row in rows]
        return (*rows, *(1 << bit for bit in reversed(range(self.block_bits - self.message_bits))))

    def systematic(self, identity: str = "left") -> Self:
        """The code itself, which is [I|P] already. Raises LimitError for any other form."""
        if identity != "left":
            raise self.needs_matrix("any form but [I|P]")
        return self

    def shorten(
        self, count: int | Sequence[int] = 0, side: str = "left", *, positions: Sequence[int] = ()
    ) -> "BlockCode":
        """Fixes the first `count` message symbols at 0, and drops them; or for `right`, the last."""
        at_the_end = shortens_on_the_right(side, count, positions)
        if positions or not isinstance(count, int):
            raise self.needs_matrix("shortening at listed positions")
        check_range("the count to shorten by", count, 0, self.k - 1)
        if at_the_end:
            return self._with_gap(count)
        kept = (1 << ((self.n - count) * self.symbol_bits)) - 1
        return replace(self, n=self.n - count, k=self.k - count, offset_row=self.offset_row & kept)

    def _with_gap(self, count: int) -> "BlockCode":
        """The code without its last `count` message symbols."""
        raise self.needs_matrix("shortening on the right, but for Reed-Solomon,")
