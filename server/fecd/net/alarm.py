"""A timer for a state machine whose next deadline keeps moving."""

import asyncio
import math
from collections.abc import Callable

_RETRY_SECONDS = 0.25


class Alarm:
    """Calls `on_deadline` with the time, once that is `due()` or later.

    `on_failure` is given what it raises.

    A deadline that moves later costs nothing: the timer goes off early, and is set again.
    """

    def __init__(
        self,
        due: Callable[[], float],
        on_deadline: Callable[[float], object],
        on_failure: Callable[[Exception], object],
    ) -> None:
        self._due = due
        self._on_deadline = on_deadline
        self._on_failure = on_failure
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self.set_for = math.inf

    def check(self) -> None:
        """Call it after anything that may have brought the deadline forward."""
        due = self._due()
        if due < self.set_for:
            self._set(due)

    def cancel(self) -> None:
        """Stops the timer."""
        if self._timer:
            self._timer.cancel()
        self.set_for = math.inf

    def _set(self, when: float) -> None:
        self.cancel()
        self.set_for = when
        self._timer = self._loop.call_at(when, self._go_off)

    def _go_off(self) -> None:
        self.set_for = math.inf
        now = self._loop.time()
        try:
            if self._due() <= now:
                self._on_deadline(now)
            self.check()
        except Exception as error:
            self._on_failure(error)
            self._set(now + _RETRY_SECONDS)
