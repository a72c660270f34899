"""Telling a regression from noise."""

import json
import random

import pytest

from fecd.coding import CodingError
from fecd.load import LoadPlan, LoadTest, Thresholds
from fecd.load.baseline import compare
from tests.support.processes import ROOT, refusal, run_fecd


def run_with(latencies, uncorrectable=0):
    frames = {"sent": 10_000, "unsent": 0, "lost": 0, "uncorrectable": uncorrectable}
    frames |= {"clean": 10_000 - uncorrectable, "corrected": 0, "silently_wrong": 0}
    return {
        "settings": {"warm_up": 0},
        "seconds": len(latencies),
        "frames": frames,
        "timeline": list(map(second_with, latencies)),
    }


def second_with(ms):
    """With None, every call failed."""
    counts = {"answered": 100 if ms else 0, "failed": 0 if ms else 100, "lost": 0}
    return counts | {"latency_ms": {"p50": ms, "p99": ms}}


def verdict(baseline, result, measure="p99 ms"):
    return {each.measure: each.verdict for each in compare(baseline, result, 0.2)}[measure]


@pytest.mark.parametrize(
    ("worse", "seconds", "expected"),
    [
        # A fair coin gives 16 or more of 20 with the chance 0.0059, and 15 or more with 0.0207.
        (16, 20, "regressed"),
        (15, 20, "too noisy"),
        (10, 20, "same"),
        (7, 7, "regressed"),
        (6, 6, "too short"),
    ],
)
def test_it_has_regressed_when_a_coin_would_seldom_do_as_badly(worse, seconds, expected):
    slower = run_with([13] * worse + [11] * (seconds - worse))
    assert verdict(run_with([10] * seconds), slower) == expected


@pytest.mark.parametrize(
    ("slow", "seconds", "ms", "expected"),
    [
        (19, 30, 120, "regressed"),  # which the sign test alone would pass
        (8, 30, 120, "regressed"),
        (7, 30, 120, "same"),
        (3, 5, 120, "regressed"),
        (2, 8, 2000, "same"),
        (10, 30, 11, "same"),
    ],
)
def test_a_large_change_in_a_quarter_of_the_seconds_has_regressed(slow, seconds, ms, expected):
    slower = run_with([2] * (seconds - slow) + [ms] * slow)
    assert verdict(run_with([2] * seconds), slower) == expected


def test_a_change_is_large_only_beyond_the_baselines_own_spread():
    jumpy = [10, 100] * 10
    assert verdict(run_with(jumpy), run_with(jumpy[::-1])) == "same"
    two_stages = [10] * 10 + [100] * 10
    assert verdict(run_with(two_stages), run_with([100] * 20)) == "regressed"


@pytest.mark.parametrize(("overrun", "expected"), [(1, "same"), (4, "regressed")])
def test_a_server_that_stalls_at_the_end_is_judged_until_it_answers(overrun, expected):
    stalled = run_with([3] * 7 + [1000 * overrun] + [None] * overrun)
    assert verdict(run_with([3] * 8), stalled) == expected


def test_a_run_that_only_lasts_longer_is_compared_while_both_last():
    _, p50, *_ = compare(run_with([3] * 8), run_with([3] * 12), 0.2)
    assert (p50.verdict, p50.seconds) == ("same", 8)


def test_a_server_that_stops_has_regressed_though_it_was_faster_until_then():
    rate, p50, *_ = compare(run_with([3] * 9), run_with([2] * 4 + [None] * 5), 0.2)
    assert rate == ("frames a second", 100, 0, "regressed", 9, 5)
    assert p50 == ("p50 ms", 3, None, "regressed", 9, 5)


def test_seconds_that_the_model_emptied_are_not_held_against_the_server():
    result = run_with([3] * 12 + [None] * 8)
    for second in result["timeline"][12:]:
        second.update(failed=0, lost=100)
    assert {each.verdict for each in compare(run_with([3] * 20), result, 0.2)} == {"same"}


def test_a_long_run_with_few_answers_is_not_called_short():
    sparse = run_with([3] * 3 + [None] * 7)
    assert verdict(sparse, sparse) == "too few answers"


def test_a_baseline_may_have_missed_a_threshold_but_may_have_no_failed_call(server):
    plan = LoadPlan(count=10)
    too_slow = LoadTest(plan, Thresholds(max_p99_ms=1e-9)).run({"address": server})
    result = LoadTest(plan, baseline=too_slow).run({"address": server})
    assert result["ok"] and any("itself missed" in each for each in result["warnings"])
    with pytest.raises(CodingError, match=r"calls failed \(UnavailableError\)"):
        LoadTest(plan, baseline=too_slow | {"errors": {"UnavailableError": 8}})


def test_wild_noise_alone_fails_fewer_than_one_run_in_a_hundred():
    rng = random.Random(1)

    def noisy():
        return run_with([rng.lognormvariate(3, 1) for _ in range(30)])

    assert sum(verdict(noisy(), noisy()) == "regressed" for _ in range(500)) < 5


@pytest.mark.parametrize(
    ("count", "expected"), [(115, "same"), (140, "too noisy"), (200, "regressed")]
)
def test_a_share_must_pass_the_margin_by_three_standard_errors(count, expected):
    assert verdict(run_with([1], 100), run_with([1], count), "share uncorrectable") == expected


def test_a_short_run_says_so_and_another_test_is_refused(server, tmp_path):
    flags = ["load", "--server", server, "--count", 10]
    baseline = tmp_path / "baseline.json"
    baseline.write_text(run_fecd(*flags, "--json").out, "utf-16")  # as PowerShell's > does
    flags += ["--baseline", baseline]
    assert "too short to judge" in run_fecd(*flags).err
    assert "another test: its frame_sizes" in refusal(*flags, "--frame-size", 10)

    baseline.write_text(json.dumps({"frames": 1}))
    assert "must be the JSON of" in refusal(*flags)


def test_a_stored_result_still_serves_as_a_baseline():
    stored = json.loads((ROOT / "tests/golden/load-result-1.json").read_text())
    LoadTest(LoadPlan(model="bsc(0.001)", rate=50, duration=8), baseline=stored)
    assert {each.verdict for each in compare(stored, stored, 0.2)} == {"same"}
    with pytest.raises(CodingError, match="its rate is 50"):
        LoadTest(LoadPlan(model="bsc(0.001)", rate=60, duration=8), baseline=stored)
