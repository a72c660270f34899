"""Counts each frame of one process under its part and its second, and leaves out the warm-up."""

import math
from typing import NamedTuple

from fecd.client import DecodeResult, FecError
from fecd.load.plan import LoadPlan
from fecd.load.scoreboard import PartKey, Scoreboard
from fecd.load.timeline import Timeline


class SentFrame(NamedTuple):
    """A frame on its way. Its times are seconds from the run's start. `board` is where it counts."""

    due: float
    sent: float
    payload: bytes
    board: Scoreboard


class Progress(NamedTuple):
    """How far a run has come. `stage` counts from 0, and the figures are of the last whole second."""

    share: float
    stage: int
    rate: float
    p99_ms: float | None


class Recorder:
    """What the connections of one process have seen."""

    def __init__(self, plan: LoadPlan) -> None:
        self.sent = 0
        self.stopped_at = math.inf  # in seconds from the start, if the run was interrupted
        self._plan = plan
        self._timeline = Timeline()
        self._seconds = self._timeline.seconds
        self._warm_up = Scoreboard(None, None)
        self._parts: dict[PartKey, Scoreboard] = {}

    @property
    def is_stopping(self) -> bool:
        """Whether the run has been interrupted."""
        return math.isfinite(self.stopped_at)

    def part(self, key: PartKey) -> Scoreboard:
        """The scoreboard of one code and size."""
        return self._parts.setdefault(key, Scoreboard(None, None))

    def send(self, part: Scoreboard, payload: bytes, due: float, now: float) -> SentFrame:
        """Counts a frame that goes now."""
        board = part if due >= self._plan.warm_up else self._warm_up
        board.sent += 1
        self.sent += 1
        self._seconds[int(now)].counts["sent"] += 1
        return SentFrame(due, now, payload, board)

    def answer(
        self, frame: SentFrame, result: DecodeResult | None, now: float, *, padded: bool
    ) -> None:
        """Counts what became of a frame. `result` is None for one that the channel lost."""
        latency = now - frame.due
        outcome = frame.board.add(
            frame.payload, result, latency, padded=padded, service_seconds=now - frame.sent
        )
        second = self._seconds[int(frame.due)]
        if result is None:
            second.counts["lost"] += 1
            return
        if outcome == "lost":
            second.fail(latency)
            return
        if outcome == "uncorrectable":
            second.counts[outcome] += 1
        second.latencies.add(latency)
        self._seconds[int(now)].counts["answered"] += 1

    def fail(self, error: FecError, frames: list[SentFrame], part: Scoreboard, now: float) -> None:
        """Counts one error, and the frames that were lost with it. `part` has it if there are none."""
        boards = [frame.board for frame in frames] or [part]
        # It counts once, where its newest frame does. The others lose only their frames.
        boards[-1].fail(error, 0)
        for frame in frames:
            frame.board.first_error = frame.board.first_error or error
            frame.board.add(frame.payload, None, 0, padded=False)
            self._seconds[int(frame.due)].fail(now - frame.due)

    def abandon(self, frames: list[SentFrame]) -> None:
        """Counts frames whose answers an interrupt did not wait for."""
        for frame in frames:
            frame.board.abandoned += 1

    def retry(self, calls: int, now: float) -> None:
        """Counts calls that the client tried again."""
        self._seconds[int(now)].counts["retried"] += calls

    def progress(self, share: float, now: float) -> Progress:
        """How it is going. It also packs away the seconds that have passed."""
        last = self._seconds.get(int(now) - 1)
        stage = self._plan.pace.stage_at(now) if self._plan.pace else 0
        if last is None:
            return Progress(share, stage, 0, None)
        return Progress(
            share, stage, last.counts["answered"], last.latencies.percentiles_ms()["p99"]
        )

    def board(self, seconds: float, tester_busy: float) -> Scoreboard:
        """The whole, for a run that took this long."""
        whole = Scoreboard(None, self._plan.rate)
        due_seconds = min(self._plan.due_seconds or 0, self.stopped_at)
        for part in self._parts.values():
            part.due_seconds = max(due_seconds - self._plan.warm_up, 0)
            part.was_interrupted = self.is_stopping
            part.seconds = max(seconds - self._plan.warm_up, 0)
            part.tester_busy = tester_busy
            whole.merge(part)
        whole.parts = self._parts
        whole.timeline = self._timeline
        whole.wrong_in_warm_up = self._warm_up.wrong_frames
        whole.was_interrupted = self.is_stopping
        if not whole.sent:
            whole.first_error = whole.first_error or self._warm_up.first_error
        return whole
