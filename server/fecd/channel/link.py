"""A running channel: its state carries from frame to frame."""

import secrets
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from fecd.channel.chain import Channel, parse_channel
from fecd.channel.models import RATIO_BYTES_PER_BYTE, Fate, Signal, Trace
from fecd.coding import CodingError
from fecd.coding.checks import BytesLike, as_bytes, as_bytes_list, check_range

_PIECE_BYTES = 1 << 16  # bounds the memory of models that work bit by bit


def choose_seed(seed: int | None) -> int:
    """The given seed, or a fresh one small enough for JSON and JavaScript to hold exactly."""
    if seed is None:
        return secrets.randbits(48)
    check_range("the seed", seed, 0, 2**64 - 1)
    return seed


@dataclass(slots=True)
class Arrival:
    """One frame at the far end, and what was done to it. A lost frame has no data."""

    id: int
    data: bytes
    erasures: bytes
    llrs: bytes  # little-endian float32
    bits_flipped: int
    bits_erased: int
    sent_at: float
    fate: Fate
    duplicate: bool = False
    reordered: bool = False
    refusal: CodingError | None = None

    @classmethod
    def refused(cls, number: int, now: float, refusal: CodingError) -> "Arrival":
        """The arrival of a frame that was refused, which keeps its place in the numbering."""
        return replace(_lost(number, now, Fate(0, now, lost=True)), refusal=refusal)

    @property
    def size(self) -> int:
        """The bytes that it holds."""
        return len(self.data) + len(self.erasures) + len(self.llrs)


def _lost(number: int, now: float, fate: Fate) -> Arrival:
    return Arrival(
        number,
        data=b"",
        erasures=b"",
        llrs=b"",
        bits_flipped=0,
        bits_erased=0,
        sent_at=now,
        fate=fate,
    )


class Link:
    """A channel in use.

    The same seed gives the same damage, and `branch` tells apart links that share one. With a
    `trace`, each frame first meets the next loss or delay of that record.

    >>> [arrival] = Link("exact(2, 8)", seed=1).send([bytes(3)])
    >>> [byte.bit_count() for byte in arrival.data], arrival.bits_flipped
    ([2, 2, 2], 6)
    """

    def __init__(
        self,
        channel: Channel | str,
        seed: int | None = None,
        branch: int = 0,
        *,
        trace: Trace | None = None,
    ) -> None:
        self.channel = parse_channel(channel) if isinstance(channel, str) else channel
        if trace:
            self.channel = Channel.of(trace) + self.channel
        self.channel.check_no_connections()
        self._start(choose_seed(seed), branch)

    def _start(self, seed: int, branch: int) -> None:
        self.seed = seed
        self._bit_stages = [
            model.start(self._rng(branch, 0, i)) for i, model in enumerate(self.channel.bit_models)
        ]
        self._frame_stages = [
            model.start(self._rng(branch, 1, i))
            for i, model in enumerate(self.channel.frame_models)
        ]

    def _rng(self, branch: int, kind: int, index: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(branch, kind, index))
        )

    def damage(self, data: BytesLike) -> Signal:
        """Applies the bit models to the next stretch of the stream."""
        bits = np.frombuffer(as_bytes(data, "data"), np.uint8).copy()
        pieces = [
            Signal(bits[start : start + _PIECE_BYTES])
            for start in range(0, len(bits), _PIECE_BYTES)
        ]
        for piece in pieces:
            for stage in self._bit_stages:
                stage(piece)
        erasures = [piece.erasures for piece in pieces if piece.erasures is not None]
        llrs = [piece.llrs for piece in pieces if piece.llrs is not None]
        return Signal(
            bits,
            np.concatenate(erasures) if erasures else None,
            np.concatenate(llrs) if llrs else None,
        )

    def send(
        self,
        frames: Iterable[BytesLike],
        now: float = 0.0,
        first_id: int = 0,
        *,
        continues: bool = False,
    ) -> list[Arrival]:
        """One arrival for each frame, numbered from `first_id`.

        Their fates say when they are due, counting from `now`. A `DelayLine` carries that out.
        With `continues`, they are the rest of a frame that is still being sent, and get no chatter.
        """
        listed = as_bytes_list(frames, "frame to send")
        sent = b"".join(listed)
        sizes = list(map(len, listed))
        signal = self.damage(sent)
        flipped, erased = _damage_by_frame(sent, signal, sizes)
        data = signal.data.tobytes()
        erasures = b"" if signal.erasures is None else signal.erasures.tobytes()
        llrs = b"" if signal.llrs is None else signal.llrs.astype("<f4").tobytes()
        changes_lengths = self.channel.changes_lengths
        arrivals = []
        for index, end in enumerate(accumulate(sizes)):
            fate = Fate(sizes[index], now)
            start = end - fate.size
            if changes_lengths:
                fate.data = data[start:end]
                fate.continues = continues
            for stage in self._frame_stages:
                stage(fate)
            if fate.lost:
                arrivals.append(_lost(first_id + index, now, fate))
                continue
            arrival = Arrival(
                id=first_id + index,
                data=fate.data if changes_lengths else data[start:end],
                erasures=erasures[start:end],
                llrs=llrs[RATIO_BYTES_PER_BYTE * start : RATIO_BYTES_PER_BYTE * end],
                bits_flipped=flipped[index],
                bits_erased=erased[index],
                sent_at=now,
                fate=fate,
            )
            arrivals.append(arrival)
        return arrivals


def count_faults(arrivals: Sequence[Arrival]) -> Counter[str]:
    """Counts the faults in these arrivals. A duplicate's are not counted again."""
    firsts = [arrival for arrival in arrivals if not arrival.duplicate]
    return Counter(
        bits_flipped=sum(arrival.bits_flipped for arrival in firsts),
        bits_erased=sum(arrival.bits_erased for arrival in firsts),
        frames_lost=sum(arrival.fate.lost for arrival in firsts),
        frames_duplicated=len(arrivals) - len(firsts),
        frames_reordered=sum(arrival.reordered for arrival in firsts),
        frames_delayed=sum(
            arrival.fate.due > arrival.sent_at and not arrival.fate.lost for arrival in firsts
        ),
        bytes_slipped=sum(arrival.fate.bytes_slipped for arrival in firsts),
        bytes_of_chatter=sum(arrival.fate.bytes_of_chatter for arrival in firsts),
    )


def count_traffic(arrivals: Sequence[Arrival]) -> Counter[str]:
    """The faults, beside the frames and bits that were sent."""
    sizes = [arrival.fate.size for arrival in arrivals if not arrival.duplicate]
    return count_faults(arrivals) + Counter(frames=len(sizes), bits=8 * sum(sizes))


def _damage_by_frame(sent: bytes, signal: Signal, sizes: list[int]) -> tuple[list[int], list[int]]:
    """How many bits of each frame were flipped, and how many were erased."""
    changed = signal.data ^ np.frombuffer(sent, np.uint8)
    if signal.erasures is None:
        return _ones(changed, sizes), [0] * len(sizes)
    return _ones(changed & ~signal.erasures, sizes), _ones(signal.erasures, sizes)


def _ones(bits: NDArray[np.uint8], sizes: list[int]) -> list[int]:
    """How many bits are set in each of consecutive frames."""
    if len(sizes) == 1:
        words, rest = np.split(bits, [len(bits) // 8 * 8])
        return [int(np.bitwise_count(words.view(np.uint64)).sum() + np.bitwise_count(rest).sum())]
    places = np.flatnonzero(bits != 0)
    running = np.concatenate([[0], np.cumsum(np.bitwise_count(bits[places]), dtype=np.int64)])
    counts: list[int] = np.diff(
        running[np.searchsorted(places, np.cumsum(sizes))], prepend=0
    ).tolist()
    return counts
