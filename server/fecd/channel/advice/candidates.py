"""The codes and the depths of interleaving that are tried for a link whose errors come in runs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from fecd.coding import BlockCode, parse_code
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import limits
from fecd.coding.decoders import decoding_radius
from fecd.coding.frames import HEADER_BYTES, Framing, Layout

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


def reed_solomon_specs(frame_size: int | None, radii: Sequence[int] = RADII) -> Iterator[str]:
    """Codes shortened so that equal blocks just hold a frame. A serial message shortens its own."""
    for radius in radii if frame_size is None else _filling_blocks(frame_size, radii):
        k = _LONGEST_BLOCK - 2 * radius
        if frame_size is not None:
            content = frame_size + HEADER_BYTES
            k = ceil_div(content, ceil_div(content, k))
        yield f"reed_solomon({k + 2 * radius}, {k})"


def _filling_blocks(frame_size: int, radii: Sequence[int]) -> list[int]:
    """These radii, and for each, the greatest at which a frame needs no more blocks.

    Past that one, a frame grows by a whole block's checks at once.
    """
    content = frame_size + HEADER_BYTES
    blocks = {ceil_div(content, _LONGEST_BLOCK - 2 * radius) for radius in radii}
    greatest = {(_LONGEST_BLOCK - ceil_div(content, count)) // 2 for count in blocks}
    return sorted({*radii, *(radius for radius in greatest if radius < max(radii))})


def depths_to_try(code: BlockCode, frame_size: int | None) -> list[int]:
    """The usual depths, and the one that spreads each block over a whole frame, with no padding."""
    if frame_size is None:
        return list(DEPTHS)
    whole_frame = Layout.of(code, Framing()).blocks_to_encode(frame_size)
    return sorted({*DEPTHS, min(whole_frame, limits.MAX_INTERLEAVE)})


def distinct_codes(codes: Mapping[str, BlockCode], specs: Iterable[str]) -> Iterator[Candidate]:
    """One of each shape among the named codes and the specs."""
    names_by_shape: dict[tuple[int, ...], list[str]] = {}
    candidates = dict(codes) | {spec: parse_code(spec) for spec in specs}
    for name, code in candidates.items():
        shape = code.n, code.k, code.symbol_bits, decoding_radius(code)
        names_by_shape.setdefault(shape, []).append(name)
    for (*_, radius), (name, *others) in names_by_shape.items():
        yield Candidate(name, candidates[name], radius, [each for each in others if each in codes])
