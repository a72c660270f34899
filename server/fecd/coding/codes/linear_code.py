"""A binary linear block code, and the codes derived from it."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeVar

from fecd.coding.algebra import Rows, gf2, macwilliams, span_weights
from fecd.coding.checks import CodingError, limits, quoted

Word = str | Sequence[int]
T = TypeVar("T")


@dataclass(frozen=True)
class LinearCode:
    """A binary block code that a matrix gives.

    `codeword = message * G xor offset`. Build one with `from_matrices` or from a spec.

    >>> code = LinearCode.from_matrices(generator=["110100", "011010", "101001"])
    >>> code.n, code.k, code.d, code.parity_check
    (6, 3, 3, ('100101', '010110', '001011'))
    """

    n: int
    generator_rows: Rows = field(repr=False)
    offset_row: int = field(default=0, repr=False)
    given_checks: Rows | None = field(default=None, repr=False, compare=False)
    _known: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    symbol_bits: ClassVar[int] = 1

    def __post_init__(self) -> None:
        limits.check_limit("the block length n", self.n, limits.MAX_LENGTH)
        rank = gf2.rank(self.generator_rows)
        if rank == 0:
            raise CodingError(
                "this is the zero code (k = 0), which carries no message; k must be at least 1"
            )
        if rank < self.k:
            raise CodingError(
                f"the {self.k} rows of the generator matrix are dependent: its rank is {rank}"
            )
        if rank == self.n:
            raise CodingError(f"k = n = {self.n} leaves no check bits; k must be less than n")

    @classmethod
    def from_matrices(
        cls,
        generator: Sequence[Word] | None = None,
        parity_check: Sequence[Word] | None = None,
        offset: Word | None = None,
    ) -> "LinearCode":
        """A code from G, H or both, each kept exactly as given."""
        by_checks = None
        if parity_check is not None:
            checks, n = _read_rows(parity_check, "the parity-check matrix")
            by_checks = cls(n, gf2.null_space(checks, n, prefer_right=True), given_checks=checks)
        code = by_checks
        if generator is not None:
            rows, n = _read_rows(generator, "the generator matrix")
            code = cls(n, rows, given_checks=by_checks.given_checks if by_checks else None)
            if by_checks and not _have_the_same_words(code, by_checks):
                raise CodingError("the generator and parity-check matrices define different codes")
        if code is None:
            raise CodingError("a code needs a generator matrix or a parity-check matrix")
        return code if offset is None else code.with_offset(offset)

    @property
    def k(self) -> int:
        """The number of message bits."""
        return len(self.generator_rows)

    @property
    def block_bits(self) -> int:
        """The bits in a codeword, which here is n."""
        return self.n

    @property
    def message_bits(self) -> int:
        """The bits in a message, which here is k."""
        return len(self.generator_rows)

    @property
    def d(self) -> int | None:
        """The minimum distance, or None where it is too costly to compute."""
        return remembered(
            self,
            "d",
            lambda: next((w for w, count in enumerate(self._weights()) if w and count), None),
        )

    @property
    def t(self) -> int | None:
        """The errors that can always be corrected, or None where d is unknown."""
        return None if self.d is None else (self.d - 1) // 2

    @property
    def weight_distribution(self) -> tuple[int, ...] | None:
        """A_0 ... A_n, or None where it is too costly to compute."""
        return remembered(self, "weights", lambda: tuple(self._weights()) or None)

    @property
    def has_syndrome_table(self) -> bool:
        """Whether n - k is small enough for a table of every syndrome."""
        return self.n - self.k <= limits.MAX_TABLE_CHECKS

    @property
    def can_correct(self) -> bool:
        """Whether it is small enough to decode completely, or can at least correct any one error."""
        small = self.has_syndrome_table or self.k <= limits.MAX_SEARCH_DIMENSION
        return small or len(set(self.check_columns) - {0}) == self.n

    @property
    def check_basis(self) -> Rows:
        """n - k independent checks, which depend on G alone."""
        return remembered(self, "checks", lambda: gf2.null_space(self.generator_rows, self.n))

    @property
    def check_columns(self) -> Rows:
        """The syndrome of each bit, under `check_basis`."""
        return remembered(self, "columns", lambda: gf2.transpose(self.check_basis, self.n))

    @property
    def check_rows(self) -> Rows:
        """H as it was given, or else `check_basis`."""
        return self.given_checks or self.check_basis

    @property
    def independent_checks(self) -> Rows:
        """H as it was given, unless some of its rows depend on the others."""
        return self.check_rows if len(self.check_rows) == self.n - self.k else self.check_basis

    @property
    def generator(self) -> tuple[str, ...]:
        """The rows of G, as 0 and 1."""
        return tuple(gf2.to_text(row, self.n) for row in self.generator_rows)

    @property
    def parity_check(self) -> tuple[str, ...]:
        """The rows of H, as 0 and 1."""
        return tuple(gf2.to_text(row, self.n) for row in self.check_rows)

    @property
    def offset(self) -> str:
        """The word that is added to every codeword, as 0 and 1."""
        return gf2.to_text(self.offset_row, self.n)

    @property
    def fingerprint(self) -> str:
        """The SHA-256, in hex, of the rows of G and then the offset, each as a line of 0 and 1."""

        def digest() -> str:
            return hashlib.sha256(
                "".join(f"{row}\n" for row in (*self.generator, self.offset)).encode()
            ).hexdigest()

        return remembered(self, "fingerprint", digest)

    @property
    def spec(self) -> str:
        """A spec that gives this very code on any server."""
        rows = ",".join(f'"{row}"' for row in self.generator)
        return f"generator({rows})" + (f'.offset("{self.offset}")' if self.offset_row else "")

    def syndrome(self, word: int) -> str:
        """One bit for each row of H as it was given."""
        return "".join(
            str((row & (word ^ self.offset_row)).bit_count() & 1) for row in self.check_rows
        )

    def with_offset(self, offset: Word) -> "LinearCode":
        """The same code with this word added to every codeword, in place of any offset it had."""
        return replace(self, offset_row=read_offset(offset, self.n))

    def extend(self) -> "LinearCode":
        """Appends an overall even parity bit."""
        *rows, offset = (
            (row << 1) | (row.bit_count() & 1) for row in (*self.generator_rows, self.offset_row)
        )
        return LinearCode(self.n + 1, tuple(rows), offset)

    def shorten(
        self, count: int | Sequence[int] = 0, side: str = "left", *, positions: Sequence[int] = ()
    ) -> "LinearCode":
        """Fixes the first `count` message bits, or the listed positions, at 0 and drops them.

        With the side `right`, they are the last `count` message bits.
        """
        at_the_end = shortens_on_the_right(side, count, positions)
        if isinstance(count, int) and count:
            if not 0 < count < self.k:
                raise CodingError(
                    f"cannot shorten by {count}: the count must be from 0 to k - 1 = {self.k - 1}"
                )
            carriers = gf2.identity_columns(self.generator_rows, self.n)
            message = carriers or list(gf2.row_reduce(self.generator_rows, self.n))
            count = message[-count:] if at_the_end else message[:count]
        dropped = self._positions([*(count or ()), *positions])
        rows = list(self.generator_rows)
        for position in dropped:
            bit = gf2.unit(position, self.n)
            pivot = next((row for row in rows if row & bit), 0)
            if pivot:
                rows = [row ^ pivot if row & bit else row for row in rows if row != pivot]
        return self._without(rows, dropped)

    def puncture(
        self, count: int | Sequence[int] = 0, *, positions: Sequence[int] = ()
    ) -> "LinearCode":
        """Drops the last `count` positions, or the listed ones."""
        if isinstance(count, int):
            if not 0 <= count < self.n - self.k:
                raise CodingError(
                    f"cannot puncture {count} bits of a code with {self.n - self.k} check bits; "
                    f"to name a position, write puncture([{count}])"
                )
            count = range(self.n - count, self.n)
        return self._without(self.generator_rows, self._positions([*count, *positions]))

    def dual(self) -> "LinearCode":
        """The code that H generates. It has no offset."""
        return LinearCode(self.n, self.independent_checks, given_checks=self.generator_rows)

    def systematic(self, identity: str = "left") -> "LinearCode":
        """The same codewords, with G as near to [I|P] as it can be without moving a column; or for
        `right`, [P|I].
        """
        if _is_right(identity):
            rows = gf2.row_reduce(gf2.mirror(self.generator_rows, self.n), self.n)
            return replace(self, generator_rows=gf2.mirror(list(rows.values()), self.n)[::-1])
        return replace(
            self, generator_rows=tuple(gf2.row_reduce(self.generator_rows, self.n).values())
        )

    def permute(self, order: Sequence[int]) -> "LinearCode":
        """Position i takes the bit that was at `order[i]`."""
        if len(self._positions(list(order))) != self.n:
            raise CodingError(
                f"a permutation must list all {self.n} positions, and this has {len(order)}"
            )
        *rows, offset = gf2.pick_columns([*self.generator_rows, self.offset_row], self.n, order)
        checks = self.given_checks and gf2.pick_columns(self.given_checks, self.n, order)
        return LinearCode(self.n, tuple(rows), offset, checks)

    def standard_order(self, identity: str = "left") -> list[int]:
        """The permutation that `standard_form` makes."""
        rows = self.systematic(identity).generator_rows
        right = _is_right(identity)
        pivots = [self.n - (row & -row if right else row).bit_length() for row in rows]
        others = sorted(set(range(self.n)) - set(pivots))
        return others + pivots if right else pivots + others

    def standard_form(self, identity: str = "left") -> "LinearCode":
        """Exactly [I|P], or for `right`, [P|I]: an equivalent code, with columns moved where they must be."""
        return self.permute(self.standard_order(identity)).systematic(identity)

    def _weights(self) -> Iterator[int]:
        if min(self.k, self.n - self.k) > limits.MAX_WEIGHTS_DIMENSION:
            return iter(())
        if self.k <= self.n - self.k:
            return iter(span_weights(self.generator_rows, self.n))
        return macwilliams(span_weights(self.check_basis, self.n))

    def _positions(self, positions: list[int]) -> list[int]:
        for position in positions:
            if not 0 <= position < self.n:
                raise CodingError(f"position {position} is outside 0 to n - 1 = {self.n - 1}")
        if len(set(positions)) < len(positions):
            raise CodingError(f"a position is given twice in {quoted(positions)}")
        return positions

    def _without(self, rows: Iterable[int], positions: list[int]) -> "LinearCode":
        *kept, offset = gf2.delete_columns([*rows, self.offset_row], self.n, positions)
        return LinearCode(self.n - len(positions), tuple(kept), offset)


def _have_the_same_words(first: LinearCode, second: LinearCode) -> bool:
    same_shape = (first.n, first.k) == (second.n, second.k)
    return same_shape and gf2.rank(first.generator_rows + second.generator_rows) == first.k


def _is_right(identity: str) -> bool:
    if identity not in ("left", "right"):
        raise CodingError(
            f"identity is {quoted(identity)}, but must be left, for [I|P], or right, for [P|I]"
        )
    return identity == "right"


def shortens_on_the_right(side: str, count: int | Sequence[int], positions: Sequence[int]) -> bool:
    """Whether the arguments of `shorten` ask for the message's end. Raises CodingError for a bad side."""
    if side not in ("left", "right"):
        raise CodingError(
            f"side is {quoted(side)}, but must be left, for zeros before the message, "
            "or right, for zeros after it"
        )
    if side == "right" and (positions or not isinstance(count, int)):
        raise CodingError("shortening on the right takes a count, and not positions")
    return side == "right"


def message_first(parity_rows: Sequence[int], checks: int) -> LinearCode:
    """G = [I|P]."""
    n = len(parity_rows) + checks
    return LinearCode(n, tuple(gf2.unit(i, n) | row for i, row in enumerate(parity_rows)))


def remembered(code: Any, name: str, compute: Callable[[], T]) -> T:
    """A fact about a code, worked out once.

    Not cached_property: its lock is shared by all instances in Python 3.11, and some facts take a
    second.
    """
    if name not in code._known:
        code._known[name] = compute()
    fact: T = code._known[name]
    return fact


def read_offset(offset: Word, width: int) -> int:
    """An offset of `width` bits, from bits or from hex. Raises CodingError for another width."""
    if isinstance(offset, str) and re.fullmatch("0[xX][0-9a-fA-F]+", offset):
        offset = gf2.to_text(int(offset, 16), width)
    text = _as_text(offset.removeprefix("0b") if isinstance(offset, str) else offset, "the offset")
    if len(text) != width:
        raise CodingError(f"the offset has {len(text)} bits, but n is {width}")
    return int(text, 2)


def _as_text(word: Word, what: str) -> str:
    text = (
        word if isinstance(word, str) else "".join({0: "0", 1: "1"}.get(bit, "?") for bit in word)
    )
    if not text or text.strip("01"):
        raise CodingError(f"{what} must hold only 0 and 1: {quoted(word)}")
    return text


def _read_rows(matrix: Sequence[Word], what: str) -> tuple[Rows, int]:
    if isinstance(matrix, str) or not len(matrix):
        raise CodingError(f"{what} must be a list of one or more rows, not {quoted(matrix)}")
    limits.check_limit(f"the number of rows in {what}", len(matrix), limits.MAX_MATRIX_ROWS)
    rows = []
    width = len(matrix[0])
    limits.check_limit("the block length n", width, limits.MAX_LENGTH)
    for number, row in enumerate(matrix, 1):
        if len(row) != width:
            raise CodingError(f"row {number} of {what} has {len(row)} bits, but row 1 has {width}")
        rows.append(int(_as_text(row, f"row {number} of {what}"), 2))
    return tuple(rows), width
