"""Toxiproxy's seven toxics, and our own `model`, each as a channel."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from fecd.channel import Channel, parse_channel
from fecd.channel.models import (
    MAX_BYTES,
    MAX_MS,
    ConnectionModel,
    Cut,
    Delay,
    RateLimit,
    SlowClose,
    Stall,
    Treatment,
)
from fecd.net.proxy import Part
from fecd.net.toxiproxy.bodies import Body, ToxicBody
from fecd.net.toxiproxy.errors import ApiError

_Milliseconds = Annotated[int, Field(ge=0, le=MAX_MS)]
_Bytes = Annotated[int, Field(ge=0, lt=MAX_BYTES)]
_BITS_IN_A_KILOBYTE = 8000
_FASTEST = 1e15  # bits a second; clients send the largest integer to mean no limit


@dataclass(frozen=True)
class _LongDelay(Delay):
    def __post_init__(self) -> None:
        """Toxiproxy allows a jitter above the latency, and delays of over a minute."""


@dataclass(frozen=True)
class _Orders(ConnectionModel):
    """Sets some fields of a treatment. It is counted as the fault of ours that it is most like."""

    counted_as: str
    fields: dict[str, Any]
    needs_tcp_because = "UDP has no connection to close or to cut up"

    @property
    def name(self) -> str:
        return self.counted_as

    def apply(self, treatment: Treatment) -> None:
        vars(treatment).update(self.fields)


class _Attributes(Body, ABC):
    @abstractmethod
    def channel(self) -> Channel: ...


class _Latency(_Attributes):
    latency: _Milliseconds = 0
    jitter: _Milliseconds = 0

    def channel(self) -> Channel:
        return Channel.of(_LongDelay(self.latency, self.jitter))


class _Bandwidth(_Attributes):
    rate: int = Field(0, ge=0, lt=1 << 64)  # kilobytes a second

    def channel(self) -> Channel:
        if not self.rate:
            return Channel.of(Stall())
        return Channel.of(RateLimit(min(_BITS_IN_A_KILOBYTE * self.rate, _FASTEST)))


class _SlowClose(_Attributes):
    delay: _Milliseconds = 0

    def channel(self) -> Channel:
        return Channel.of(SlowClose(self.delay))


class _Timeout(_Attributes):
    timeout: _Milliseconds = 0

    def channel(self) -> Channel:
        seconds = self.timeout / 1000 or math.inf
        return Channel.of(_Orders("blackhole", {"swallowed": True, "timeout_seconds": seconds}))


class _ResetPeer(_Attributes):
    timeout: _Milliseconds = 0

    def channel(self) -> Channel:
        fields = {"swallowed": True, "reset_after_data_seconds": self.timeout / 1000}
        return Channel.of(_Orders("reset", fields))


class _Slicer(_Attributes):
    average_size: _Bytes = 0
    size_variation: _Bytes = 0
    delay: int = Field(0, ge=0, le=1000 * MAX_MS)  # microseconds

    def channel(self) -> Channel:
        fields = {
            "slice_bytes": self.average_size or MAX_BYTES,
            "slice_variation": self.size_variation,
            "slice_gap_seconds": self.delay / 1e6,
        }
        return Channel.of(_Orders("slice", fields))


class _LimitData(_Attributes):
    bytes: _Bytes = 0

    def channel(self) -> Channel:
        return Channel.of(Cut(self.bytes))


class _Model(_Attributes):
    spec: str

    def channel(self) -> Channel:
        return parse_channel(self.spec)


_TYPES: dict[str, type[_Attributes]] = {
    "latency": _Latency,
    "bandwidth": _Bandwidth,
    "slow_close": _SlowClose,
    "timeout": _Timeout,
    "reset_peer": _ResetPeer,
    "slicer": _Slicer,
    "limit_data": _LimitData,
    "model": _Model,
}


class Toxic:
    """A toxic that has been checked. Raises CodingError if it is bad, or does not fit the protocol."""

    def __init__(self, body: ToxicBody, *, udp: bool) -> None:
        self.stream = body.stream.lower() or "downstream"
        if self.stream not in ("upstream", "downstream"):
            raise ApiError("stream was invalid, can be either upstream or downstream")
        if body.type not in _TYPES:
            raise ApiError("invalid toxic type")

        attributes = _TYPES[body.type].read(body.attributes)
        channel = attributes.channel()
        if udp and any(isinstance(model, _Orders) for model in channel.connection_models):
            raise ApiError(f"{body.type} needs TCP; on UDP, use a model such as blackhole()")
        channel.check_fits(udp=udp)

        self.name = body.name or f"{body.type}_{self.stream}"
        self.part = Part(self.name, body.toxicity, channel)
        self._udp = udp
        filled_in = {
            "name": self.name,
            "stream": self.stream,
            "attributes": attributes.model_dump(),
        }
        self.body = body.model_copy(update=filled_in)

    def changed(self, change: ToxicBody) -> "Toxic":
        """Only the toxicity and the attributes can change. Those that are left out stay."""
        attributes = self.body.attributes | {
            key.lower(): value for key, value in change.attributes.items() if value is not None
        }
        toxicity = change.given.get("toxicity", self.body.toxicity)
        body = self.body.model_copy(update={"attributes": attributes, "toxicity": toxicity})
        return Toxic(body, udp=self._udp)
