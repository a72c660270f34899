"""Compares a run with an earlier one of the same test, and tells a regression from noise.

1. Pair each whole second after the warm-up with the same second of the baseline. Both had the same load.
   If the run outlasts the baseline, each further second with no answer pairs with the baseline's last.
2. For the rate and each latency, count the pairs that are worse by more than the margin.
3. It has regressed if so many are that a fair coin would do the same less than once in 100 times.
   That is the sign test, which assumes nothing of how the seconds are spread.
4. That test ignores the size of a change. So it has also regressed if a quarter of the pairs are far
   worse: several times so, and well past the baseline's own spread from second to second.

The shares of frames lost and beyond repair are counts, and are compared by their standard error.
"""

import itertools
import json
import math
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

from fecd.coding import CodingError
from fecd.load.plan import LEFT_TO_PARTS
from fecd.load.thresholds import share_lost, share_uncorrectable

Result = dict[str, Any]

LEAST_SECONDS = 7  # the fewest for which the sign test can reach its odds
_ODDS = 0.01
_LEAST_RISE_MS = 1  # a timer is no finer than this
_STANDARD_ERRORS = 3
# A second is far worse only by these ratios or more, which a busy machine seldom causes.
_FAR_SLOWER = 5
_FAR_FEWER = 2
_LEAST_FAR_CHANGE = 10  # in ms, or in frames
_FAR_SHARE = 0.25  # of the seconds
_LEAST_FAR_SECONDS = 3  # one stall may touch two
_DEVIATIONS_IN_A_MEDIAN = 0.6745  # the median size of normal noise
# The settings that make it the same test. The seed, the server and the thresholds may differ.
_SAME_TEST = (
    *("parts", *LEFT_TO_PARTS),
    *("rate", "stages", "duration", "count", "warm_up", "concurrency", "in_flight"),
)


class Comparison(NamedTuple):
    """One measure in both runs. `verdict` is same, regressed, too noisy, too short or too few answers.

    A measure over time was compared in so many `seconds`. If it is regressed or too noisy, its
    figures are the medians of the `worse_seconds`, and `now` is None if those had no answer.
    """

    measure: str
    baseline: float | None
    now: float | None
    verdict: str
    seconds: int = 0
    worse_seconds: int = 0


class _Pair(NamedTuple):
    """One second's figure in both runs. A latency is infinite if the server gave no answer."""

    old: float
    new: float


def check_baseline(baseline: Any, settings: dict[str, Any]) -> None:
    """Raises CodingError unless it is the result of a whole run with these settings, and no failed call."""
    try:
        theirs = _identity(baseline["settings"])
        if baseline.get("error"):
            raise CodingError(f"the baseline is of a run that did not finish: {baseline['error']}")
        if baseline["errors"]:
            raise CodingError(
                f"the baseline is of a run in which calls failed ({', '.join(baseline['errors']):.200}), "
                f"so it does not show the server's speed: save another"
            )
        compare(baseline, baseline, 0)
    except CodingError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, ArithmeticError):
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
    unused = dict.fromkeys(LEFT_TO_PARTS) if parts else {}
    settings |= unused | {"parts": parts}
    return {name: settings[name] for name in _SAME_TEST}


def compare(baseline: Result, result: Result, margin: float) -> list[Comparison]:
    """Each measure of the two runs, and whether it is worse by more than this share."""
    rows = _paired_seconds(baseline, result)
    return [
        _compare_rate(rows, margin),
        _compare_latency("p50", rows, margin),
        _compare_latency("p99", rows, margin),
        _compare_share("share lost", share_lost, baseline, result, margin),
        _compare_share("share uncorrectable", share_uncorrectable, baseline, result, margin),
    ]


def _paired_seconds(baseline: Result, result: Result) -> list[tuple[Result, Result]]:
    """Each whole second of the run, after the baseline's second that it is compared with."""
    old = _whole_seconds(baseline)
    new = _whole_seconds(result)
    if not old:
        return []
    pairs = list(zip(old, new, strict=False))
    # A server that stalls at the end of a run does so mostly after the baseline's last second.
    for second in new[len(old) :]:
        is_stalled = not second["answered"] and not second["lost"]
        if is_stalled:
            pairs.append((old[-1], second))
    return pairs


def _compare_rate(rows: list[tuple[Result, Result]], margin: float) -> Comparison:
    known = [(old, new) for old, new in rows if old["answered"]]
    pairs = [_Pair(old["answered"], new["answered"]) for old, new in known]
    worse = [pair for pair in pairs if not pair.new or pair.new < pair.old * (1 - margin)]
    ratio = max(_FAR_FEWER, _noise_ratio(pairs))
    far_worse = []
    for pair, (_, new) in zip(pairs, known, strict=True):
        handled = pair.new + new["lost"]  # what the model drops is not the server's doing
        if handled < min(pair.old / ratio, pair.old * (1 - margin), pair.old - _LEAST_FAR_CHANGE):
            far_worse.append(pair)
    return _over_time("frames a second", len(rows), pairs, worse, far_worse)


def _compare_latency(name: str, rows: list[tuple[Result, Result]], margin: float) -> Comparison:
    pairs = []
    for old, new in rows:
        before, now = old["latency_ms"][name], new["latency_ms"][name]
        model_dropped_all = not now and new["lost"] and not new["failed"]
        if before and not model_dropped_all:
            pairs.append(_Pair(before, now or math.inf))

    def slower(ratio: float, rise: float) -> list[_Pair]:
        return [pair for pair in pairs if pair.new > max(pair.old * ratio, pair.old + rise)]

    worse = slower(1 + margin, _LEAST_RISE_MS)
    far_worse = slower(max(1 + margin, _FAR_SLOWER, _noise_ratio(pairs)), _LEAST_FAR_CHANGE)
    return _over_time(f"{name} ms", len(rows), pairs, worse, far_worse)


def _noise_ratio(pairs: list[_Pair]) -> float:
    """The ratio between two seconds that the baseline's own noise seldom passes.

    It comes from the median step between neighbours, which a ramp or a change of stage hardly moves.
    """
    steps = [abs(math.log(later.old / earlier.old)) for earlier, later in itertools.pairwise(pairs)]
    deviation = statistics.median(steps or [0]) / _DEVIATIONS_IN_A_MEDIAN
    return math.exp(_STANDARD_ERRORS * deviation)


def _over_time(
    measure: str, seconds: int, pairs: list[_Pair], worse: list[_Pair], far_worse: list[_Pair]
) -> Comparison:
    """The verdict on a measure that is known in `pairs`, of the runs' whole `seconds`."""
    shown: list[_Pair] = []
    if len(far_worse) >= max(_LEAST_FAR_SECONDS, _FAR_SHARE * len(pairs)):
        verdict = "regressed"
        shown = far_worse
    elif len(pairs) < LEAST_SECONDS:
        verdict = "too short" if seconds < LEAST_SECONDS else "too few answers"
    else:
        verdict = _sign_test(len(worse), len(pairs))
        shown = [] if verdict == "same" else worse
    before = _median([pair.old for pair in shown or pairs])
    now = _median([pair.new for pair in shown or pairs])
    return Comparison(measure, before, now, verdict, len(pairs), len(shown))


def _whole_seconds(result: Result) -> list[Result]:
    warm_up = result["settings"]["warm_up"]
    # A run at a rate ends with its last answer, which may be a moment before its last second does.
    end = math.floor(warm_up + result["seconds"] + 0.1)
    return list(result["timeline"][math.ceil(warm_up) : end])


def _median(values: list[float]) -> float | None:
    median = statistics.median(values or [math.inf])
    return median if math.isfinite(median) else None


def _sign_test(worse: int, pairs: int) -> str:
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
