"""A link that is one direction of one of a proxy's connections."""

from collections.abc import Iterable
from typing import Any

from fecd.channel.arrival import Arrival
from fecd.channel.chain import Channel
from fecd.channel.link import Link, inherit
from fecd.channel.models import Delay, FrameModel, RateLimit, Stage, Treatment

_SHARES_STREAM = 2  # which of a connection's random sequences picks its faults

SharedStages = dict[tuple[FrameModel, int], Stage[Any]]


class ConnectionLink(Link):
    """One direction of one connection. `shared` holds the state common to all connections.

    Whether a fault with a `share` applies is drawn once for the connection. So both directions
    agree, and a larger share only adds connections.
    """

    def __init__(
        self, channel: Channel, seed: int, branch: int, connection: int, shared: SharedStages
    ) -> None:
        self.seed = seed
        self._start(channel, branch)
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

    @property
    def latency(self) -> float:
        """The seconds by which its `delay` models usually hold a frame at most."""
        delays = [model for model in self.channel.timing if isinstance(model, Delay)]
        return sum(delay.ms + delay.jitter_ms for delay in delays) / 1000

    def inherit_fades(self, earlier: "ConnectionLink") -> None:
        """Carries on the fading of the link that this one replaces."""
        inherit(self._bit_stages, earlier._bit_stages)

    def tune(self, channel: Channel) -> None:
        """Carries on with other numbers in the same models, as a ramp needs."""
        self._tune(channel)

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
