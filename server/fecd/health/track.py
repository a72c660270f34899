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
_ENOUGH_TO_JUDGE = 100
_STEADY_STEPS = 8
_STEADY_SPREAD = 2.5  # the longest gap of steady traffic, over its usual gap


class Step(NamedTuple):
    """How much the totals had grown at one check."""

    time: float
    growth: Counter[str]


class Track:
    """One row's totals over time.

    It keeps only the checks at which something had grown, so a slow link keeps as many as a quick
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
        """The growth over the last few steps. It takes more steps until these counts reach 100."""
        total: Counter[str] = Counter()
        for count, step in enumerate(itertools.islice(reversed(self.steps), _MOST_RECENT_STEPS), 1):
            total.update(step.growth)
            if (
                count >= _LEAST_RECENT_STEPS
                and sum(total[name] for name in figures) >= _ENOUGH_TO_JUDGE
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

    def period(self, figure: str) -> tuple[float, bool]:
        """The usual seconds between growths of a count (0 if unknown), and whether they are steady."""
        times = self.times_of(figure)[-_MOST_RECENT_STEPS:]
        gaps = [later - earlier for earlier, later in itertools.pairwise(times)]
        if not gaps:
            return 0, False
        usual = statistics.median(gaps)
        return usual, len(gaps) >= _STEADY_STEPS and max(gaps) <= _STEADY_SPREAD * usual
