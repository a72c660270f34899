"""Error rates with confidence intervals that allow for errors coming in clusters."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.values import Estimate

CONFIDENCE = 0.95
# A run of trials is taken as independent if it spans this many times the channel's memory.
CLUSTER_MEMORIES = 20


class Tally:
    """Counts errors in units of `unit_trials` trials.

    Runs of `cluster_units` units are taken as independent.
    """

    def __init__(self, unit_trials: int, cluster_units: int) -> None:
        self._unit_trials = unit_trials
        self._cluster_units = cluster_units
        self.errors = 0
        self._units = 0
        self._open = 0  # the errors of the cluster that is not yet whole
        self._clusters_hit = 0
        self._squares = 0.0  # of the errors in each whole cluster

    def add(self, errors_by_unit: NDArray[Any]) -> None:
        """Counts the next units."""
        running = self._open + np.cumsum(errors_by_unit, dtype=np.int64)
        first_end = (-self._units - 1) % self._cluster_units
        at_cluster_ends = running[first_end :: self._cluster_units]
        closed = np.diff(at_cluster_ends, prepend=0).astype(float)
        self.errors += int(running[-1]) - self._open
        self._units += len(errors_by_unit)
        self._open = int(running[-1] - closed.sum())
        self._squares += float((closed * closed).sum())
        self._clusters_hit += int(np.count_nonzero(closed))

    @property
    def events(self) -> int:
        """The independent runs that had an error."""
        return self._clusters_hit + bool(self._open)

    def estimate(self, theory: float | None = None, uncoded: float | None = None) -> Estimate:
        """Clopper-Pearson on the effective sample size, which is Korn and Graubard's interval."""
        from scipy.special import betaincinv  # slow to import, and only simulations need it

        trials = self._units * self._unit_trials
        effect = self._design_effect(trials)
        bad = self.errors / effect
        good = (trials - self.errors) / effect
        tail = (1 - CONFIDENCE) / 2
        low = float(betaincinv(bad, good + 1, tail)) if bad else 0.0
        high = float(betaincinv(bad + 1, good, 1 - tail)) if good else 1.0
        rate = self.errors / trials if self.errors else None
        return Estimate(self.errors, trials, rate, low, high, theory, uncoded)

    def _design_effect(self, trials: int) -> float:
        """How many trials are worth one independent trial: from 1 up to a whole cluster."""
        worst = min(self._unit_trials * self._cluster_units, trials)
        rate = self.errors / trials
        clusters = trials / worst
        if clusters < 2 or rate in (0, 1):
            return worst
        variance = (self._squares + self._open**2 - self.errors**2 / clusters) / (clusters - 1)
        measured = min(max(variance / (worst * rate * (1 - rate)), 1), worst)
        # A few clusters say little about their own spread, so one imagined worst case joins them.
        return (self.events * measured + worst) / (self.events + 1)
