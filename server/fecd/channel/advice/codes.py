"""Ranks codes for a link, by exact formulas for bounded decoding on a binary symmetric channel."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from fecd.channel.advice.bursts import BitErrors
from fecd.channel.advice.links import Requirement
from fecd.coding import BlockCode, parse_code
from fecd.coding.algebra import ceil_div, polynomials, probability
from fecd.coding.analysis import block_error
from fecd.coding.checks import check_range, limits
from fecd.coding.decoders import decoding_radius
from fecd.coding.frames import HEADER_BYTES, Framing, Layout
from fecd.framing import MAX_PAYLOAD
from fecd.values import Recommendation

_LEAST_RATE = 1 / 4  # of the codes that are searched for
_BEST_OF_A_FAMILY = 3


def recommend(
    codes: Mapping[str, BlockCode],
    bit_error_rate: float,
    frame_size: int,
    target: float,
    *,
    burst: float | None = None,
    baud: int | None = None,
) -> list[Recommendation]:
    """The codes that lose at most `target` of their frames, shortest frame first.

    It weighs `codes`, and the best-fitting BCH and Reed-Solomon ones. With `burst`, the mean
    length of one in bits, it also weighs depths of interleaving. With `baud`, it ranks them for
    messages on a serial line. With either, each loss is an upper bound.
    """
    probability.check_probability("the bit error rate", bit_error_rate)
    probability.check_probability("the target frame loss", target)
    check_range("frame_size", frame_size, 1, limits.MAX_FRAME_BYTES)
    if baud is not None:
        check_range("baud", baud, 1, 1 << 31)
        check_range("a message's size", frame_size, 1, MAX_PAYLOAD)
    if burst is not None or baud is not None:
        return Requirement(BitErrors(bit_error_rate, burst), frame_size, baud).rank(codes, target)

    candidates = dict(codes)
    for family in (_bch_designs, _reed_solomon_designs):
        for spec in _best_of(family, bit_error_rate, frame_size, target):
            candidates[spec] = parse_code(spec)

    by_shape: dict[tuple[int, ...], Recommendation] = {}
    for name, code in candidates.items():
        radius = decoding_radius(code)
        shape = code.n, code.k, code.symbol_bits, radius
        if shape in by_shape:
            if name in codes:
                by_shape[shape].equivalents.append(name)
            continue
        layout = Layout.of(code, Framing())
        size = layout.frame_size(frame_size)
        block_loss = block_error(code, radius, bit_error_rate)
        loss = probability.at_least_one(block_loss, layout.blocks_to_encode(frame_size))
        if loss <= target and size <= limits.MAX_FRAME_BYTES:
            by_shape[shape] = Recommendation(name, size, size / frame_size - 1, loss, [])
    return sorted(by_shape.values(), key=lambda entry: (entry.coded_size, entry.frame_loss))


class _Design(NamedTuple):
    """A full-length code over GF(2^m). `spec` wants its n and k once it is shortened."""

    checks: int
    t: int
    symbol_bits: int
    spec: str


def _bch_designs(m: int) -> Iterator[_Design]:
    order = (1 << m) - 1
    roots = set[int]()
    for t in range(1, order // 2):
        roots |= polynomials.conjugates(2 * t - 1, order)
        yield _Design(len(roots), t, 1, "bch({}, {})")


def _reed_solomon_designs(m: int) -> Iterator[_Design]:
    spec = "reed_solomon({}, {}" + (")" if m == 8 else f", symbol_bits={m})")
    return (_Design(2 * t, t, m, spec) for t in range(1, 1 << (m - 1)))


def _best_of(
    designs: Callable[[int], Iterator[_Design]], p: float, frame_size: int, target: float
) -> list[str]:
    """The specs of a family's cheapest codes, of which each field gives at most one."""
    fields = range(3, limits.MAX_SYMBOL_BITS + 1)
    fits = [_weakest_that_will_do(designs(m), m, p, frame_size, target) for m in fields]
    cheapest = sorted(fit for fit in fits if fit)[:_BEST_OF_A_FAMILY]
    return [spec for _, spec in cheapest]


def _weakest_that_will_do(
    designs: Iterator[_Design], m: int, p: float, frame_size: int, target: float
) -> tuple[int, str] | None:
    """A frame's bits and the spec, for the weakest design that meets the target.

    The code is shortened so that equal blocks just hold the frame.
    """
    for checks, t, symbol_bits, spec in designs:
        longest = min((1 << m) - 1, limits.MAX_BLOCK_BITS // symbol_bits)
        if checks * symbol_bits > limits.MAX_CHECK_BITS or checks > longest * (1 - _LEAST_RATE):
            return None
        symbols = ceil_div(8 * (frame_size + HEADER_BYTES), symbol_bits)
        blocks = ceil_div(symbols, longest - checks)
        k = ceil_div(symbols, blocks)
        n = k + checks
        symbol_error = probability.at_least_one(p, symbol_bits)
        block_loss = probability.more_than(t, n, symbol_error)
        if probability.at_least_one(block_loss, blocks) <= target:
            needs_this_field = n.bit_length() == m
            if needs_this_field and k >= n * _LEAST_RATE:
                return blocks * n * symbol_bits, spec.format(n, k)
            return None
    return None
