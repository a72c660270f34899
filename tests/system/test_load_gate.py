"""A load test as a gate, against real replicas and a real proxy."""

import concurrent.futures
import dataclasses
import threading

import pytest

from fecd.load import LoadPlan, LoadTest, Stage, run_watched
from tests.support.deployment import balancer
from tests.support.processes import free_port, listening, scrape, serving, until

STEADY = LoadTest(LoadPlan(stages=(Stage.parse("9s:200"),), warm_up=1, seed=1))


def test_the_timeline_shows_a_replica_that_restarts():
    stages = (Stage.parse("2s:0..200"), Stage.parse("90s:200"))
    test = LoadTest(LoadPlan(stages=stages, concurrency=4, seed=1))
    has_restarted = threading.Event()
    calm_looks = 0

    def has_been_calm(progress):
        """Ends the run three calm seconds after the restart. It is asked ten times a second."""
        nonlocal calm_looks
        is_calm = has_restarted.is_set() and progress.p99_ms and progress.p99_ms < 50
        calm_looks = calm_looks + 1 if is_calm else 0
        return calm_looks >= 30

    with (
        serving() as first,
        serving() as second,
        balancer([first.address, second.address]) as address,
        concurrent.futures.ThreadPoolExecutor() as pool,
    ):

        def decoded(replica):
            return scrape(replica.metrics)("fecd_frames_decoded_total")

        running = pool.submit(run_watched, test.plan, {"address": address}, 1, has_been_calm)
        until(lambda: decoded(first) + decoded(second) > 450)  # which are due after 3.25 s
        busier = max((first, second), key=decoded)
        busier.kill()
        busier.wait()
        with serving("--listen", busier.address):
            has_restarted.set()
            result = test.judge(running.result())

    [restart, *_] = [each for each in result["disturbances"] if each["retried"]]
    assert restart["recovered_after_seconds"] is not None
    assert not any(second["retried"] for second in result["timeline"][:3])
    assert result["frames"]["lost"] == result["frames"]["silently_wrong"] == 0


def test_a_server_that_is_slowed_through_the_proxy_fails_its_baseline():
    slowed = f"127.0.0.1:{free_port()}"
    with serving() as server:
        gate = dataclasses.replace(STEADY, baseline=STEADY.run({"address": server.address}))
        route = ["--listen", slowed, "--upstream", server.address, "--metrics", "127.0.0.1:0"]
        with listening("proxy", "delay(50)", *route):
            result = gate.run({"address": slowed})
    assert not result["ok"]
    assert any(sentence.startswith("baseline: p50 ms") for sentence in result["missed"])


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_the_same_server_passes_its_baseline_in_19_runs_of_20():
    with serving() as server:
        arguments = {"address": server.address}
        gate = dataclasses.replace(STEADY, baseline=STEADY.run(arguments))
        missed = [gate.run(arguments)["missed"] for _ in range(20)]
    assert sum(map(bool, missed)) <= 1, missed
