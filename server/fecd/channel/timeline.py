"""Which step of a schedule is in force, for a link and for the proxy alike."""

import math
import sys

from fecd.channel.schedule import Schedule, Step

_ROUNDING_SECONDS = 1e-9  # so that three steps of 0.1 s are over at 0.3 s


class Timeline:
    """Walks through a schedule. It has no clock, and is told the time.

    Time starts at the first call that gives one. `number` counts the steps that are over.
    """

    def __init__(self, steps: Schedule, *, loop: bool = False) -> None:
        self.steps = steps
        self.number = 0
        self._loop = loop
        self._period = sum(step.seconds for step in steps)
        self._began_at = math.inf
        self._counted = 0  # the present step's frames or connections

    @property
    def step(self) -> Step | None:
        """The step in force, or None after the last."""
        if self._loop or self.number < len(self.steps):
            return self.steps[self.number % len(self.steps)]
        return None

    @property
    def due(self) -> float:
        """When the present step ends, or infinity."""
        return self._began_at + self.step.seconds if self.step else math.inf

    @property
    def frames_alike(self) -> int:
        """How many frames that are sent at one time get the same model as the next."""
        step = self.step
        if not (step and step.frames):
            return sys.maxsize
        return 1 if step.ramp.moves else step.frames - self._counted

    def progress(self, now: float) -> float:
        """How far the next frame is along the present step's ramp, from 0 to 1."""
        step = self.step
        if not step:
            return 1.0
        if step.frames:
            return self._counted / max(step.frames - 1, 1)
        return min(max(now - self._began_at, 0.0) / step.seconds, 1.0)

    def start(self, now: float) -> None:
        """Starts the clock, unless it is running."""
        if self._began_at == math.inf:
            self._began_at = now

    def catch_up(self, now: float) -> None:
        """Starts the clock if need be, and ends every step whose time is over."""
        self.start(now)
        if self._loop and now - self._began_at >= self._period:
            rounds, within = divmod(now - self._began_at, self._period)
            self.number += int(rounds) * len(self.steps)
            self._began_at = now - within
        for _ in self.steps:
            if self.due > now + _ROUNDING_SECONDS:
                break
            self.advance()

    def advance(self) -> None:
        """Ends the step that is due. The next counts from then, so that a loop does not drift."""
        self._begin_next(self.due)

    def count_frames(self, count: int, now: float) -> None:
        """Counts frames that have just met the present step's model."""
        if self.step and self.step.frames:
            self._count(count, self.step.frames, now)

    def count_connection(self, now: float) -> None:
        """Counts a connection that has just got the present step's model."""
        self.start(now)
        if self.step and self.step.connections:
            self._count(1, self.step.connections, now)

    def end(self) -> None:
        """Begins no more steps."""
        self._loop = False
        self.number = max(self.number, len(self.steps))

    def _count(self, count: int, length: int, now: float) -> None:
        self._counted += count
        if self._counted >= length:
            self._begin_next(now)

    def _begin_next(self, now: float) -> None:
        self.number += 1
        self._began_at = now
        self._counted = 0
