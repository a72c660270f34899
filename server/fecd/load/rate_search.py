"""Searches for the highest rate that meets the thresholds.

A first run with no rate shows the most that can be had. The search then halves the range below that.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from fecd.load.plan import LoadPlan
from fecd.load.scoreboard import Scoreboard
from fecd.load.thresholds import Thresholds

STEPS = 7
_HEADROOM = 1.25  # a fixed rate batches differently, and may do a little better
_KEEPS_UP = 0.9  # the share of the offered rate that must be answered


class Trial(NamedTuple):
    """One run at a fixed `rate`. It passed if it `missed` nothing."""

    rate: float
    board: Scoreboard
    missed: list[str]


def find_rate(
    plan: LoadPlan,
    thresholds: Thresholds,
    run: Callable[[LoadPlan], Scoreboard],
    *,
    judge: Callable[[Scoreboard], list[str]] | None = None,
) -> list[Trial]:
    """The trials, by rising rate. `run` carries out a plan, as `run_in_processes` does.

    `judge` says what a trial missed, in place of the thresholds.
    """
    judge = judge or replace(thresholds, min_rate=None).missed
    unlimited = run(replace(plan, rate=None))
    most = unlimited.figures()["achieved_rate"]
    if unlimited.first_error and not most:
        raise unlimited.first_error

    trials = []
    passed = 0.0
    failed = _HEADROOM * max(most, 1)
    for _ in range(STEPS):
        rate = float(f"{(passed + failed) / 2:.3g}")
        board = run(replace(plan, rate=rate))
        missed = judge(board)
        if board.figures()["achieved_rate"] < _KEEPS_UP * rate:
            missed.append("it did not keep up")
        trials.append(Trial(rate, board, missed))
        if missed:
            failed = rate
        else:
            passed = rate
    return sorted(trials, key=lambda trial: trial.rate)
