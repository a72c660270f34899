"""Codes that a polynomial gives. They are systematic, message first, and never need a matrix."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from fecd.coding.algebra import Rows, gf2
from fecd.coding.checks import LimitError, check_range, limits, quoted
from fecd.coding.codes.linear_code import (
    LinearCode,
    Word,
    read_offset,
    remembered,
    shortens_on_the_right,
)


@dataclass(frozen=True)
class PolynomialCode(ABC):
    """A code that a polynomial gives. n, k, d and t count symbols of `symbol_bits`, high bit first.

    `gap` is the number of zero symbols, which are not sent, between the message and the checks.
    """

    n: int
    k: int
    symbol_bits: int
    offset_row: int = field(default=0, repr=False, kw_only=True)
    extended: bool = field(default=False, kw_only=True)
    gap: int = field(default=0, repr=False, kw_only=True)
    _known: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    has_syndrome_table: ClassVar[bool] = False
    weight_distribution: ClassVar[None] = None

    def __post_init__(self) -> None:
        limits.check_limit("the block's length in bits", self.block_bits, limits.MAX_BLOCK_BITS)
        limits.check_limit(
            "the number of check bits", self.block_bits - self.message_bits, limits.MAX_CHECK_BITS
        )

    @property
    @abstractmethod
    def d(self) -> int | None:
        """The minimum distance, or None where it is too costly to compute."""

    @property
    @abstractmethod
    def can_correct(self) -> bool:
        """Whether it corrects any one error."""

    @abstractmethod
    def _family_spec(self) -> str: ...

    @abstractmethod
    def _feedback(self) -> list[int]:
        """The remainder that each bit of the last message symbol leaves."""

    @property
    def t(self) -> int | None:
        """The symbol errors that can always be corrected, or None where d is unknown."""
        return None if self.d is None else (self.d - 1) // 2

    @property
    def block_bits(self) -> int:
        """The bits in a codeword."""
        return self.n * self.symbol_bits

    @property
    def message_bits(self) -> int:
        """The bits in a message."""
        return self.k * self.symbol_bits

    @property
    def offset(self) -> str:
        """The word that is added to every codeword, as 0 and 1."""
        return gf2.to_text(self.offset_row, self.block_bits)

    @property
    def spec(self) -> str:
        """The one spelling of this code, which the registry stores."""
        spec = self._family_spec()
        if self.gap:
            spec += f".shorten({self.gap}, right)"
        if self.extended:
            spec += ".extend()"
        if self.offset_row:
            spec += f'.offset("{self.offset}")'
        return spec

    @property
    def fingerprint(self) -> str:
        """The SHA-256, in hex, of `spec` and a newline."""
        return remembered(
            self, "fingerprint", lambda: hashlib.sha256(f"{self.spec}\n".encode()).hexdigest()
        )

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

    def syndrome(self, word: int) -> str:
        """The checks of the word's message, plus its own."""
        return gf2.to_text(
            gf2.combine(word ^ self.offset_row, self.check_columns),
            self.block_bits - self.message_bits,
        )

    def with_offset(self, offset: Word) -> Self:
        """The same code with this word added to every codeword."""
        return replace(self, offset_row=read_offset(offset, self.block_bits))

    def systematic(self, identity: str = "left") -> Self:
        """The code itself, which is [I|P] already. Raises LimitError for any other form."""
        if identity != "left":
            raise self._needs_matrix("any form but [I|P]")
        return self

    def standard_form(self, identity: str = "left") -> Self:
        """As `systematic`."""
        return self.systematic(identity)

    def permute(self, order: Sequence[int]) -> "BlockCode":
        """Raises LimitError: this needs a matrix."""
        raise self._needs_matrix("a permutation")

    def shorten(
        self, count: int | Sequence[int] = 0, side: str = "left", *, positions: Sequence[int] = ()
    ) -> "BlockCode":
        """Fixes the first `count` message symbols at 0, and drops them; or for `right`, the last."""
        at_the_end = shortens_on_the_right(side, count, positions)
        if positions or not isinstance(count, int):
            raise self._needs_matrix("shortening at listed positions")
        check_range("the count to shorten by", count, 0, self.k - 1)
        if at_the_end:
            return self._with_gap(count)
        kept = (1 << ((self.n - count) * self.symbol_bits)) - 1
        return replace(self, n=self.n - count, k=self.k - count, offset_row=self.offset_row & kept)

    def _with_gap(self, count: int) -> "BlockCode":
        """The code without its last `count` message symbols."""
        raise self._needs_matrix("shortening on the right, but for Reed-Solomon,")

    def extend(self) -> "BlockCode":
        """Raises LimitError, unless the code is binary and not yet extended."""
        raise self._needs_matrix("extending")

    def puncture(
        self, count: int | Sequence[int] = 0, *, positions: Sequence[int] = ()
    ) -> "BlockCode":
        """Raises LimitError: this needs a matrix."""
        raise self._needs_matrix("puncturing")

    def dual(self) -> "BlockCode":
        """Raises LimitError: this needs a matrix."""
        raise self._needs_matrix("the dual")

    def _needs_matrix(self, what: str) -> LimitError:
        return LimitError(
            f"{what} needs a binary code with n <= {limits.MAX_LENGTH}, "
            f"and this is {quoted(self.spec)}"
        )


BlockCode = LinearCode | PolynomialCode
