"""What sweeps of codes and of packet groups share: the value x, and when a point ends."""

import math
import re
from abc import ABC, abstractmethod
from typing import Any

from fecd.channel.chain import Channel, parse_channel
from fecd.channel.simulation.estimate import Tally
from fecd.coding.checks import CodingError, quoted


def channel_at(model: str, value: float | None) -> Channel:
    """The swept model's channel, with this value for its x."""
    swept = re.search(r"\bx\b", model, re.IGNORECASE)
    if swept and value is None:
        raise CodingError(
            f"the model {quoted(model)} has an x, but there are no values to sweep it over"
        )
    if not swept and value is not None:
        raise CodingError(f"there are values to sweep, but no x in the model {quoted(model)}")
    if value is None:
        return parse_channel(model)
    is_whole = value % 1 == 0  # some arguments must be integers
    return parse_channel(model, {"x": int(value) if is_whole else value})


class Run(ABC):
    """The simulation of one point, in short steps so that the caller can report progress or stop.

    It ends on independent events and not on errors, since one long burst can supply any number.
    """

    def __init__(
        self, value: float | None, failures: Tally, target_errors: float, budget: int
    ) -> None:
        self._value = value
        self._failures = failures
        self._target = target_errors
        self._budget = budget
        self.spent = 0

    @property
    def progress(self) -> float:
        """From 0 to 1: towards the target or the budget, whichever is nearer."""
        return min(1.0, max(self._failures.events / self._target, self.spent / self._budget))

    @abstractmethod
    def step(self) -> None:
        """Simulates a little more."""

    @abstractmethod
    def report(self) -> dict[str, Any]:
        """The fields of the point so far, as a client is given it."""

    def _progress_fields(self) -> dict[str, Any]:
        done = self.progress == 1
        events = self._failures.events
        return {
            "value": self._value,
            "done": done,
            "events": events,
            "cut_short": done and events < self._target < math.inf,
        }
