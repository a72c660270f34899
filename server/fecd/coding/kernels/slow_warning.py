"""Says once, when a job turns out to be long, that it is running on the NumPy kernel."""

import logging

LONG_JOB_BYTES = 1 << 20
_CALL_BYTES = 256  # what a call costs beside its data

_log = logging.getLogger("fecd.kernel")


class SlowWarning:
    """One process's warning. `remedy` says how to get the native kernel."""

    def __init__(self, remedy: str) -> None:
        self._remedy = remedy
        self._work = 0
        self.given = False

    def count(self, size: int) -> None:
        """Notes one call's work, and warns once the total makes a long job."""
        self._work += size + _CALL_BYTES
        if self._work >= LONG_JOB_BYTES:
            self.give()

    def give(self) -> None:
        """Warns, unless that has been done."""
        if not self.given:
            self.given = True
            _log.warning(
                f"using the NumPy kernel, which is far slower than the native one: {self._remedy}"
            )
