"""Carries out `fecd load`: one run or a search, with its progress, and with a result however it ends."""

import contextlib
import logging
import signal
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fecd.cli.connecting import reachable_server
from fecd.cli.display import progress_bar
from fecd.cli.load_report import print_curve, print_result, tell_if_tester_was_the_limit
from fecd.cli.options import shared
from fecd.hosting.system import STOP_SIGNALS
from fecd.load import (
    STEPS,
    WHOLE,
    LoadPlan,
    LoadTest,
    Progress,
    Scoreboard,
    figure,
    find_rate,
    run_in_processes,
    run_watched,
)

Result = dict[str, Any]


def run_once(test: LoadTest, processes: int, result: Result) -> None:
    """Fills in `result`. After Ctrl-C it has the figures so far, and raises KeyboardInterrupt."""
    with (
        reachable_server() as arguments,
        progress_bar("loading", 1) as advance,
        _noting_signals() as signals,
    ):

        def watch(progress: Progress) -> bool:
            advance(progress.share, _describe(test.plan, progress))
            return bool(signals)

        board = run_watched(test.plan, arguments, processes, watch)
    result.update(test.judge(board))
    if board.first_error and result["latency_ms"]["p99"] is None and not signals:
        raise board.first_error

    if not shared("json"):
        print_result(result)
        for warning in result["warnings"]:
            logging.warning(warning)
    tell_if_tester_was_the_limit(result)
    if signals:
        raise KeyboardInterrupt(signals[0])


def search(test: LoadTest, processes: int, result: Result) -> None:
    """Fills in `result` with the highest rate that meets the thresholds, and with each run."""
    boards: list[Scoreboard] = []  # of the trials, and of the run with no limit before them
    at_any_rate = replace(test, thresholds=replace(test.thresholds, min_rate=None))

    def missed_in(board: Scoreboard) -> list[str]:
        return list(at_any_rate.judge(board)["missed"])

    with reachable_server() as arguments, progress_bar("searching", 1 + STEPS) as advance:

        def run(each: LoadPlan) -> Scoreboard:
            board = run_in_processes(
                each, arguments, processes, lambda share: advance(len(boards) + share)
            )
            boards.append(board)
            return board

        trials = find_rate(test.plan, test.thresholds, run, judge=missed_in)

    curve = [{**trial.board.figures(), "missed": trial.missed} for trial in trials]
    best = max((trial.rate for trial in trials if not trial.missed), default=None)
    has_wrong_frames = any(board.wrong_frames for board in boards)
    failures = {"payloads": "frames were silently wrong" if has_wrong_frames else "", "rate": ""}
    if best is None:
        failures["rate"] = f"no rate met the thresholds: {'; '.join(trials[0].missed)}"
    elif best < (test.thresholds.min_rate or 0):
        failures["rate"] = f"the rate {best:.0f} is below {test.thresholds.min_rate}"
    missed = list(filter(None, failures.values()))
    checks = [
        {"of": WHOLE, "name": name, "failure": failure, "counts": True}
        for name, failure in failures.items()
    ]
    result.update(ok=not missed, rate=best, curve=curve, checks=checks, missed=missed)

    if not shared("json"):
        print_curve(curve, best)
    tell_if_tester_was_the_limit(next((each for each in curve if each["missed"]), curve[-1]))


def _describe(plan: LoadPlan, progress: Progress) -> str:
    stage = f"stage {progress.stage + 1} of {len(plan.stages)}, " if plan.stages else ""
    return f"{stage}{progress.rate:,.0f} frames/s, p99 {figure(progress.p99_ms)} ms"


@contextlib.contextmanager
def _noting_signals() -> Iterator[list[int]]:
    """Lists the first signal that would end the command, so that the run can stop in good order."""
    signals: list[int] = []

    def note(number: int, _: object) -> None:
        if signals:
            raise KeyboardInterrupt(number)
        signals.append(number)

    caught = [each for each in STOP_SIGNALS if callable(signal.getsignal(each))]
    handlers = {number: signal.signal(number, note) for number in caught}
    try:
        yield signals
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
