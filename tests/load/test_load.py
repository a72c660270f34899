import json
import signal
import subprocess

import pytest

from fecd.server import embedded
from tests.support.processes import FECD, run_fecd, scrape, serving, started, until

OUTCOMES = "clean", "corrected", "uncorrectable", "lost", "silently_wrong"


def load(server, *arguments, status=0):
    report = json.loads(
        run_fecd("load", "--server", server, "--json", "--seed", 1, *arguments, status=status).out
    )
    assert sum(report["frames"][outcome] for outcome in OUTCOMES) == report["frames"]["sent"]
    return report


@pytest.mark.parametrize(
    "how", [[], ["--unary"], ["--rate", 2000]], ids=["streams", "unary", "fixed rate"]
)
@pytest.mark.sampled(1)
def test_the_report_agrees_with_the_servers_counters(how):
    mix = (
        "--code",
        "golay-24-12",
        "--code",
        "hamming-7-4",
        "--frame-size",
        0,
        "--frame-size",
        200,
        "--count",
        301,
    )
    with embedded(metrics="127.0.0.1:0") as server:
        report = load(
            server, *mix, *how, "--model", "bsc(0.004) + loss(0.1) + duplicate(0.1) + reorder(0.1)"
        )
        total = scrape(server.metrics)
    frames, latencies = report["frames"], list(report["latency_ms"].values())
    decoded = [
        total("fecd_frames_decoded_total", outcome=name) for name in (*OUTCOMES[:3], "miscorrected")
    ]
    assert [frames[name] for name in OUTCOMES[:3]] == [*decoded[:2], sum(decoded[2:])]
    assert (frames["sent"], total("fecd_frames_encoded_total"), frames["silently_wrong"]) == (
        301,
        301,
        0,
    )
    assert min(frames[name] for name in OUTCOMES[:4]) > 0
    assert latencies == sorted(latencies)


@pytest.mark.parametrize("model", ["bec(0.02)", "awgn(ebn0=7, soft=true)"])
def test_erasures_and_ratios_reach_the_decoder(server, model):
    assert (
        load(server, "--model", model, "--count", 20, "--frame-size", 200)["frames"]["corrected"]
        == 20
    )


def test_silently_wrong_frames_always_fail_the_run(server):
    report = load(
        server, "--raw", "--code", "hamming-7-4", "--model", "exact(2, 7)", "--count", 10, status=1
    )
    assert report["frames"]["silently_wrong"] == 10


@pytest.mark.parametrize(
    "threshold",
    [
        ("--min-rate", 1e12),
        ("--max-p99-ms", 1e-9),
        ("--max-lost", 0.01),
        ("--max-uncorrectable", 0.01),
    ],
)
def test_a_missed_threshold_exits_1(server, threshold):
    assert (
        len(
            load(server, "--count", 50, "--model", "bsc(0.02) + loss(0.3)", *threshold, status=1)[
                "missed"
            ]
        )
        == 1
    )


def test_latency_runs_from_when_a_frame_was_due(server):
    """All 20 are due at once, and each waits for the 50 ms of those before it.

    A slow machine only adds to that.
    """
    report = load(
        server,
        "--unary",
        "--concurrency",
        1,
        "--in-flight",
        1,
        "--rate",
        1e9,
        "--count",
        20,
        "--model",
        "delay(50)",
    )
    assert report["latency_ms"]["max"] >= 20 * 50 - 1
    assert report["service_ms"]["p50"] < report["latency_ms"]["p50"]


def test_a_timed_run_stops_and_accounts_for_what_it_could_not_send(server):
    frames = load(server, "--rate", 1e8, "--duration", 0.2)["frames"]
    assert frames["sent"] + frames["unsent"] == 2e7
    assert frames["unsent"] > 0


@pytest.mark.slow
def test_a_server_that_hangs_ends_the_run_with_its_frames_lost():
    with serving() as server:
        command = [
            *FECD,
            "load",
            "--server",
            server.address,
            "--count",
            10**9,
            "--timeout",
            3,
            "--json",
        ]
        with started(command, stdout=subprocess.PIPE) as run:
            until(lambda: scrape(server.metrics)("fecd_frames_decoded_total") > 1000)
            server.send_signal(signal.SIGSTOP)
            report = json.load(run.stdout)
            assert (run.wait(60), report["frames"]["lost"] > 0) == (1, True)
            assert "no answer in 3 s" in run.log()


@pytest.mark.parametrize("how", [[], ["--unary"]], ids=["streams", "unary"])
def test_each_connection_plays_the_schedule(server, tmp_path, how):
    (tmp_path / "steps").write_text("10 frames bsc(0)\n5 frames loss(1)\n5 frames exact(1..3, 24)")
    flags = "--schedule", tmp_path / "steps", "--count", 80, "--frame-size", 16, "--loop"
    frames = load(server, *flags, *how)["frames"]
    assert (frames["clean"], frames["lost"], frames["corrected"]) == (40, 20, 20)


def test_a_schedule_may_not_mix_bits_and_ratios(tmp_path):
    (tmp_path / "steps").write_text("1s bsc(0)\n1s awgn(ebn0=3, soft=true)")
    assert "soft=true" in run_fecd("load", "--schedule", tmp_path / "steps", status=2).err
