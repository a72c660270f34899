"""The verdict, on a simulated clock."""

from collections import Counter, defaultdict

import pytest

from fecd.health import History, Judge

GOOD = {"frames": 100, "blocks": 1000, "corrected": 10}


class Process:
    def __init__(self):
        self._judge = Judge()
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


def test_ok_needs_evidence_and_lapses_without_it():
    process = Process()
    assert set(process.run(5)) == {"idle"}
    assert set(process.run(3, a=GOOD)) == {"ok"}
    assert process.run(20)[-1] == "idle"


@pytest.mark.parametrize("frames", [1, 10_000])
def test_a_link_that_starts_to_fail_is_failing_within_five_seconds_and_recovers(frames):
    process = Process()
    process.run(600, a={"frames": frames})
    assert process.run(4, a={"frames": frames, "failed": frames})[-1] == "failing"
    assert process.run(90, a={"frames": frames})[-1] == "ok"


def test_a_slow_link_is_judged_by_its_own_frames():
    assert set(Process().run(900, every=30, a={"frames": 1, "failed": 1})) == {"failing"}
    assert set(Process().run(900, every=30, a={"frames": 1})[30:]) == {"ok"}


def test_links_come_worst_first_with_their_shares_and_practice_changes_nothing():
    process = Process()
    process.run(3, a={"frames": 100, "failed": 2}, b=GOOD, z={"frames": 50, "failed": 50})
    assert [tuple(link.values()) for link in process.status["links"]] == [
        ("z", "failing", 1),
        ("a", "degraded", 0.02),
        ("b", "ok", 0),
    ]
    assert process.status["reasons"][0] == "link z failed 150 of its last 150 frames"
    assert (
        Process().run(3, b=GOOD, **{"_practice/workbench": {"frames": 1, "failed": 1}})[-1] == "ok"
    )


def test_silence_after_a_steady_beat_is_a_finding_and_is_then_forgotten():
    process = Process()
    process.run(100, every=10, a=GOOD)
    states = process.run(400)
    assert (states[15], states[25], states[-1]) == ("ok", "degraded", "idle")


def test_it_warns_of_more_and_more_repairs_but_not_of_more_traffic():
    process = Process()
    assert set(process.run(100, a=GOOD)) == {"ok"}
    assert set(process.run(20, a={name: 10 * count for name, count in GOOD.items()})) == {"ok"}
    assert process.run(10, a={**GOOD, "corrected": 100})[-1] == "degraded"
    assert "more and more" in process.status["reasons"][0]


@pytest.mark.parametrize(
    ("growth", "cause"),
    [
        ({"sent": 50}, "no answer"),
        ({"damaged": 50}, "key"),
        ({"delivered": 50, "refused": 50, "dropped": 50}, "refused"),
    ],
)
def test_each_dead_tunnel_is_failing_within_five_seconds(growth, cause):
    process = Process()
    assert process.run(30, "packets", all={"sent": 50, "delivered": 50, "answers": 5})[-1] == "ok"
    assert process.run(4, "packets", all=growth)[-1] == "failing"
    assert cause in process.status["reasons"][0]


def test_an_end_that_has_never_heard_the_other_is_unknown():
    assert set(Process().run(30, "packets", all={"sent": 50})) == {"unknown"}


def test_a_line_with_bytes_but_no_messages_is_failing():
    assert Process().run(2, "serial", all={"received": 100, "skipped": 98})[-1] == "failing"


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
