"""How alike two codes are."""

from dataclasses import dataclass

from fecd.coding.algebra import Rows, gf2
from fecd.coding.analysis.equivalence import MAX_DIMENSION, TooLargeError, find_permutation
from fecd.coding.checks import limits
from fecd.coding.codes import BlockCode, LinearCode, generator_rows, refuse_convolutional
from fecd.coding.notation import parse_code


@dataclass(frozen=True)
class Comparison:
    """How two codes are related.

    `relation` is the closest that holds: same_encoder, same_codewords, equivalent, different or
    unknown. For `equivalent`, the first code under `.permute(permutation)` has the codewords of the
    second.
    """

    relation: str
    reason: str
    permutation: list[int] | None = None


_SAME_ENCODER = Comparison("same_encoder", "every message has the same codeword in both")
_SAME_CODEWORDS = Comparison("same_codewords", "they give the same codewords to different messages")


def compare_codes(first: str | BlockCode, second: str | BlockCode) -> Comparison:
    """
    >>> compare_codes("hamming-7-4", "cyclic(7, 0b1011)").relation
    'equivalent'
    """
    a, b = (code if isinstance(code, BlockCode) else parse_code(code) for code in (first, second))
    sizes = [(code.block_bits, code.message_bits) for code in (a, b)]
    if sizes[0] != sizes[1]:
        return Comparison("different", f"their sizes in bits are {sizes[0]} and {sizes[1]}")
    if a.block_bits <= limits.MAX_LENGTH:
        left, right = (_as_matrix(code) for code in (a, b))
        return _SAME_ENCODER if left == right else _compare_words(left, right)
    if a == b:
        return _SAME_ENCODER
    for code in (a, b):
        refuse_convolutional(code, f"a comparison past {limits.MAX_LENGTH} bits")
    # Both are systematic, so they have the same words only if they have the same encoder, but for
    # an offset.
    if a.check_columns == b.check_columns and "1" not in a.syndrome(b.offset_row):
        return _SAME_ENCODER if a.offset_row == b.offset_row else _SAME_CODEWORDS
    return Comparison(
        "unknown",
        f"too large to tell: their codewords differ, and they pass {limits.MAX_LENGTH} bits",
    )


def _as_matrix(code: BlockCode) -> LinearCode:
    return (
        code
        if isinstance(code, LinearCode)
        else LinearCode(code.block_bits, generator_rows(code), code.offset_row)
    )


def _with_offset_row(code: LinearCode) -> Rows:
    """A linear code, one bit longer, whose words that end in 1 are this code's."""
    return (*(row << 1 for row in code.generator_rows), (code.offset_row << 1) | 1)


def _compare_words(a: LinearCode, b: LinearCode) -> Comparison:
    n = a.n
    first = _with_offset_row(a)
    second = _with_offset_row(b)

    def fits(order: list[int]) -> bool:
        return gf2.rank(gf2.pick_columns(first, n + 1, [*order[:n], n]) + second) == len(second)

    if fits(list(range(n))):
        return _SAME_CODEWORDS
    if a.weight_distribution != b.weight_distribution:
        return Comparison(
            "different",
            f"d is {a.d} and {b.d}" if a.d != b.d else "their weight distributions differ",
        )
    try:
        if any("1" in code.syndrome(0) for code in (a, b)):
            order = find_permutation(first, second, [0] * n + [1], fits)
        else:
            order = find_permutation(a.generator_rows, b.generator_rows, [0] * n, fits)
    except TooLargeError:
        limit = f"the search for a permutation needs k or n - k up to {MAX_DIMENSION}, and has a few seconds"
        return Comparison("unknown", f"too large to tell: their codewords differ, and {limit}")
    if order is None:
        return Comparison("different", "no permutation takes one to the other")
    return Comparison(
        "equivalent", "a permutation takes the first's codewords to the second's", order[:n]
    )
