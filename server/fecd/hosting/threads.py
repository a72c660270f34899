"""Threads that must keep working for as long as their process serves."""

import logging
import threading
from collections.abc import Callable

_log = logging.getLogger("fecd")


def repeat_on_a_thread(
    name: str,
    step: Callable[[], object],
    seconds: float,
    stop: threading.Event,
    at_the_end: Callable[[], object] = lambda: None,
) -> None:
    """Starts a thread that runs `step` after each pause of `seconds`, until `stop` is set.

    A step that fails is logged, once for each run of failures, and the next is still made.
    """

    def repeat() -> None:
        was_failing = False
        while not stop.wait(seconds):
            try:
                step()
            except Exception:
                if not was_failing:
                    _log.exception("a background task failed", extra={"task": name})
                was_failing = True
            else:
                was_failing = False
        at_the_end()

    threading.Thread(target=repeat, name=f"fecd {name}", daemon=True).start()
