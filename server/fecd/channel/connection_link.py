"""A link that is one direction of one of a proxy's connections."""

from collections.abc import Callable, Iterable

from fecd.channel.chain import Channel
from fecd.channel.link import Arrival, Link
from fecd.channel.models import Delay, Fate, FrameModel, RateLimit, Treatment

_SHARES_STREAM = 2  # which of a connection's random sequences picks its faults

SharedStages = dict[tuple[FrameModel, int], Callable[[Fate], None]]


class ConnectionLink(Link):
    """One direction of one connection. `shared` holds the state common to all connections.

    Whether a fault with a `share` applies is drawn once for the connection. So both directions
    agree, and a larger share only adds connections.
    """

    def __init__(
        self, channel: Channel, seed: int, branch: int, connection: int, shared: SharedStages
    ) -> None:
        self.channel = channel
        self._start(seed, branch)
        for index, model in enumerate(channel.frame_models):
            if model in channel.shared_limits:
                key = model, channel.frame_models[:index].count(model)
                self._frame_stages[index] = shared.setdefault(key, self._frame_stages[index])
        self.treatment = Treatment()
        self.faults = [
            fault
            for index, fault in enumerate(channel.connection_models)
            if self._rng(connection, _SHARES_STREAM, index).random() < fault.share
        ]
        for fault in self.faults:
            fault.apply(self.treatment)
        delays = [model for model in channel.timing if isinstance(model, Delay)]
        self.latency = sum(delay.ms + delay.jitter_ms for delay in delays) / 1000

    def retime(self, arrivals: Iterable[Arrival], now: float) -> None:
        """Gives frames that are on their way the delays of this link, in place of their own."""
        for arrival in arrivals:
            if arrival.duplicate:  # it shares its original's fate
                continue
            arrival.fate.due = arrival.sent_at
            for model, stage in zip(self.channel.frame_models, self._frame_stages, strict=True):
                if isinstance(model, RateLimit):
                    # A new line has carried nothing in the past.
                    arrival.fate.due = max(arrival.fate.due, now)
                if model.keeps_byte_streams_whole:
                    stage(arrival.fate)
