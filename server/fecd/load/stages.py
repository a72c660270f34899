"""Stages of load, and when each frame of them is due."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from fecd.coding import CodingError
from fecd.coding.checks import check_range, quoted
from fecd.coding.notation import parse_rate, parse_time

_LONGEST_SECONDS = 7 * 86400
_HIGHEST_RATE = 1e12
_ROUNDING = 1e-9  # of a number of frames


@dataclass(frozen=True)
class Stage:
    """So many `seconds` in which the frames a second move evenly from `start_rate` to `end_rate`.

    >>> Stage.parse("10s:0..5k")
    Stage(seconds=10.0, start_rate=0.0, end_rate=5000.0)
    """

    seconds: float
    start_rate: float
    end_rate: float

    def __post_init__(self) -> None:
        check_range("a stage's time in seconds", self.seconds, 0.001, _LONGEST_SECONDS)
        for rate in (self.start_rate, self.end_rate):
            check_range("a stage's rate", rate, 0, _HIGHEST_RATE)

    @classmethod
    def parse(cls, text: str) -> "Stage":
        """The stage that `30s:5k` or `10s:0..5k` gives."""
        time, has_rate, rates = text.partition(":")
        if not has_rate:
            raise CodingError(
                f"the stage {quoted(text)} must be TIME:RATE, such as 30s:5k or 10s:0..5k"
            )
        start, is_ramp, end = rates.partition("..")
        return cls(parse_time(time), parse_rate(start), parse_rate(end if is_ramp else start))

    def __str__(self) -> str:
        ramp = f"..{self.end_rate:.12g}" if self.end_rate != self.start_rate else ""
        return f"{self.seconds:.12g}s:{self.start_rate:.12g}{ramp}"

    def scaled(self, share: float) -> "Stage":
        """The same stage, for a share of the frames."""
        return Stage(self.seconds, share * self.start_rate, share * self.end_rate)

    def frames_by(self, seconds: float) -> float:
        """How many frames are due in its first seconds."""
        seconds = min(max(seconds, 0), self.seconds)
        return seconds * (self.start_rate + self._slope * seconds / 2)

    def time_of(self, frames: float) -> float:
        """The inverse of `frames_by`: a root of its quadratic, in the form that suits any slope."""
        rate_then = math.sqrt(max(self.start_rate**2 + 2 * self._slope * frames, 0))
        return 2 * frames / (self.start_rate + rate_then) if frames else 0

    @property
    def _slope(self) -> float:
        return (self.end_rate - self.start_rate) / self.seconds


class Pace:
    """When each frame of some stages is due, in seconds from their start."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages = stages
        self._start_times = [0, *itertools.accumulate(stage.seconds for stage in stages)]
        frames = (stage.frames_by(stage.seconds) for stage in stages)
        self._first_frames = [0, *itertools.accumulate(frames)]

    def due(self, index: int) -> float:
        """When this frame is due. It must be one of them."""
        place = bisect.bisect_right(self._first_frames, index) - 1
        into_stage = self._stages[place].time_of(index - self._first_frames[place])
        return self._start_times[place] + into_stage

    def frames_before(self, seconds: float) -> int:
        """How many frames are due before this time."""
        place = self.stage_at(seconds)
        in_stage = self._stages[place].frames_by(seconds - self._start_times[place])
        return math.ceil(self._first_frames[place] + in_stage - _ROUNDING)

    def stage_at(self, seconds: float) -> int:
        """The place of the stage at this time, or of the last."""
        return min(bisect.bisect_right(self._start_times, seconds), len(self._stages)) - 1


@dataclass(frozen=True)
class SteadyPace:
    """One rate with no end. It has the methods of a `Pace`."""

    rate: float

    def due(self, index: int) -> float:
        """When this frame is due."""
        return index / self.rate

    def frames_before(self, seconds: float) -> int:
        """How many frames are due before this time."""
        return math.ceil(self.rate * seconds)

    def stage_at(self, seconds: float) -> int:
        """0, since there is only the one."""
        return 0
