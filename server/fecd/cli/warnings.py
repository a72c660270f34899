"""Shows the warnings that the library logs while a command runs."""

import logging
import sys
from collections.abc import Callable

from fecd.cli.failures import without_secrets


class Warnings(logging.Handler):
    """Prints each warning at once, or holds it while standard error must stay one JSON object."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.should_hold: Callable[[], bool] = lambda: False
        self._held: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        """Takes one record, from any thread."""
        message = self.format(record)
        if hasattr(record, "cause"):
            message += f" ({record.cause})"
        self._held.append(without_secrets(message))
        if not self.should_hold():
            self.print_held()

    def take_held(self) -> list[str]:
        """The warnings that have not been shown. The caller shows them."""
        held = self._held
        self._held = []
        return held

    def print_held(self) -> None:
        """Prints the warnings that have not been shown."""
        for message in self.take_held():
            print(f"fecd: {message}", file=sys.stderr, flush=True)


WARNINGS = Warnings()
