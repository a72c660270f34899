"""The arithmetic of a channel with a good and a bad state, which covers both losses and bit errors.

An event is a lost packet or a flipped bit. A run is events in a row, and a gap is the trials between
two runs.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fecd.channel.fitting.results import Figure, RunCount
from fecd.channel.models import GilbertElliott, Positions

Floats = NDArray[np.float64]

ENOUGH_RUNS = 30
_SURPRISE = 1e-3  # a record that its own model gives less often than this fits badly
_LEAST_EXPECTED = 5  # in a cell of the chi-squared test
_RUN_EDGES = (1, 2, 3, 4, 5, 9, 17, 33)
_GAP_EDGES = tuple(1 << power for power in range(40))


class TwoStates:
    """A chain of two hidden states, in which events such as losses happen.

    `quiet[i, j]` and `event[i, j]` are the chances of moving from state i to j, with no event or
    with one.
    """

    def __init__(self, model: GilbertElliott) -> None:
        moves = np.array([[1 - model.p_bad, model.p_bad], [model.p_good, 1 - model.p_good]])
        errors = np.array([model.error_good, model.error_bad])
        self.quiet = moves * (1 - errors)
        self.event = moves * errors
        self.steady = np.array([model.p_good, model.p_bad]) / (model.p_good + model.p_bad)

    def run_shares(self, edges: Sequence[int]) -> Floats:
        """The share of runs whose length is from each edge up to the next."""
        return _shares(self.steady @ self.quiet @ self.event, self.event, edges)

    def gap_shares(self, edges: Sequence[int]) -> Floats:
        """The share of gaps whose length is from each edge up to the next."""
        return _shares(self.steady @ self.event @ self.quiet, self.quiet, edges)

    def log_likelihood(self, waits: Positions) -> float:
        """The log-likelihood of events that each come after one of these numbers of quiet trials."""
        values, vectors = np.linalg.eig(self.quiet)
        largest = np.abs(values).max()
        powers = (values / largest) ** waits[:, None]
        steps = np.real((vectors * powers[:, None, :]) @ (np.linalg.inv(vectors) @ self.event))
        total = waits.sum() * np.log(largest)

        # Multiplies neighbours in rounds, and scales each product so that none underflows.
        while len(steps) > 1:
            pairs = len(steps) // 2
            products = steps[: 2 * pairs : 2] @ steps[1 : 2 * pairs : 2]
            scales = products.sum(axis=(1, 2))
            total += np.log(scales).sum()
            steps = np.concatenate([products / scales[:, None, None], steps[2 * pairs :]])
        return float(total + np.log((self.steady @ steps[0]).sum()))


def _shares(start: Floats, step: Floats, edges: Sequence[int]) -> Floats:
    at_least = [(start @ np.linalg.matrix_power(step, edge - 1)).sum() for edge in edges]
    shares: Floats = -np.diff([*at_least, 0]) / start.sum()
    return shares


def runs_and_gaps(events: Positions) -> tuple[Positions, Positions]:
    """The lengths of the runs and of the gaps, from the rising places of the events."""
    waits = np.diff(events) - 1
    ends = np.flatnonzero(waits)
    runs = np.diff([-1, *ends, len(events) - 1]) if len(events) else waits
    return runs, waits[ends]


def compare(
    model: GilbertElliott, events: Positions, noun: str
) -> tuple[list[RunCount], list[str]]:
    """The record's run lengths beside the model's, and warnings if it is too short or fits badly."""
    runs, gaps = runs_and_gaps(events)
    warnings = []
    if len(runs) < ENOUGH_RUNS:
        warnings.append(
            f"the record is too short to trust: it has {len(runs)} runs of {noun}, "
            f"and a fit needs about {ENOUGH_RUNS}"
        )
    if not len(gaps):
        return [], warnings

    states = TwoStates(model)
    seen, expected = _histogram(runs, _RUN_EDGES), len(runs) * states.run_shares(_RUN_EDGES)
    if _is_surprising(seen, expected):
        warnings.append(
            f"the model fits badly: the runs of {noun} have other lengths than it gives"
        )
    elif _is_surprising(_histogram(gaps, _GAP_EDGES), len(gaps) * states.gap_shares(_GAP_EDGES)):
        warnings.append(
            f"the model fits badly: the {noun} are spaced otherwise than it gives, "
            "as when a link changes over time"
        )

    rows = zip(_bin_names(_RUN_EDGES), seen.tolist(), expected.tolist(), strict=True)
    return [RunCount(*row) for row in rows if row[1] or row[2] >= 0.5], warnings


def _histogram(lengths: Positions, edges: Sequence[int]) -> Positions:
    return np.bincount(np.searchsorted(edges, lengths, side="right") - 1, minlength=len(edges))


def _bin_names(edges: Sequence[int]) -> list[str]:
    names = [
        str(low) if high == low + 1 else f"{low}-{high - 1}"
        for low, high in itertools.pairwise(edges)
    ]
    return [*names, f"{edges[-1]}+"]


def _is_surprising(seen: Positions, expected: Floats) -> bool:
    """By a chi-squared test over the common lengths, and a Poisson test of the rare long ones."""
    from scipy.special import chdtrc, pdtrc  # slow to import

    for start in range(1, len(seen)):
        beyond = seen[start:].sum()
        if beyond and pdtrc(beyond - 1, max(expected[start:].sum(), 0)) < _SURPRISE / len(seen):
            return True

    common = expected >= _LEAST_EXPECTED
    statistic = ((seen[common] - expected[common]) ** 2 / expected[common]).sum()
    return bool(common.sum() > 1 and chdtrc(common.sum() - 1, statistic) < _SURPRISE)


def share_figure(events: float, trials: float, design_effect: float = 1) -> Figure:
    """Clopper and Pearson's interval. `design_effect` trials are worth one that is independent."""
    from scipy.special import betaincinv

    bad = events / design_effect
    good = (trials - events) / design_effect
    low = float(betaincinv(bad, good + 1, 0.025)) if bad else 0.0
    high = float(betaincinv(bad + 1, good, 0.975)) if good else 1.0
    return Figure(events / trials, low, high)
