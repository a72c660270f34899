"""Sequence numbers that wrap.

A step from one number to the next is known only up to whole wraps. The shortest step is usually the
right one. But after an outage of over half a wrap, that step leads backwards, and the numbers then
stay behind the newest, as late packets do not. Times, where there are any, tell how long it was.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_LINES_THAT_STAY_BEHIND = 8
_LATEST_PACKET = 1000  # the most that are believed to overtake one
_CLOCK_TOLERANCE = 0.1


class Unwrapped(NamedTuple):
    """The `numbers` with their wraps undone.

    `unproven` has each place where they went back and stayed there, which was taken as an outage
    though no times showed one. It may as well be a sender that started again.
    """

    numbers: list[int]
    unproven: list[int]


def unwrap_numbers(numbers: Sequence[int], modulus: int, times: Sequence[float] = ()) -> Unwrapped:
    """Numbers in the order in which they came. `times` are of those packets, if they are known."""
    interval = usual_interval(numbers, times)
    unwrapped = list(numbers[:1])
    unproven = []
    newest = numbers[0] if numbers else 0
    for place in range(1, len(numbers)):
        step = shortest_step(newest, numbers[place], modulus)
        if step != 1:
            packets_due = (times[place] - times[place - 1]) / interval if interval else 0
            timed_step = step_near(step, packets_due, modulus)
            if timed_step > 0 and abs(timed_step - packets_due) <= _CLOCK_TOLERANCE * packets_due:
                step = timed_step
            elif step <= 0 and _stay_behind(numbers, place, newest, modulus):
                step += modulus
                unproven.append(place)
        unwrapped.append(newest + step)
        if step > 0:
            newest += step
    return Unwrapped(unwrapped, unproven)


def shortest_step(start: int, end: int, modulus: int) -> int:
    """From one number to another, forwards or back."""
    half = modulus // 2
    return (end - start + half) % modulus - half


def step_near(step: int, expected: float, modulus: int) -> int:
    """The step, with as many wraps as bring it nearest to what is expected."""
    return step + modulus * round((expected - step) / modulus)


def usual_interval(numbers: Sequence[int], times: Sequence[float]) -> float:
    """The time from one packet to the next, or 0 if it is unknown."""
    if len(times) != len(numbers):
        return 0
    intervals = np.diff(times)[np.diff(numbers) == 1]
    if not len(intervals):
        return 0
    # Packets may come in bursts, so this is a mean. It leaves out the rare pauses.
    return max(float(intervals[intervals <= np.quantile(intervals, 0.999)].mean()), 0)


def _stay_behind(numbers: Sequence[int], place: int, newest: int, modulus: int) -> bool:
    following = numbers[place : place + _LINES_THAT_STAY_BEHIND]
    steps = [shortest_step(newest, number, modulus) for number in following]
    return max(steps) <= 0 and (len(steps) == _LINES_THAT_STAY_BEHIND or steps[0] < -_LATEST_PACKET)
