"""What a model acts on, and the two kinds of model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.channel.models.stage import Stage

Positions = NDArray[np.int64]

MAX_QUEUED_FRAMES = 8192  # that wait for their time
RATIO_BYTES_PER_BYTE = 32  # a float32 for each bit
INSERTED = -1  # the origin of a byte that was never sent


class Symbols(NamedTuple):
    """The Es/N0 of each symbol that starts in a stretch. Each has `bits`, from `first_bit` on."""

    snr: NDArray[np.float32]
    bits: int
    first_bit: int

    def starting_in(self, start: int, end: int) -> NDArray[np.float32]:
        """The Es/N0 of those that start in this range of bytes."""
        first, last = (-((self.first_bit - 8 * place) // self.bits) for place in (start, end))
        return self.snr[first:last]


@dataclass(eq=False)
class Signal:
    """A stretch of the bit stream. An erased bit reads as 0, with a ratio of 0."""

    data: NDArray[np.uint8]
    erasures: NDArray[np.uint8] | None = None
    llrs: NDArray[np.float32] | None = None
    wants_symbols: bool = False
    symbols: Symbols | None = None

    @property
    def bits(self) -> int:
        """Its length in bits."""
        return 8 * len(self.data)

    def flip(self, positions: Positions) -> None:
        """Flips the bits at these distinct positions."""
        self.data ^= self._mask(positions)
        if self.llrs is not None:
            self.llrs[positions] *= -1
        self._blank()

    def erase(self, positions: Positions) -> None:
        """Erases the bits at these distinct positions."""
        mask = self._mask(positions)
        self.erasures = mask if self.erasures is None else mask | self.erasures
        self._blank()

    def demodulate(self, llrs: NDArray[np.float32], *, keep: bool) -> None:
        """Sets the bits from the signs of these ratios, which it may `keep`."""
        self.data[:] = np.packbits(llrs < 0)
        self.llrs = llrs if keep else None
        self._blank()

    def descramble(self, margins: NDArray[np.float32], *, keep: bool) -> None:
        """Flips the bits whose margins are negative. With `keep`, those become the ratios."""
        errors = np.packbits(np.signbit(margins))
        if keep:
            margins *= 1 - 2 * np.unpackbits(self.data).view(np.int8)
        self.data ^= errors
        self.llrs = margins if keep else None
        self._blank()

    def _mask(self, positions: Positions) -> NDArray[np.uint8]:
        mask = np.zeros_like(self.data)
        # Positions are distinct, so adding sets bits, and NumPy adds far faster than it ORs.
        np.add.at(mask, positions >> 3, np.uint8(128) >> (positions.astype(np.uint8) & 7))
        return mask

    def _blank(self) -> None:
        if self.erasures is not None:
            self.data &= ~self.erasures
            if self.llrs is not None:
                self.llrs[np.unpackbits(self.erasures).view(bool)] = 0


@dataclass(slots=True)
class Fate:
    """What becomes of one whole frame. `due` is a time in seconds."""

    size: int
    due: float
    lost: bool = False
    duplicated: bool = False
    held_back: bool = False
    may_overtake: bool = False  # frames that were sent before it, but are due later
    # Only a ByteModel uses these.
    data: bytes = b""
    continues: bool = False  # it is the rest of a frame that is still being sent
    bytes_slipped: int = 0
    bytes_of_chatter: int = 0
    # If the truth is wanted: the place of each byte of `data` in the frame that was sent.
    origins: Positions | None = field(default=None, compare=False)


class BitModel(ABC):
    """Settings for damage to bits. The damage must not depend on how the stream is cut up."""

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Stage[Any]:
        """The stage that holds one link's state."""

    @property
    def memory(self) -> float:
        """Roughly over how many bits errors depend on each other."""
        return 0

    @property
    def nanoseconds_per_byte(self) -> float:
        """A rough cost, by which a server schedules the work."""
        return 200

    @property
    def nanoseconds_to_start(self) -> float:
        """The same for starting or retuning it, which a schedule may do for each frame."""
        return 200_000

    @property
    def bit_error_rate(self) -> float | None:
        """The exact share of hard bits that are wrong in the long run, if it is known."""
        return self.flip_probability

    @property
    def flip_probability(self) -> float | None:
        """p, if the hard bits are those of a binary symmetric channel."""
        return None


class FrameModel(ABC):
    """Settings for a fault of whole frames."""

    @property
    def keeps_byte_streams_whole(self) -> bool:
        """Whether it only makes frames wait, and so can act on TCP."""
        return False

    @property
    def name(self) -> str:
        """What a message calls it."""
        return type(self).__name__.lower()

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Stage[Any]:
        """The stage that holds one link's state."""


class ByteModel(FrameModel, ABC):
    """Settings for a fault that drops or adds bytes. It changes `Fate.data`, and so can act on any stream."""
