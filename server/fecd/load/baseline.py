"""Compares a run with an earlier one of the same test, and tells a regression from noise.

1. Pair each whole second after the warm-up with the same second of the baseline. Both had the same load.
2. For the rate and each latency, count the pairs that are worse by more than the margin.
3. It has regressed if so many are that a fair coin would do the same less than once in 100 times.
   That is the sign test, which assumes nothing of how the seconds are spread.

The shares of frames lost and beyond repair are counts, and are compared by their standard error.
"""

import json
import math
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

from fecd.coding import CodingError
from fecd.load.thresholds import share_lost, share_uncorrectable

Result = dict[str, Any]

LEAST_SECONDS = 7  # the fewest for which the sign test can reach its odds
_ODDS = 0.01
_LEAST_RISE_MS = 1  # a timer is no finer than this
_STANDARD_ERRORS = 3
# The settings that make it the same test. The seed, the server and the thresholds may differ.
_SAME_TEST = (
    *("codes", "frame_sizes", "model", "schedule", "loop", "unary", "raw", "interleave", "parts"),
    *("rate", "stages", "duration", "count", "warm_up", "concurrency", "in_flight"),
)


class Comparison(NamedTuple):
    """One measure in both runs. `verdict` is same, regressed, too noisy or too short."""

    measure: str
    baseline: float | None
    now: float | None
    verdict: str


def check_baseline(baseline: Any, settings: dict[str, Any]) -> None:
    """Raises CodingError unless it is the result of a whole run with these settings."""
    try:
        theirs = _identity(baseline["settings"])
        if baseline.get("error"):
            raise CodingError(f"the baseline is of a run that did not finish: {baseline['error']}")
        compare(baseline, baseline, 0)
    except (LookupError, TypeError, AttributeError):
        raise CodingError(
            "the baseline must be the JSON of `fecd load --json`, from 1.4.0 or later, with no --find-rate"
        ) from None
    ours = _identity(settings)
    for name in _SAME_TEST:
        if ours[name] != theirs[name]:
            raise CodingError(
                f"the baseline is of another test: its {name} is {json.dumps(theirs[name]):.200}, "
                f"and this one's is {json.dumps(ours[name]):.200}"
            )


def _identity(settings: dict[str, Any]) -> dict[str, Any]:
    settings = json.loads(json.dumps(settings))  # so that a tuple equals the list in a file
    parts = [{**part, "thresholds": None} for part in settings["parts"]]
    return {name: settings[name] for name in _SAME_TEST} | {"parts": parts}


def compare(baseline: Result, result: Result, margin: float) -> list[Comparison]:
    """Each measure of the two runs, and whether it is worse by more than this share."""
    pairs = list(zip(_whole_seconds(baseline), _whole_seconds(result), strict=False))

    def over_time(
        measure: str, read: Callable[[Result], Any], is_worse: Callable[..., bool]
    ) -> Comparison:
        known = [(read(old), read(new)) for old, new in pairs if read(old)]
        # A second with no answer at all is the worst that there is.
        worse = sum(not new or is_worse(old, new) for old, new in known)
        before = _median([old for old, _ in known])
        now = _median([new for _, new in known if new is not None])
        return Comparison(measure, before, now, _sign_test(worse, len(known)))

    def is_slower(old: float, new: float) -> bool:
        return new > max(old * (1 + margin), old + _LEAST_RISE_MS)

    def is_fewer(old: float, new: float) -> bool:
        return new < old * (1 - margin)

    return [
        over_time("frames a second", lambda row: row["answered"], is_fewer),
        over_time("p50 ms", lambda row: row["latency_ms"]["p50"], is_slower),
        over_time("p99 ms", lambda row: row["latency_ms"]["p99"], is_slower),
        _compare_share("share lost", share_lost, baseline, result, margin),
        _compare_share("share uncorrectable", share_uncorrectable, baseline, result, margin),
    ]


def _whole_seconds(result: Result) -> list[Result]:
    warm_up = result["settings"]["warm_up"]
    # A run at a rate ends with its last answer, which may be a moment before its last second does.
    end = math.floor(warm_up + result["seconds"] + 0.1)
    return list(result["timeline"][math.ceil(warm_up) : end])


def _median(values: list[float]) -> float | None:
    return statistics.median(values) if values else None


def _sign_test(worse: int, pairs: int) -> str:
    if pairs < LEAST_SECONDS:
        return "too short"
    if 2 * worse <= pairs:
        return "same"
    from scipy.special import bdtrc  # slow to import, and most runs have no baseline

    return "regressed" if bdtrc(worse - 1, pairs, 0.5) < _ODDS else "too noisy"


def _compare_share(
    measure: str, share_of: Callable[[Any], float], baseline: Result, result: Result, margin: float
) -> Comparison:
    old, new = share_of(baseline["frames"]), share_of(result["frames"])
    old_count, new_count = (max(each["frames"]["sent"], 1) for each in (baseline, result))
    error = math.sqrt(old * (1 - old) / old_count + new * (1 - new) / new_count)
    excess = new - old * (1 + margin)
    verdict = "regressed" if excess > _STANDARD_ERRORS * error else "too noisy"
    return Comparison(measure, old, new, verdict if excess > 0 else "same")
