"""What a load test says of itself, and the files that it writes."""

import asyncio
import json
from xml.etree import ElementTree

from fecd.client import DecodeResult
from fecd.load import LoadPlan, Scoreboard, run_load
from tests.support.processes import run_fecd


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
    assert result["missed"][0] in page and page.count("<circle") == 2
    assert "src=" not in page and "href=" not in page
