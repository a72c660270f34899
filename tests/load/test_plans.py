"""Stages, parts, and plans in files."""

import json
import math
from xml.etree import ElementTree

import pytest

from fecd.coding import CodingError
from fecd.load import LoadPlan, LoadTest, Stage, read_plan
from fecd.load.stages import Pace
from tests.support.processes import ROOT, run_fecd, scrape

EXAMPLES = ROOT / "examples/load"


def test_frames_are_due_where_the_area_under_the_rate_reaches_their_number():
    pace = Pace([Stage.parse(text) for text in ("10s:0..100", "2s:0", "4s:100", "10s:100..0")])
    for number in range(0, 500, 7):  # the area under the first ramp is 5 t^2
        assert pace.due(number) == pytest.approx(math.sqrt(number / 5))
    assert pace.due(500) == 12 and pace.due(700) == 14
    assert pace.due(900 + 375) == pytest.approx(16 + 5)
    assert [pace.frames_before(seconds) for seconds in (2, 11, 16, 99)] == [20, 500, 900, 1400]


def test_the_warm_up_is_in_the_timeline_and_not_in_the_figures(server):
    stages = (Stage.parse("0.5s:100"), Stage.parse("0.5s:40"))
    result = LoadTest(LoadPlan(stages=stages, warm_up=0.5, seed=1)).run({"address": server})
    assert result["frames"]["sent"] + result["frames"]["unsent"] == 20
    assert sum(second["sent"] for second in result["timeline"]) == 50 + result["frames"]["sent"]


def test_a_part_that_misses_is_a_warning_and_with_each_a_failure(server, tmp_path):
    """At this noise SECDED loses 28% of its frames and Golay none, so the whole loses 14%."""
    flags = ["load", "bsc(0.001)", "--server", server, "--count", 800, "--seed", 1]
    flags += ["--code", "golay-24-12", "--code", "secded-72-64", "--max-uncorrectable", "20%"]
    assert "secded-72-64" in run_fecd(*flags).err

    junit = tmp_path / "load.xml"
    result = json.loads(run_fecd(*flags, "--each", "--json", "--junit", junit, status=1).out)
    assert {part["code"]: part["ok"] for part in result["parts"]} == {
        "golay-24-12": True,
        "secded-72-64": False,
    }
    [failed] = ElementTree.parse(junit).findall("testcase[failure]")
    assert "secded-72-64" in failed.get("name")


def test_the_smoke_plan_sends_its_parts_by_weight_and_as_practice(server):
    def counted():
        """The frames that count towards the server's health, and those of practice."""
        total = scrape(server.metrics)
        decoded = [each for each in total.samples if each.name == "fecd_frames_decoded_total"]
        practice = sum(
            each.value for each in decoded if each.labels["code"].startswith("_practice")
        )
        return total("fecd_frames_decoded_total") - practice, practice

    real, practice = counted()
    result = read_plan(EXAMPLES / "smoke.toml").run({"address": server})
    due = {
        (part["name"], part["frame_size"]): part["frames"]["sent"] + part["frames"]["unsent"]
        for part in result["parts"]
    }
    assert due == {("telemetry", 64): 150, ("telemetry", 256): 150, ("commands", 200): 100}
    with_the_warm_up = sum(second["sent"] for second in result["timeline"])
    assert counted() == (real, practice + with_the_warm_up)


def test_a_wrong_frame_in_the_warm_up_fails_the_run(server):
    noisy_at_first = "20 frames bsc(0.2)\n1000 frames bsc(0)"
    stages = (Stage.parse("1s:100"),)
    plan = LoadPlan(
        ("hamming-7-4",),
        raw=True,
        stages=stages,
        warm_up=0.5,
        schedule=noisy_at_first,
        concurrency=1,
    )
    result = LoadTest(plan).run({"address": server})
    assert result["frames"]["silently_wrong"] == 0
    assert not result["ok"]


@pytest.mark.parametrize(("name", "seconds"), [("soak", 3600), ("spike", 64)])
def test_the_longer_plans_read(name, seconds):
    assert read_plan(EXAMPLES / f"{name}.toml").plan.seconds == seconds


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("warm_up", "warmup", 5, "warm_up"),
        *(("warm_up", f"seed = {bad}\nwarm_up", 5, "seed") for bad in ('"x"', 1.5, "true", [], -1)),
        ("max_lost", "max_loss", 10, "max_lost"),
        ('"3s:200"', '"200"', 4, "TIME:RATE"),
        ("weight = 3", "weight = -3", 16, "weight"),
        ('"unary"', '"single"', 26, '"stream" or "unary"'),
        ("burst(", "brust(", 25, "burst"),
    ],
)
def test_a_mistake_in_a_plan_is_an_error_with_its_line(old, new, line, cause, tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text((EXAMPLES / "smoke.toml").read_text().replace(old, new))
    with pytest.raises(CodingError, match=f"line {line}: .*{cause}"):
        read_plan(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_as_windows_saves_it_reads_the_same(encoding, tmp_path):
    text = "seed = 1\n" + (EXAMPLES / "smoke.toml").read_text()
    (tmp_path / "clean").write_text(text)
    (tmp_path / "saved").write_text(text, encoding, newline="\r\n")
    assert read_plan(tmp_path / "saved") == read_plan(tmp_path / "clean")


@pytest.mark.parametrize("seed", [2**63 - 1, f'"{2**64 - 1}"'])
def test_a_long_seed_is_read_exactly_with_quotes_or_without(seed, tmp_path):
    (tmp_path / "plan").write_text(f"count = 1\nseed = {seed}")
    assert str(read_plan(tmp_path / "plan").plan.seed) == str(seed).strip('"')


@pytest.mark.parametrize(
    ("pace", "flags"),
    [
        ('stages = ["0.2s:5"]', ["--rate", 100]),
        ('stages = ["1h:5"]', ["--rate", 100, "--duration", 0.2]),
        ('rate = 5\nduration = "1h"', ["--stage", "0.2s:100"]),
    ],
)
def test_flags_take_the_place_of_a_plans_pace(server, tmp_path, pace, flags):
    (tmp_path / "plan").write_text(pace)
    done = run_fecd("load", "--server", server, "--plan", tmp_path / "plan", "--json", *flags)
    frames = json.loads(done.out)["frames"]
    assert frames["sent"] + frames["unsent"] == 20
