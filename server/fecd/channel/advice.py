"""Ranks codes for a link, by exact formulas for bounded decoding on a binary symmetric channel."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from fecd.coding import BlockCode, parse_code
from fecd.coding.algebra import ceil_div, polynomials, probability
from fecd.coding.analysis import block_error
from fecd.coding.checks import check_range, limits
from fecd.coding.decoders import decoding_radius
from fecd.coding.frames import HEADER_BYTES, Framing, Layout

_LEAST_RATE = 1 / 4  # of the codes that are searched for
_BEST_OF_A_FAMILY = 3


@dataclass(frozen=True)
class Recommendation:
    """`overhead` is the extra bytes of a checked frame, as a share of its payload."""

    code: str
    coded_size: int
    overhead: float
    frame_loss: float
    equivalents: tuple[str, ...] = ()  # other names with the same sizes and radius, and so the same figures


def recommend(
    codes: Mapping[str, BlockCode], bit_error_rate: float, frame_size: int, target: float
) -> list[Recommendation]:
    """Of `codes` and the best-fitting BCH and Reed-Solomon ones, those that lose at most `target` of their frames."""
    probability.check_probability("the bit error rate", bit_error_rate)
    probability.check_probability("the target frame loss", target)
    check_range("frame_size", frame_size, 1, limits.MAX_FRAME_BYTES)
    fitted = [
        spec
        for family in (_bch_designs, _reed_solomon_designs)
        for spec in _fit(family, bit_error_rate, frame_size, target)
    ]
    ranking: dict[tuple[int, ...], Recommendation] = {}
    for name, code in {**codes, **{spec: parse_code(spec) for spec in fitted}}.items():
        layout, radius = Layout.of(code, Framing()), decoding_radius(code)
        if first := ranking.get(key := (code.n, code.k, code.symbol_bits, radius)):
            ranking[key] = replace(first, equivalents=first.equivalents + (name,) * (name in codes))
            continue
        loss = probability.at_least_one(block_error(code, radius, bit_error_rate), layout.blocks_to_encode(frame_size))
        if loss <= target and (size := layout.frame_size(frame_size)) <= limits.MAX_FRAME_BYTES:
            ranking[key] = Recommendation(name, size, size / frame_size - 1, loss)
    return sorted(ranking.values(), key=lambda entry: (entry.coded_size, entry.frame_loss))


class _Design(NamedTuple):
    """A full-length code over GF(2^m). `spec` wants its n and k once it is shortened."""

    checks: int
    t: int
    symbol_bits: int
    spec: str


def _bch_designs(m: int) -> Iterator[_Design]:
    order, roots = (1 << m) - 1, set[int]()
    for t in range(1, order // 2):
        roots |= polynomials.conjugates(2 * t - 1, order)
        yield _Design(len(roots), t, 1, "bch({}, {})")


def _reed_solomon_designs(m: int) -> Iterator[_Design]:
    spec = "reed_solomon({}, {}" + (")" if m == 8 else f", symbol_bits={m})")
    return (_Design(2 * t, t, m, spec) for t in range(1, 1 << m - 1))


def _fit(designs: Callable[[int], Iterator[_Design]], p: float, frame_size: int, target: float) -> list[str]:
    """For each field, the weakest code that will do, shortened so that equal blocks just hold the frame."""
    found = []
    for m in range(3, limits.MAX_SYMBOL_BITS + 1):
        for checks, t, width, spec in designs(m):
            longest = min((1 << m) - 1, limits.MAX_BLOCK_BITS // width)
            if checks * width > limits.MAX_CHECK_BITS or checks > longest * (1 - _LEAST_RATE):
                break
            symbols = ceil_div(8 * (frame_size + HEADER_BYTES), width)
            blocks = ceil_div(symbols, longest - checks)
            n = (k := ceil_div(symbols, blocks)) + checks
            if (
                probability.at_least_one(probability.more_than(t, n, probability.at_least_one(p, width)), blocks)
                <= target
            ):
                if n.bit_length() == m and k >= n * _LEAST_RATE:  # a smaller field would hold a shorter one
                    found.append((blocks * n * width, spec.format(n, k)))
                break
    return [spec for _, spec in sorted(found)[:_BEST_OF_A_FAMILY]]
