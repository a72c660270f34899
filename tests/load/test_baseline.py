"""Telling a regression from noise."""

import json
import random

import pytest

from fecd.load.baseline import compare
from tests.support.processes import refusal, run_fecd


def run_with(latencies, uncorrectable=0):
    frames = {"sent": 10_000, "unsent": 0, "lost": 0, "uncorrectable": uncorrectable}
    frames |= {"clean": 10_000 - uncorrectable, "corrected": 0, "silently_wrong": 0}
    return {
        "settings": {"warm_up": 0},
        "seconds": len(latencies),
        "frames": frames,
        "timeline": [{"answered": 100, "latency_ms": {"p50": ms, "p99": ms}} for ms in latencies],
    }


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
