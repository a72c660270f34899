"""The last hour of the totals, in bounded memory."""

from collections import Counter, defaultdict, deque
from collections.abc import Mapping
from typing import Any

from fecd.health.track import Sections, Totals

_FINE_SAMPLES = 120
_COARSE_SECONDS = 30
_COARSE_SAMPLES = 3600 // _COARSE_SECONDS
_MOST_ROWS = 64  # of each section; the rest are summed
_THE_REST = "_rest"


class History:
    """The counts of the last hour.

    Every sample of the last two minutes, and one each 30 s before that.
    """

    def __init__(self) -> None:
        self._fine: deque[dict[str, Any]] = deque(maxlen=_FINE_SAMPLES)
        self._coarse: deque[dict[str, Any]] = deque(maxlen=_COARSE_SAMPLES)
        self._kept_rows: dict[str, set[str]] = defaultdict(set)  # by section

    def add(self, sections: Sections, state: str, time: float) -> None:
        """Takes the totals and the state at a time."""
        sample = {
            "time": time,
            "state": state,
            "sections": {name: self._bounded(name, rows) for name, rows in sections.items()},
        }
        self._fine.append(sample)
        if not self._coarse or time >= self._coarse[-1]["time"] + _COARSE_SECONDS:
            self._coarse.append(sample)

    @property
    def samples(self) -> list[dict[str, Any]]:
        """Oldest first."""
        fine = list(self._fine)
        return [each for each in list(self._coarse) if each["time"] < fine[0]["time"]] + fine

    def _bounded(self, section: str, rows: Mapping[str, Totals]) -> Mapping[str, Totals]:
        """The first rows that were ever seen, which keep their places, and the sum of the rest."""
        kept = self._kept_rows[section]
        kept.intersection_update(rows)
        bounded: dict[str, Totals] = {}
        rest: Counter[str] = Counter()
        for name, totals in rows.items():
            if name in kept or len(kept) < _MOST_ROWS:
                kept.add(name)
                bounded[name] = totals
            else:
                rest.update(totals)
        return bounded | {_THE_REST: rest} if rest else bounded
