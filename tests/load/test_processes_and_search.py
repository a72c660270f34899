"""Several processes, and the search for a rate."""

import json

import pytest
from click.testing import CliRunner

from fecd.cli.commands.load import load
from fecd.load import LoadPlan, Scoreboard, Thresholds
from fecd.load.rate_search import find_rate
from fecd.values import DecodeResult
from tests.support.processes import refusal, run_fecd


def test_several_processes_send_the_same_frames_as_one(server):
    flags = [
        "--server",
        server,
        "--count",
        600,
        "--concurrency",
        3,
        "--model",
        "bsc(0.01)",
        "--seed",
        1,
        "--json",
    ]
    one, two = (json.loads(run_fecd("load", *flags, "--processes", count).out) for count in (1, 2))
    assert one["frames"] == two["frames"] and one["frames"]["uncorrectable"] > 0
    assert "unknown code" in refusal(
        "load", "--server", server, "--code", "nothing", "--processes", 2
    )


def board_of(latencies_ms, rate=None, busy=0.0):
    board = Scoreboard(None, rate)
    for ms in latencies_ms:
        board.add(b"", DecodeResult(outcome="clean"), ms / 1000, padded=False)
    board.sent, board.seconds, board.tester_busy = len(latencies_ms), 1, busy
    return board


def test_merged_percentiles_are_those_of_all_the_frames():
    board = board_of([1] * 980, busy=0.2)
    assert not board.report()["tester_was_the_limit"]
    board.merge(board_of([50] * 20, busy=0.95))
    report = board.report()
    assert [report["latency_ms"][name] for name in ("p50", "p90", "p99")] == pytest.approx(
        [1, 1, 50], rel=0.02
    )
    assert (report["frames"]["sent"], report["tester_was_the_limit"]) == (1000, True)


@pytest.mark.parametrize(("limit_ms", "expected"), [(4, 750), (None, 1111), (0.5, None)])
def test_the_search_finds_where_a_known_queue_passes_its_limit(limit_ms, expected):
    def queue_that_serves_1000(plan):
        answered = int(min(plan.rate or 1000, 1000))
        return board_of([1000 / max(1000 - answered, 1)] * answered, plan.rate)

    trials = find_rate(
        LoadPlan(duration=1), Thresholds(max_p99_ms=limit_ms), queue_that_serves_1000
    )
    best = max((trial.rate for trial in trials if not trial.missed), default=None)
    assert best == (expected and pytest.approx(expected, rel=0.02))


@pytest.mark.parametrize("where", ["the run with no limit", "a warm-up"])
def test_a_wrong_frame_anywhere_in_a_search_fails_it(server, monkeypatch, where):
    def run(plan, *_):
        board = board_of([1] * int(plan.rate or 1000), plan.rate)
        if where == "a warm-up":
            board.wrong_in_warm_up = int((plan.rate or 0) > 1000)
        elif not plan.rate:
            board.add(b"other", DecodeResult(outcome="clean"), 0.001, padded=False)
        return board

    monkeypatch.setattr("fecd.cli.load_runs.run_in_processes", run)
    done = CliRunner().invoke(load, ["--server", server, "--find-rate"])
    assert str(done.exception) == "frames were silently wrong"


def test_the_command_prints_the_curve_and_fails_if_no_rate_will_do(server):
    done = run_fecd(
        "load", "--server", server, "--find-rate", "--duration", 0.1, "--max-p99-ms", 1e-6, status=1
    )
    assert done.out.count("is above") == 7 and "no rate met the thresholds" in done.err
