"""The verdict, on a simulated clock."""

from collections import Counter, defaultdict

import numpy as np
import pytest

from fecd.coding import CodingError
from fecd.health import Duties, History, Judge, read_expected

GOOD = {"good": 100}


class Process:
    def __init__(self, **duties):
        self._judge = Judge(Duties(**duties))
        self._sections = defaultdict(lambda: defaultdict(Counter))
        self._now = 0

    def run(self, seconds, section="links", every=1, **rows):
        """The states, second by second, while each row grows by so much `every` so often."""
        states = []
        for second in range(seconds):
            self._now += 1
            for row, growth in rows.items() if second % every == 0 else ():
                self._sections[section][row] = self._sections[section][row] + Counter(growth)
            self.status = self._judge.verdict(self._sections, self._now)
            states.append(self.status["state"])
        return states


def test_ok_needs_evidence_from_the_last_five_seconds():
    process = Process()
    assert set(process.run(5)) == {"idle"}
    assert set(process.run(30, a=GOOD)) == {"ok"}
    assert process.run(5) == ["ok", "ok", "ok", "idle", "idle"]
    assert process.status["links"][0]["last_heard_seconds"] == 5


@pytest.mark.parametrize(("frames", "seconds"), [(1, 7), (10_000, 1)])
def test_a_link_that_starts_to_fail_is_failing_once_that_cannot_be_luck(frames, seconds):
    """Seven failures in a row are the fewest that a link with 5% loss has less than once in 10^8."""
    process = Process()
    process.run(600, a={"good": frames})
    assert process.run(10, a={"failed": frames}).index("failing") == seconds - 1
    assert process.run(90, a={"good": frames})[-1] == "ok"


def test_one_unlucky_frame_is_no_verdict():
    process = Process()
    assert process.run(1, a={"failed": 1}) == ["unknown"]
    assert set(process.run(100, a={"good": 1})) == {"ok"}


@pytest.mark.parametrize("frames", [1, 20, 400])
@pytest.mark.parametrize("seconds", [2000, pytest.param(86400, marks=pytest.mark.slow)])
def test_a_link_that_loses_one_frame_in_twenty_is_never_failing(frames, seconds):
    process = Process()
    for failed in np.random.default_rng(1).binomial(frames, 0.05, seconds).tolist():
        assert process.run(1, a={"good": frames - failed, "failed": failed}) != ["failing"]


def test_a_slow_link_is_judged_by_its_own_frames():
    assert set(Process().run(900, every=30, a={"failed": 1})[180:]) == {"failing"}
    assert set(Process().run(900, every=30, a={"good": 1})[90:]) == {"ok"}


def test_links_come_worst_first_with_their_shares_and_practice_changes_nothing():
    process = Process()
    process.run(3, a={"good": 98, "failed": 2}, b=GOOD, z={"failed": 50})
    assert [tuple(link.values())[:4] for link in process.status["links"]] == [
        ("z", "failing", 1, None),
        ("a", "degraded", 0.02, 0),
        ("b", "ok", 0, 0),
    ]
    assert process.status["reasons"][0] == "link z failed 150 of its last 150 frames"
    assert Process().run(3, b=GOOD, **{"_practice/workbench": {"failed": 100}})[-1] == "ok"


@pytest.mark.parametrize(
    ("section", "row", "growth"),
    [
        ("codes", "golay-24-12", {"failed": 1000}),
        ("packets", "all", {"damaged": 1000}),
        ("serial", "all", {"received": 1000, "skipped": 1000}),
        ("links", "serial", {"failed": 1000}),
    ],
)
def test_bad_data_with_no_link_name_is_no_failure_of_a_server(section, row, growth):
    process = Process(is_server=True)
    assert set(process.run(30, section, **{row: growth})) == {"unknown"}
    assert process.status[section][0]["state"] == "failing"
    assert process.status["reasons"] == [
        "callers with no link name send data, but none is seen to decode"
    ]
    assert process.run(20)[-1] == "idle"


@pytest.mark.parametrize(
    ("section", "row", "growth"),
    [
        ("codes", "golay-24-12", {"failed": 1000, "good": 10}),
        ("codes", "golay-24-12", {"failed": 1000, "encoded": 10}),
        ("packets", "all", {"lost": 1000, "delivered": 10}),
        ("links", "serial", {"failed": 1000, "good": 10}),
    ],
)
def test_a_server_is_ok_while_good_data_gets_through_beside_the_bad(section, row, growth):
    process = Process(is_server=True)
    assert set(process.run(30, section, **{row: growth})) == {"ok"}
    assert (process.status[section][0]["state"], process.status["reasons"]) == ("failing", [])
    assert process.run(20)[-1] == "idle"


def test_a_gateway_names_a_device_that_has_stopped_for_as_long_as_it_has():
    process = Process(is_gateway=True)
    process.run(100, every=10, **{"roof/1": GOOD, "roof/2": GOOD})
    states = process.run(4000, every=10, **{"roof/1": GOOD})
    assert (set(states[:19]), set(states[20:])) == ({"ok"}, {"degraded"})
    assert process.status["reasons"][0].startswith("link roof/2 was last heard 67 min ago")


def test_an_expected_link_must_be_heard_and_is_never_forgotten():
    process = Process(is_server=True, expected=read_expected("roof=10s"))
    states = process.run(40)
    assert (set(states[:30]), set(states[30:])) == ({"unknown"}, {"failing"})
    assert "roof has never been heard" in process.status["reasons"][0]
    assert set(process.run(100, every=10, roof=GOOD)) == {"ok"}
    assert set(process.run(4000, every=60, roof={"failed": 1})[21:]) == {"failing"}


@pytest.mark.parametrize("entry", ["a b", "roof=soon", "roof=0", "=5s", "roof="])
def test_a_bad_expectation_is_refused(entry):
    with pytest.raises(CodingError):
        read_expected(entry)


@pytest.mark.parametrize(
    ("noise", "state"),
    [
        ({"skipped": 10, "flipped": 2}, "ok"),
        ({"skipped": 60}, "degraded"),
        ({"flipped": 10}, "degraded"),
        ({"skipped": 98}, "failing"),
    ],
)
def test_a_serial_line_is_judged_by_its_level_of_noise_whatever_came_before(noise, state):
    for before in ({}, noise):
        process = Process(is_gateway=True)
        for growth in [before] * 50 + [noise] * 5:
            process.run(1, a=GOOD)
            process.run(1, "serial", all={"received": 100, **growth})
        assert process.status["state"] == state


@pytest.mark.parametrize(
    ("growth", "cause"),
    [({"damaged": 50}, "key"), ({"delivered": 50, "refused": 50, "dropped": 50}, "refused")],
)
def test_packets_with_no_heartbeat_still_fail_on_evidence(growth, cause):
    process = Process()
    assert process.run(30, "packets", all={"sent": 50, "delivered": 50, "answers": 5})[-1] == "ok"
    assert process.run(5, "packets", all=growth)[-1] == "failing"
    assert cause in process.status["reasons"][0]


def test_an_end_that_has_never_heard_the_other_is_unknown():
    assert set(Process().run(30, "packets", all={"sent": 50})) == {"unknown"}


def test_history_never_gives_one_links_place_to_another():
    history = History()
    for second, first in enumerate([50, 0]):
        history.add({"links": {f"link-{n}": GOOD for n in range(first, 120)}}, "ok", second)
    earlier, later = (sample["sections"]["links"].keys() for sample in history.samples)
    assert earlier == later


def test_history_covers_an_hour_in_bounded_room_and_keeps_the_sum():
    history = History()
    rows = {f"link-{number}": {"frames": 1} for number in range(100)}
    for second in range(4000):
        history.add({"links": rows}, "ok", second)
    samples = history.samples
    times = [sample["time"] for sample in samples]
    assert times == sorted(set(times)) and len(times) <= 240
    assert 3540 <= times[-1] - times[0] <= 3600
    kept = samples[0]["sections"]["links"]
    assert (len(kept), sum(each["frames"] for each in kept.values())) == (65, 100)


LEARNS_THE_PERIOD = [{"is_server": True, "expected": {"a": None}}, {"is_gateway": True}]


@pytest.mark.parametrize("duties", LEARNS_THE_PERIOD)
def test_an_outage_is_not_learnt_as_the_period(duties):
    process = Process(**duties)
    for seconds_up in (10, 5, 300, 300, 5):
        assert process.run(seconds_up, a=GOOD)[-1] == "ok"
        assert set(process.run(30)[4:]) < {"failing", "degraded"}


@pytest.mark.parametrize("duties", LEARNS_THE_PERIOD)
def test_a_link_that_has_slowed_down_for_good_is_learnt_after_three_gaps(duties):
    process = Process(**duties)
    process.run(10, a=GOOD)
    assert set(process.run(3000, every=30, a=GOOD)[90:]) <= {"ok", "idle"}


def test_failures_that_are_over_are_said_to_be_those_of_a_minute():
    process = Process()
    process.run(1, a={"failed": 500})
    assert process.run(5, a=GOOD)[-1] == "degraded"
    assert process.status["reasons"] == [
        "link a failed 500 of its last 1000 frames over a minute, though few just now"
    ]
