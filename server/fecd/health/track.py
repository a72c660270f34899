"""The recent past of one row of the counts, such as one link."""

import itertools
import statistics
from collections import Counter, deque
from collections.abc import Mapping
from typing import NamedTuple

Totals = Mapping[str, int]
Sections = Mapping[str, Mapping[str, Totals]]  # by section, and then by row

_KEPT_STEPS = 60
_LEAST_RECENT_STEPS = 3
_MOST_RECENT_STEPS = 20
_TELLING_COUNT = 100
_STEADY_STEPS = 8
_STEADY_SPREAD = 2.5  # the longest gap of a steady beat, beside its usual one


class Step(NamedTuple):
    """How the totals had grown, at one look."""

    time: float
    growth: Counter[str]


class Track:
    """One row's totals over time.

    It keeps only the looks at which something had grown, so a slow link keeps as many as a quick
    one.
    """

    def __init__(self) -> None:
        self.totals: Totals = {}
        self.steps: deque[Step] = deque(maxlen=_KEPT_STEPS)

    def note(self, totals: Totals, now: float) -> None:
        """Takes the totals as they are now."""
        if totals != self.totals:
            growth = Counter(totals) - Counter(self.totals)
            self.totals = totals
            if growth:
                self.steps.append(Step(now, growth))

    def recent(self, *figures: str) -> Counter[str]:
        """The growth over the last few steps, or over more if those have too few of these figures to judge by."""
        total: Counter[str] = Counter()
        for count, step in enumerate(itertools.islice(reversed(self.steps), _MOST_RECENT_STEPS), 1):
            total.update(step.growth)
            if (
                count >= _LEAST_RECENT_STEPS
                and sum(total[name] for name in figures) >= _TELLING_COUNT
            ):
                break
        return total

    def since(self, time: float) -> Counter[str]:
        """The growth after this time."""
        total: Counter[str] = Counter()
        for step in self.steps:
            if step.time > time:
                total.update(step.growth)
        return total

    def times_of(self, figure: str) -> list[float]:
        """When this figure grew, oldest first."""
        return [step.time for step in self.steps if figure in step.growth]

    def beat(self, figure: str) -> tuple[float, bool]:
        """The usual seconds between its growths, or 0 if that is unknown, and whether they are steady."""
        times = self.times_of(figure)[-_MOST_RECENT_STEPS:]
        gaps = [later - earlier for earlier, later in itertools.pairwise(times)]
        if not gaps:
            return 0, False
        usual = statistics.median(gaps)
        return usual, len(gaps) >= _STEADY_STEPS and max(gaps) <= _STEADY_SPREAD * usual
