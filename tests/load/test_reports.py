"""What a load test says of itself, and the files that it writes."""

import asyncio
import json
import signal
from xml.etree import ElementTree

import pytest

from fecd.client import DecodeResult, UnavailableError
from fecd.load import (
    LoadPlan,
    LoadTest,
    Part,
    Scoreboard,
    Stage,
    Thresholds,
    as_junit,
    run_load,
    run_watched,
)
from fecd.load.recorder import Recorder
from fecd.load.scoreboard import PartKey
from tests.support.processes import FECD, free_port, run_fecd, scrape, started, until


def test_unary_calls_at_a_rate_do_not_wait_for_each_other(server):
    """One after the other, these would take 40 s, and most would never be sent."""
    plan = LoadPlan(
        model="delay(400) + bsc(0.01)",
        unary=True,
        concurrency=1,
        rate=500,
        duration=0.2,
        frame_sizes=(100,),
        seed=1,
    )
    first, second = (asyncio.run(run_load(plan, {"address": server})).report() for _ in range(2))
    assert first["frames"]["sent"] > 10
    assert first["latency_ms"]["p50"] >= first["service_ms"]["p50"] >= 400
    assert first["frames"]["lost"] == second["frames"]["silently_wrong"] == 0


def test_a_tester_that_sends_late_says_that_it_was_the_limit():
    def report(late_seconds):
        board = Scoreboard(None, 100)
        board.seconds = 1
        board.add_lateness(late_seconds)
        board.add(b"", DecodeResult(), 0.05, padded=False, service_seconds=0.05 - late_seconds)
        return board.report()

    assert report(0.04)["tester_was_the_limit"]
    assert not report(0.001)["tester_was_the_limit"]


def test_a_failed_run_still_writes_its_page_and_its_junit(server, tmp_path):
    flags = ["--report", tmp_path / "load.html", "--junit", tmp_path / "load.xml", "--json"]
    noise = ["--model", "bsc(0.1)", "--max-uncorrectable", "0", "--count", 20]
    result = json.loads(run_fecd("load", "--server", server, *noise, *flags, status=1).out)
    assert result["settings"]["model"] == "bsc(0.1)"
    assert {"date", "versions"} <= result.keys()

    suite = ElementTree.parse(tmp_path / "load.xml").getroot()
    assert (suite.get("failures"), suite.find("testcase/failure").get("message")) == (
        "1",
        result["missed"][0],
    )
    page = (tmp_path / "load.html").read_text()
    assert result["missed"][0] in page and page.index(result["missed"][0]) < page.index("<svg")
    assert "src=" not in page and "href=" not in page


def report_flags(folder):
    return ["--report", folder / "load.html", "--junit", folder / "load.xml"]


def test_every_report_is_written_when_the_server_is_down(tmp_path):
    flags = ["--server", f"127.0.0.1:{free_port()}", "--timeout", 0.2, *report_flags(tmp_path)]
    run_fecd("load", *flags, status=3)
    failure = ElementTree.parse(tmp_path / "load.xml").find("testcase/failure")
    assert "127.0.0.1" in failure.text
    assert "127.0.0.1" in (tmp_path / "load.html").read_text()


def test_an_interrupted_run_reports_its_figures_so_far_and_does_not_pass(server, tmp_path):
    def decoded():
        return scrape(server.metrics)("fecd_frames_decoded_total")

    before = decoded()
    flags = ["--server", server, "--stage", "10min:100", *report_flags(tmp_path)]
    with started([*FECD, "load", *flags]) as load:
        until(lambda: decoded() > before + 20)
        load.send_signal(signal.SIGINT)
        assert load.wait(60) != 0
    assert ElementTree.parse(tmp_path / "load.xml").getroot().get("failures") == "1"
    assert "<svg" in (tmp_path / "load.html").read_text()


def test_the_command_to_repeat_has_the_seed_and_no_token(server):
    flags = ["--server", server, "--count", 2, "--token", "hunter2", "--json"]
    printed = run_fecd("load", *flags).out
    result = json.loads(printed)
    assert "hunter2" not in printed
    assert result["command"].endswith(f"--seed {result['seed']}")


def test_a_second_value_for_a_flag_gets_a_warning(server):
    done = run_fecd("load", "--server", server, "--count", 2, "--rate", 100, "--rate=200")
    assert "--rate takes one value" in done.err


@pytest.mark.parametrize("model", [None, "delay(5000)"])
def test_an_interrupt_invents_no_failure(server, model):
    plan = LoadPlan(
        stages=(Stage.parse("10s:200"), Stage.parse("1min:1k")), model=model, in_flight=8192
    )
    board = run_watched(plan, {"address": server}, 1, lambda progress: progress.share > 0.003)
    result = LoadTest(plan, Thresholds(max_lost=0, min_rate=500)).judge(board)
    frames = result["frames"]
    assert (result["missed"], frames["lost"], frames["unsent"]) == ([], 0, 0)
    assert frames["sent"] == frames["clean"] + frames["abandoned"] > 0


def recorded(waits, seconds):
    """The report of ten frames in each second, which wait so long. After 3 s they fail."""
    recorder = Recorder(LoadPlan(stages=(Stage(len(waits), 10, 10),)))
    part = recorder.part(PartKey("a", "a", 0))
    for due in (number / 10 for number in range(10 * len(waits))):
        frame = recorder.send(part, b"", due, due)
        wait = waits[int(due)]
        if wait < 3:
            recorder.answer(frame, DecodeResult(), due + wait, padded=False)
        else:
            recorder.fail(UnavailableError("no answer"), [frame], part, due + wait)
    return recorder.board(seconds, 0).report()


def test_a_frozen_servers_report_has_the_real_wait_and_the_rate_that_was_due():
    report = recorded([0.003] * 4 + [3] * 6, seconds=13)
    [found] = report["disturbances"]
    assert (found["second"], found["longest_wait_ms"]) == (4, pytest.approx(3000))
    assert report["offered_rate"] == report["parts"][0]["offered_rate"] == 10


def test_a_server_that_is_slow_for_most_of_the_run_was_disturbed_and_did_not_recover():
    [found] = recorded([0.003] * 3 + [0.3] * 7, seconds=10.3)["disturbances"]
    assert (found["second"], found["recovered_after_seconds"]) == (3, None)


def test_junit_names_each_disturbance():
    report = recorded([0.003] * 3 + [0.3] * 2 + [0.003] * 3, seconds=8)
    result = LoadTest(LoadPlan(count=80)).circumstances() | report | {"checks": []}
    output = ElementTree.fromstring(as_junit(result)).findtext("system-out")
    assert "at 3 s" in output and "recovered within 2 s" in output


def test_with_parts_the_settings_that_they_replace_are_not_listed(server):
    plan = LoadPlan(count=4, parts=(Part("hamming-7-4", (8,)),))
    result = LoadTest(plan).run({"address": server})
    assert not {"codes", "frame_sizes", "unary"} & result["settings"].keys()
    assert "golay" not in as_junit(result)
    assert LoadTest(plan, baseline=result).run({"address": server})["ok"]


def test_a_limit_on_damage_that_is_met_only_through_losses_gets_a_warning(server):
    flags = ["--server", server, "--count", 200, "--seed", 1, "--max-uncorrectable", "25%"]
    assert "is met only because" in run_fecd("load", "loss(0.9)+bsc(0.2)", *flags).err
    assert "is met only because" not in run_fecd("load", "loss(0.9)", *flags).err
