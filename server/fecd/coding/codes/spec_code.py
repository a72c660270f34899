"""Codes that are kept as their spec, and have no matrix."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from fecd.coding.algebra import Rows, gf2
from fecd.coding.checks import LimitError, limits, quoted
from fecd.coding.codes.linear_code import LinearCode, Word, read_offset, remembered


@dataclass(frozen=True)
class SpecCode(ABC):
    """A code that its spec defines. n, k, d and t count symbols of `symbol_bits`, high bit first.

    What needs a matrix raises LimitError, unless a kind of code can do it without one.
    """

    n: int
    k: int
    symbol_bits: int
    offset_row: int = field(default=0, repr=False, kw_only=True)
    _known: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    has_syndrome_table: ClassVar[bool] = False
    weight_distribution: ClassVar[None] = None

    def __post_init__(self) -> None:
        limits.check_limit("the block's length in bits", self.block_bits, limits.MAX_BLOCK_BITS)

    @property
    @abstractmethod
    def d(self) -> int | None:
        """The minimum distance, or None where it is too costly to compute."""

    @property
    @abstractmethod
    def can_correct(self) -> bool:
        """Whether it corrects any one error."""

    @abstractmethod
    def _spec_without_offset(self) -> str: ...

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
        offset = f'.offset("{self.offset}")' if self.offset_row else ""
        return self._spec_without_offset() + offset

    @property
    def fingerprint(self) -> str:
        """The SHA-256, in hex, of `spec` and a newline."""
        return remembered(
            self, "fingerprint", lambda: hashlib.sha256(f"{self.spec}\n".encode()).hexdigest()
        )

    @property
    def check_columns(self) -> Rows:
        """The syndrome of each bit."""
        raise self.needs_matrix("a syndrome")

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
        """Raises LimitError: this needs a matrix."""
        raise self.needs_matrix("a systematic form")

    def standard_form(self, identity: str = "left") -> Self:
        """As `systematic`."""
        return self.systematic(identity)

    def permute(self, order: Sequence[int]) -> "BlockCode":
        """Raises LimitError: this needs a matrix."""
        raise self.needs_matrix("a permutation")

    def shorten(
        self, count: int | Sequence[int] = 0, side: str = "left", *, positions: Sequence[int] = ()
    ) -> "BlockCode":
        """Raises LimitError: this needs a matrix."""
        raise self.needs_matrix("shortening")

    def extend(self) -> "BlockCode":
        """Raises LimitError, unless the code is binary and not yet extended."""
        raise self.needs_matrix("extending")

    def puncture(
        self, count: int | Sequence[int] = 0, *, positions: Sequence[int] = ()
    ) -> "BlockCode":
        """Raises LimitError: this needs a matrix."""
        raise self.needs_matrix("puncturing")

    def dual(self) -> "BlockCode":
        """Raises LimitError: this needs a matrix."""
        raise self.needs_matrix("the dual")

    def needs_matrix(self, what: str) -> LimitError:
        """The error for something that this code cannot do."""
        return LimitError(
            f"{what} needs a binary code with n <= {limits.MAX_LENGTH}, "
            f"and this is {quoted(self.spec)}"
        )


BlockCode = LinearCode | SpecCode
