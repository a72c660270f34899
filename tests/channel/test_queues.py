"""Jitter, overtaking, and a queue that drops at its tail."""

import asyncio
import math

import pytest
from scipy import stats

from fecd.channel import DelayLine, Link
from fecd.net import Proxy
from fecd.values import CodingError


def fates(spec, count, size=1):
    return [arrival.fate for arrival in Link(spec, seed=1).send([bytes(size)] * count)]


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("uniform", stats.uniform(90, 20)),
        ("normal", stats.norm(100, 10)),
        ("pareto", stats.pareto(3, loc=100 - 10 * math.sqrt(3), scale=20 / math.sqrt(3))),
    ],
)
def test_each_distribution_of_delay_is_the_one_named(name, law):
    delays = [1000 * fate.due for fate in fates(f"delay(100, 10, distribution={name})", 3000)]
    assert law.mean() == pytest.approx(100)
    assert stats.kstest(delays, law.cdf).pvalue > 0.01


@pytest.mark.parametrize("reorder", [True, False])
def test_frames_leave_by_their_due_times_only_if_jitter_may_reorder(reorder):
    async def through_a_line():
        line = DelayLine()
        line.put(Link(f"delay(20, 20, reorder={reorder}) + loss(0.2)", seed=1).send([b"x"] * 200))
        line.close()
        return [arrival async for batch in line for arrival in batch]

    everything = asyncio.run(through_a_line())
    left = [arrival for arrival in everything if not arrival.fate.lost]
    assert len(everything) == 200
    assert left == sorted(left, key=lambda arrival: arrival.fate.due if reorder else arrival.id)
    overtaken = [
        any(other.id > each.id for other in left[:place]) for place, each in enumerate(left)
    ]
    assert [arrival.reordered for arrival in left] == overtaken


def test_a_full_queue_drops_at_its_tail_until_it_has_drained():
    link = Link("rate_limit(8000, limit=3)")
    first, later = (link.send([bytes(1000)] * 5, now) for now in (0, 2.5))
    assert [None if each.fate.lost else each.fate.due for each in first + later] == [
        1,
        2,
        3,
        None,
        None,
        4,
        5,
        None,
        None,
        None,
    ]


@pytest.mark.parametrize("spec", ["rate_limit(8000, limit=3)", "delay(5, 5, reorder=true)"])
def test_tcp_takes_neither(spec):
    with pytest.raises(CodingError, match="makes no sense on TCP"):
        Proxy(spec, upstream="127.0.0.1:9")
