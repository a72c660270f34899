"""Holds back most calls of a connection until it has shown what it sends.

For its first moments, a flood of large messages looks like many silent streams, whose read permits
expire at once. All of its messages would then be read together.
"""

import asyncio
from dataclasses import dataclass, field

_CALLS_ON_TRUST = 2
_TRIAL_SECONDS = 0.25


@dataclass
class _Trial:
    timer: asyncio.TimerHandle
    calls: int = 0
    is_over: asyncio.Event = field(default_factory=asyncio.Event)


class Newcomers:
    """The connections that are on trial. A trial ends with a message, or after a quarter of a second."""

    def __init__(self) -> None:
        self._trials: dict[str, _Trial] = {}  # by peer

    async def admit(self, peer: str) -> None:
        """Returns at once for a connection's first calls, and for the others when its trial ends."""
        if peer not in self._trials:
            timer = asyncio.get_running_loop().call_later(_TRIAL_SECONDS, self.end_trial, peer)
            self._trials[peer] = _Trial(timer)
        trial = self._trials[peer]
        trial.calls += 1
        if trial.calls > _CALLS_ON_TRUST:
            await trial.is_over.wait()

    def end_trial(self, peer: str) -> None:
        """Lets the connection's calls go on, if any are held back."""
        trial = self._trials.pop(peer, None)
        if trial:
            trial.timer.cancel()
            trial.is_over.set()
