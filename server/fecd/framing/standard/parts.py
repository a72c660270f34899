"""The parts that a frame format is a row of."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from fecd.coding import CodingError
from fecd.coding.checks import check_range
from fecd.framing.standard.line_code import LineCode

MARKER_BITS = 32
MARKER_ERRORS = 4
WORD_BYTES = 255
DATA_BYTES = 223  # of a word
CHECK_BYTES = WORD_BYTES - DATA_BYTES


class Length(NamedTuple):
    """What a head says: the size of the payload, and how many of its own bits were wrong."""

    payload_size: int
    errors: int = 0


class Head(Protocol):
    """What stands between the marker and the block, and gives the payload's size."""

    @property
    def size(self) -> int:
        """Its own bytes."""

    def write(self, payload_size: int) -> bytes:
        """The head of such a payload. Raises CodingError if the format has no frame of that size."""

    def read(self, head: bytes) -> Length | None:
        """What it says, or None if it is beyond repair."""


@dataclass(frozen=True)
class FixedSize:
    """No head at all: both ends know the payload's size."""

    payload_size: int
    size = 0

    def write(self, payload_size: int) -> bytes:
        """See `Head`."""
        if payload_size != self.payload_size:
            raise CodingError(
                f"each of these frames holds {self.payload_size} bytes, "
                f"but the payload has {payload_size}"
            )
        return b""

    def read(self, head: bytes) -> Length:
        """See `Head`."""
        return Length(self.payload_size)


@dataclass(frozen=True)
class FrameFormat:
    """A frame is the marker, the head, and a block of `interleave` words of `code`, shortened to fit.

    `code` names an RS(255, 223). The randomizer covers the block, and the line code everything.

    For a user who finds no frames, `marker_options` and `block_options` name the arguments of the
    spec that may be wrong: the first if no marker is found, and the second if no block decodes.
    """

    name: str
    marker: int
    head: Head
    code: str
    interleave: int = 1
    randomizer: bool = True
    line_code: LineCode = field(default_factory=LineCode)
    marker_options: str = "marker"
    block_options: str = field(kw_only=True)

    def __post_init__(self) -> None:
        check_range("marker", self.marker, 0, (1 << MARKER_BITS) - 1)
        if any(_resembles_its_shift(self.marker, shift) for shift in range(1, 9)):
            raise CodingError(
                f"the marker {self.marker:#010x} repeats itself, so it cannot show where a frame "
                "starts; give all 32 bits that follow the preamble"
            )

    def block_size(self, payload_size: int) -> int:
        """The bytes of the payload and its checks."""
        return payload_size + CHECK_BYTES * self.interleave


def _resembles_its_shift(marker: int, shift: int) -> bool:
    overlap = MARKER_BITS - shift
    differing = ((marker ^ (marker >> shift)) % (1 << overlap)).bit_count()
    return min(differing, overlap - differing) < MARKER_ERRORS
