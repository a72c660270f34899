"""The recent past of one row of the counts, such as one link."""

import itertools
import math
import statistics
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

Totals = Mapping[str, int]
Sections = Mapping[str, Mapping[str, Totals]]  # by section, and then by row

_KEPT_STEPS = 60
_LEAST_RECENT_STEPS = 3
_MOST_RECENT_STEPS = 20
_ENOUGH_TO_JUDGE = 100
_LEAST_GAPS = 3  # to tell how often something happens
_MOSTLY = 0.5


class Step(NamedTuple):
    """How much the totals had grown at one check."""

    time: float
    growth: Counter[str]


@dataclass
class Outage:
    """A tunnel's latest cut: when it was last seen, and until when lost packets are put down to it."""

    seen_at: float = -math.inf
    counts_until: float = -math.inf


class Track:
    """One row's totals over time.

    It keeps only the checks at which something had grown, so a slow link keeps as many as a quick
    one.
    """

    def __init__(self) -> None:
        self.totals: Totals = {}
        self.outage = Outage()
        self._steps: deque[Step] = deque(maxlen=_KEPT_STEPS)
        self._silences: dict[float, float] = {}  # those judged too long: each start, and its end
        # When each count grew. These outlast the steps, which other counts may push out.
        self._times: dict[str, deque[float]] = defaultdict(
            partial(deque, maxlen=_MOST_RECENT_STEPS)
        )

    def note(self, totals: Totals, now: float) -> None:
        """Takes the totals as they are now."""
        growth = Counter(totals) - Counter(self.totals) if totals != self.totals else None
        self.totals = totals
        if growth:
            self._steps.append(Step(now, growth))
            for figure in growth:
                self._times[figure].append(now)

    def rename_growth(self, figure: str, new_name: str, now: float) -> None:
        """Files what a count grew by at this check under another name."""
        if self._steps and self._steps[-1].time == now and figure in self._steps[-1].growth:
            growth = self._steps[-1].growth
            growth[new_name] = growth.pop(figure)

    def note_overdue(self, figure: str, now: float) -> None:
        """Marks the time since this count last grew as too long, so that it is not learnt as usual."""
        self._silences[self.last_time(figure)] = now
        if len(self._silences) > _MOST_RECENT_STEPS:
            del self._silences[min(self._silences)]

    def last_time(self, *figures: str) -> float:
        """When one of these counts last grew, or with none named, any count. Minus infinity for never."""
        times = [self._times[figure] for figure in figures or list(self._times)]
        return max((each[-1] for each in times if each), default=-math.inf)

    def since(self, time: float) -> Counter[str]:
        """The growth after this time."""
        total: Counter[str] = Counter()
        for step in reversed(self._steps):
            if step.time <= time:
                break
            total.update(step.growth)
        return total

    def latest_sums(self, *figures: str) -> Iterator[Counter[str]]:
        """The growth over the last step in which these counts grew, then the last two, and so on.

        It ends after three steps, or after more if it takes more for the counts to reach 100.
        """
        steps = (step for step in reversed(self._steps) if any(map(step.growth.get, figures)))
        total: Counter[str] = Counter()
        for count, step in enumerate(itertools.islice(steps, _MOST_RECENT_STEPS), 1):
            total = total + step.growth
            yield total
            if (
                count >= _LEAST_RECENT_STEPS
                and sum(map(total.__getitem__, figures)) >= _ENOUGH_TO_JUDGE
            ):
                return

    def recent(self, *figures: str) -> Counter[str]:
        """The last of `latest_sums`."""
        return [Counter[str](), *self.latest_sums(*figures)][-1]

    def usual_gap(self, figure: str) -> float:
        """The median time between growths of a count, or 0 if it has grown too few times."""
        return statistics.median(self._gaps(figure) or [0])

    def longest_gap(self, figure: str) -> float:
        """The longest of those times lately that was no outage, or 0 if there are too few."""
        gaps = zip(self._times[figure], self._gaps(figure), strict=False)
        usual = [gap for start, gap in gaps if start not in self._silences]
        return max([*usual, self._habitual_silence(figure)])

    def _habitual_silence(self, figure: str) -> float:
        """The shortest of the last three outages, if they fill most of their time, or else 0.

        Such a link has slowed down, or sends in bursts.
        """
        times = self._times[figure]
        ended = [(start, end) for start, end in self._silences.items() if start < times[-1]]
        latest = ended[-_LEAST_GAPS:]
        if len(latest) < _LEAST_GAPS or latest[-1][0] < times[0]:
            return 0
        lengths = [end - start for start, end in latest]
        span = latest[-1][1] - latest[0][0]
        return min(lengths) if sum(lengths) > _MOSTLY * span else 0

    def _gaps(self, figure: str) -> list[float]:
        gaps = [later - earlier for earlier, later in itertools.pairwise(self._times[figure])]
        return gaps if len(gaps) >= _LEAST_GAPS else []
