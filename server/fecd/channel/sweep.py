"""What sweeps of codes and of packet groups share: the value x, and when a point ends."""

import re
from abc import ABC, abstractmethod
from typing import Any

from fecd.channel.chain import Channel, parse_channel
from fecd.channel.estimate import Tally
from fecd.coding.checks import CodingError, quoted


def channel_at(model: str, value: float | None) -> Channel:
    swept = re.search(r"\bx\b", model, re.IGNORECASE)
    if swept and value is None:
        raise CodingError(f"the model {quoted(model)} has an x, but there are no values to sweep it over")
    if not swept and value is not None:
        raise CodingError(f"there are values to sweep, but no x in the model {quoted(model)}")
    return parse_channel(model, {} if value is None else {"x": int(value) if value % 1 == 0 else value})


class Run(ABC):
    """One point, in short steps, so that the caller can report progress or stop.

    It ends on independent events and not on errors, since one long burst can supply any number of those.
    """

    def __init__(self, value: float | None, failures: Tally, target_errors: int, budget: int) -> None:
        self._value, self._failures, self._target, self._budget = value, failures, target_errors, budget
        self.spent = 0

    @property
    def progress(self) -> float:
        """From 0 to 1: towards the target or the budget, whichever is nearer."""
        return min(1.0, max(self._failures.events / self._target, self.spent / self._budget))

    @abstractmethod
    def step(self) -> None: ...

    @abstractmethod
    def report(self) -> dict[str, Any]: ...

    def _standing(self) -> dict[str, Any]:
        done, events = self.progress == 1, self._failures.events
        return {"value": self._value, "done": done, "events": events, "cut_short": done and events < self._target}
