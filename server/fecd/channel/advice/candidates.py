"""The codes and the depths of interleaving that are tried for a link whose errors come in runs."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from fecd.coding import BlockCode, parse_code
from fecd.coding.algebra import ceil_div
from fecd.coding.decoders import decoding_radius
from fecd.coding.frames import HEADER_BYTES

DEPTHS = (1, 2, 4, 8, 16, 32, 64, 128)
CLEARLY_LESS = 0.9  # of a shorter choice's loss, for a longer one to be worth listing
RADII = (*range(1, 17), 20, 24, 32, 40, 48)  # of the Reed-Solomon codes that are tried
_LONGEST_BLOCK = 255


class Candidate(NamedTuple):
    """A code, and the other names that have its sizes and its radius."""

    name: str
    code: BlockCode
    radius: int
    equivalents: list[str]


def reed_solomon_specs(frame_size: int | None, radii: Iterable[int] = RADII) -> Iterator[str]:
    """Codes shortened so that equal blocks just hold a frame. A serial message shortens its own."""
    for radius in radii:
        k = _LONGEST_BLOCK - 2 * radius
        if frame_size is not None:
            content = frame_size + HEADER_BYTES
            k = ceil_div(content, ceil_div(content, k))
        yield f"reed_solomon({k + 2 * radius}, {k})"


def distinct_codes(codes: Mapping[str, BlockCode], specs: Iterable[str]) -> Iterator[Candidate]:
    """One of each shape among the named codes and the specs."""
    names_by_shape: dict[tuple[int, ...], list[str]] = {}
    candidates = dict(codes) | {spec: parse_code(spec) for spec in specs}
    for name, code in candidates.items():
        shape = code.n, code.k, code.symbol_bits, decoding_radius(code)
        names_by_shape.setdefault(shape, []).append(name)
    for (*_, radius), (name, *others) in names_by_shape.items():
        yield Candidate(name, candidates[name], radius, [each for each in others if each in codes])
