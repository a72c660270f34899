"""A timeline of models, from a file with lines such as `3s down()` or `2 connections reset()`."""

import itertools
import math
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from fecd.coding import CodingError
from fecd.coding.checks import check_limit, check_range, quoted
from fecd.coding.notation import parse_time, read_text

MAX_STEPS = 10_000
_STEP = re.compile(
    r"(\d{1,12}\.?\d{0,12}|\.\d{1,12}) ?(us|ms|s|min|m|h|connections?|)"
    r"[\s,;:]+(?:(both|upstream|downstream)[\s,;:]+)?([a-z\"'].*)",
    re.ASCII | re.IGNORECASE,
)


class Step(NamedTuple):
    """One model, and how long it lasts. With no direction, it has the proxy's own.

    A step that lasts a number of `connections` has no end in time.
    """

    seconds: float
    direction: str | None
    model: str
    connections: int = 0


def read_schedule(path: str | PathLike[str], check_model: Callable[[str], object]) -> list[Step]:
    """The steps of a file. Raises CodingError, which names the line at fault."""
    try:
        lines = read_text(Path(path)).split("\n")
    except (OSError, CodingError) as error:
        raise CodingError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    uncommented = [line.partition("#")[0].strip() for line in lines]
    written = [(number, text) for number, text in enumerate(uncommented, 1) if text]
    if not written:
        raise CodingError(f"{path} holds no step; write lines such as: 3s down()")
    check_limit(f"the number of steps in {path}", len(written), MAX_STEPS)
    steps = []
    for number, text in written:
        try:
            steps.append(_step(text))
            check_model(steps[-1].model)
        except CodingError as error:
            raise type(error)(f"{path}, line {number}: {error}") from None
    return steps


def _step(text: str) -> Step:
    match = _STEP.fullmatch(text)
    if not match:
        raise CodingError(
            f"expected how long, then a model, as in 3s down(), and found {quoted(text)}"
        )
    direction = match[3] and match[3].lower()
    model = match[4].rstrip(",;").strip("\"'")
    unit = match[2].lower()
    if unit.startswith("connection"):
        if not match[1].isdigit() or not int(match[1]):
            raise CodingError(f"a step lasts a whole number of connections, not {match[1]}")
        return Step(math.inf, direction, model, int(match[1]))
    seconds = parse_time(match[1] + unit)
    check_range("how long a step lasts, in seconds,", seconds, 0.001, 1e8)
    return Step(seconds, direction, model)


class Timeline:
    """Which step is in force. It has no clock: call `advance` at the time `due`.

    `begin` is given each step in turn, and None after the last.
    """

    def __init__(
        self, steps: list[Step], loop: bool, begin: Callable[[Step | None], object]
    ) -> None:
        self._steps = itertools.cycle(steps) if loop else iter(steps)
        self._begin = begin
        self._step: Step | None = None
        self._connections_left = 0
        self._began_at = math.inf

    @property
    def due(self) -> float:
        """When the present step ends, or infinity."""
        return self._began_at + self._step.seconds if self._step else math.inf

    def begin_next(self, now: float) -> None:
        """Begins the next step. With a time of infinity, its clock starts at the first connection."""
        self._step = next(self._steps, None)
        self._began_at = now
        self._connections_left = self._step.connections if self._step else 0
        self._begin(self._step)

    def advance(self, now: float) -> None:
        """Ends the step that is due. The next counts from then, so that a loop does not drift."""
        self.begin_next(self.due)

    def note_connection(self, now: float) -> None:
        """Counts a connection that has just got the present step's model."""
        self._began_at = min(self._began_at, now)
        self._connections_left -= 1
        if self._connections_left == 0:
            self.begin_next(now)

    def end(self) -> None:
        """Begins no more steps."""
        self._step = None
        self._connections_left = 0
