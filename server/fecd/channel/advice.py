"""Ranks codes for a link, by exact formulas for bounded decoding on a binary symmetric channel."""

from collections.abc import Mapping
from dataclasses import dataclass

from fecd.coding import LinearCode
from fecd.coding.algebra import probability
from fecd.coding.checks import check_range, limits
from fecd.coding.decoders import decoding_radius
from fecd.coding.frames import Framing, Layout


@dataclass(frozen=True)
class Recommendation:
    """`overhead` is the extra bytes of a checked frame, as a share of its payload."""

    code: str
    coded_size: int
    overhead: float
    frame_loss: float


def recommend(
    codes: Mapping[str, LinearCode], bit_error_rate: float, frame_size: int, target: float
) -> list[Recommendation]:
    """The codes that lose no more than `target` of their frames, least overhead first."""
    probability.check_probability("the bit error rate", bit_error_rate)
    probability.check_probability("the target frame loss", target)
    check_range("frame_size", frame_size, 1, limits.MAX_FRAME_BYTES)
    ranking = []
    for name, code in codes.items():
        layout = Layout(code.n, code.k, Framing())
        block_error = probability.more_than(decoding_radius(code), code.n, bit_error_rate)
        loss = probability.at_least_one(block_error, layout.blocks_to_encode(frame_size))
        if loss <= target and (size := layout.frame_size(frame_size)) <= limits.MAX_FRAME_BYTES:
            ranking.append(Recommendation(name, size, size / frame_size - 1, loss))
    return sorted(ranking, key=lambda entry: (entry.coded_size, entry.frame_loss))
