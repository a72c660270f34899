"""What bad input raises, the limits past which it is refused, and the checks for both."""

from fecd.coding.checks import limits
from fecd.coding.checks.errors import LimitError, UnknownCodeError, check_range, quoted, suggestion
from fecd.coding.checks.limits import (
    MAX_BLOCK_BITS,
    MAX_CHECK_BITS,
    MAX_FRAME_BYTES,
    MAX_LENGTH,
    MAX_SYMBOL_BITS,
    TABLE_CACHE_BYTES,
    check_count,
    check_count_field,
    check_limit,
)
from fecd.values import BytesLike, CodingError, UncorrectableError, as_bytes, as_bytes_list

__all__ = [
    "MAX_BLOCK_BITS",
    "MAX_CHECK_BITS",
    "MAX_FRAME_BYTES",
    "MAX_LENGTH",
    "MAX_SYMBOL_BITS",
    "TABLE_CACHE_BYTES",
    "BytesLike",
    "CodingError",
    "LimitError",
    "UncorrectableError",
    "UnknownCodeError",
    "as_bytes",
    "as_bytes_list",
    "check_count",
    "check_count_field",
    "check_limit",
    "check_range",
    "limits",
    "quoted",
    "suggestion",
]
