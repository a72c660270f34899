"""A frame at the far end of a link, and the counts of what was done to such frames."""

import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fecd.channel.models import Fate
from fecd.values import CodingError, Truth, floats_in

SLIP_BYTES = 100  # of memory, for each slip in the truth


@dataclass(slots=True)
class Arrival:
    """One frame at the far end, and what was done to it. A lost frame has no data.

    It has every attribute of the `Received` that a client's `transmit` gives. `llrs` alone has
    another type there, so code for both reads `ratios`.
    """

    id: int
    data: bytes
    erasures: bytes
    llrs: "bytes | array.array[int]"  # little-endian float32, or on an int8 link, signed bytes
    bits_flipped: int
    bits_erased: int
    sent_at: float
    fate: Fate
    duplicate: bool = False
    reordered: bool = False
    refusal: CodingError | None = None
    seed: int = 0
    truth: Truth | None = None

    @classmethod
    def refused(cls, number: int, now: float, refusal: CodingError) -> "Arrival":
        """The arrival of a frame that was refused, which keeps its place in the numbering."""
        return replace(lost_arrival(number, now, Fate(0, now, lost=True)), refusal=refusal)

    @property
    def lost(self) -> bool:
        """Whether the frame did not arrive."""
        return self.fate.lost

    @property
    def delay_seconds(self) -> float:
        """How long the delay and rate_limit models hold it."""
        return self.fate.due - self.sent_at

    @property
    def ratios(self) -> "array.array[float] | array.array[int] | None":
        """A log-likelihood ratio for each bit, or None unless the model is soft."""
        return floats_in(self.llrs) if isinstance(self.llrs, bytes) else self.llrs or None

    @property
    def error(self) -> CodingError | None:
        """Why the frame was refused, if it was."""
        return self.refusal

    @property
    def size(self) -> int:
        """The bytes that it holds."""
        size = len(self.data) + len(self.erasures) + len(self.llrs)
        if truth := self.truth:
            size += len(truth.flipped) + len(truth.erased) + SLIP_BYTES * len(truth.slips)
            size += memoryview(truth.snr_db or b"").nbytes
        return size


def lost_arrival(number: int, now: float, fate: Fate, seed: int = 0) -> Arrival:
    """The arrival that says that a frame was lost."""
    return Arrival(
        number,
        data=b"",
        erasures=b"",
        llrs=b"",
        bits_flipped=0,
        bits_erased=0,
        sent_at=now,
        fate=fate,
        seed=seed,
    )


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
