"""The sizes past which input is refused."""

import operator
from typing import Any

from fecd.coding.checks.errors import LimitError, quoted
from fecd.values import CodingError

MAX_LENGTH = 1024  # n, of a code that a matrix gives
MAX_BLOCK_BITS = 65535  # of a code that a polynomial gives
MAX_CHECK_BITS = 4096
MAX_SYMBOL_BITS = 16
MAX_PARTIAL_PATTERNS = 1 << 22  # in a partial syndrome table
MAX_BURST_PATTERNS = 1 << 20
MAX_MATRIX_ROWS = 2048  # H may have redundant rows
MAX_TABLE_CHECKS = 24  # n - k for a syndrome table
MAX_SEARCH_DIMENSION = 16  # k for a search of all codewords
MAX_WEIGHTS_DIMENSION = 24  # min(k, n - k) for d and the weight distribution
MAX_FRAME_BYTES = 16 << 20
MAX_INTERLEAVE = 65535
TABLE_CACHE_BYTES = 256 << 20


def check_limit(what: str, value: int, limit: int) -> None:
    """Raises LimitError, which gives both figures, if the value is over the limit."""
    if value > limit:
        raise LimitError(f"{what} is {value}, over the limit of {limit}")


def check_count(name: str, value: Any, low: int, high: int) -> int:
    """The value as an int, to use in its place: NumPy's integers overflow, and lack int's methods.

    Raises CodingError unless it is a whole number of at least `low`, and LimitError above `high`.
    """
    try:
        count = operator.index(value)
    except TypeError:
        count = None
    if count is None or count < low:
        raise CodingError(
            f"{name} must be a whole number from {low} to {high}, not {quoted(value)}"
        )
    check_limit(name, count, high)
    return count


def check_count_field(options: object, name: str, low: int, high: int) -> None:
    """Does `check_count` on a field of a frozen dataclass, and leaves the int there."""
    object.__setattr__(options, name, check_count(name, getattr(options, name), low, high))
