"""A schedule: lines such as `3s down()`, or `1000 frames awgn(esn0=-2..8)`."""

import math
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from fecd.channel.chain import Channel
from fecd.channel.ramp import Ramp, parse_ramp
from fecd.coding import CodingError
from fecd.coding.checks import check_limit, check_range, quoted
from fecd.coding.notation import parse_time, read_text

MAX_STEPS = 10_000
_STEP = re.compile(
    r"(\d{1,12}\.?\d{0,12}|\.\d{1,12})[ \t]{0,20}(us|ms|s|min|m|h|connections?|frames?|)"
    r"[\s,;:]+(?:(both|upstream|downstream)[\s,;:]+)?([a-z\"'].*)",
    re.ASCII | re.IGNORECASE,
)


class Step(NamedTuple):
    """One model, and how long it lasts. With no direction, it has the proxy's own.

    A step that lasts a number of `connections` or `frames` has no end in time.
    """

    seconds: float
    direction: str | None
    model: str
    ramp: Ramp
    connections: int = 0
    frames: int = 0


Schedule = tuple[Step, ...]


def _check_needs_no_proxy(step: Step) -> None:
    if step.connections:
        raise CodingError("only fecd proxy has connections; count frames or time")
    if step.direction not in (None, "both"):
        raise CodingError(f"only fecd proxy has directions; leave out {step.direction}")
    step.ramp.start.check_no_connections()


def parse_schedule(
    text: str, name: str = "the schedule", check: Callable[[Step], object] = _check_needs_no_proxy
) -> Schedule:
    """The steps of a text, each of which passes `check`. A CodingError names the line at fault."""
    lines = re.split(r"\r\n?|\n", text.removeprefix("\ufeff"))
    uncommented = [line.partition("#")[0].strip() for line in lines]
    written = [(number, line) for number, line in enumerate(uncommented, 1) if line]
    if not written:
        raise CodingError(f"{name} holds no step; write lines such as: 3s bsc(0.001)")
    check_limit(f"the number of steps in {name}", len(written), MAX_STEPS)
    steps = []
    for number, line in written:
        try:
            steps.append(_step(line))
            check(steps[-1])
        except CodingError as error:
            raise type(error)(f"{name}, line {number}: {error}") from None
    return tuple(steps)


def read_schedule(
    path: str | PathLike[str], check: Callable[[Step], object] = _check_needs_no_proxy
) -> Schedule:
    """The steps of a file, as `parse_schedule` gives them."""
    try:
        text = read_text(Path(path))
    except (OSError, CodingError) as error:
        raise CodingError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    return parse_schedule(text, str(path), check)


def adapted(schedule: Schedule, adapt: Callable[[Channel], Channel]) -> Schedule:
    """The schedule with every channel in it passed through `adapt`."""
    return tuple(step._replace(ramp=Ramp(*map(adapt, step.ramp))) for step in schedule)


def as_schedule(schedule: str | PathLike[str] | Schedule) -> Schedule:
    """The steps of a text, or of the file at a `Path`."""
    if isinstance(schedule, str):
        return parse_schedule(schedule)
    if isinstance(schedule, PathLike):
        return read_schedule(schedule)
    if not (schedule and isinstance(schedule, tuple) and isinstance(schedule[0], Step)):
        raise CodingError(f"a schedule is text or a Path, not {type(schedule).__name__}")
    return schedule


def _step(text: str) -> Step:
    match = _STEP.fullmatch(text)
    if not match:
        raise CodingError(
            f"expected how long, then a model, as in 3s bsc(0.001), and found {quoted(text)}"
        )
    length = match[1]
    unit = match[2].lower()
    model = match[4].rstrip(",;").strip("\"'")
    step = Step(math.inf, match[3] and match[3].lower(), model, parse_ramp(model))
    if unit.startswith("connection"):
        if step.ramp.moves:
            raise CodingError("a ramp needs a step in time or frames, not in connections")
        return step._replace(connections=_count(length, "connections"))
    if unit.startswith("frame"):
        if faults := step.ramp.start.connection_models:
            raise CodingError(f"{faults[0].name}() needs a step in time or connections, not frames")
        return step._replace(frames=_count(length, "frames"))
    seconds = parse_time(length + unit)
    check_range("how long a step lasts, in seconds,", seconds, 0.001, 1e8)
    return step._replace(seconds=seconds)


def _count(text: str, unit: str) -> int:
    if not text.isdigit() or not int(text):
        raise CodingError(f"a step lasts a whole number of {unit}, not {text}")
    return int(text)
