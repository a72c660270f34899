"""Toxiproxy's toxics, and our own `model`, each as a channel."""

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
    Loss,
    RateLimit,
    SlowClose,
    Stall,
    Treatment,
)
from fecd.net.proxy import PartialModel
from fecd.net.toxiproxy.bodies import Body, ToxicBody
from fecd.net.toxiproxy.errors import ApiError

_Count = Annotated[int, Field(ge=0, lt=1 << 63)]  # clients send the largest integer to mean never
_Share = Annotated[float, Field(ge=0, le=1)]
_LONGEST_MS = 1 << 40
_BITS_IN_A_KILOBYTE = 8000
_FASTEST = 1e15  # bits a second; clients send the largest integer to mean no limit


@dataclass(frozen=True)
class _LongDelay(Delay):
    def __post_init__(self) -> None:
        """Toxiproxy allows a jitter above the latency, and delays of over a minute."""


@dataclass(frozen=True)
class _ChunkLoss(Loss):
    """Drops whole reads, also from TCP. After a drop, `correlation` adds to the chance."""

    correlation: float = 0

    @property
    def chances(self) -> tuple[float, float]:
        return self.p, min(self.p + self.correlation, 1)


@dataclass(frozen=True)
class _DataLimit(Cut):
    @property
    def name(self) -> str:
        return "cut"

    def apply(self, treatment: Treatment) -> None:
        super().apply(treatment)
        treatment.cut_closes_both_ways = True


@dataclass(frozen=True)
class _TreatmentChange(ConnectionModel):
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
    latency: _Count = 0
    jitter: _Count = 0

    def channel(self) -> Channel:
        return Channel.of(_LongDelay(min(self.latency, _LONGEST_MS), min(self.jitter, _LONGEST_MS)))


class _Bandwidth(_Attributes):
    rate: int = Field(0, ge=0, lt=1 << 64)  # kilobytes a second

    def channel(self) -> Channel:
        if not self.rate:
            return Channel.of(Stall())
        return Channel.of(RateLimit(min(_BITS_IN_A_KILOBYTE * self.rate, _FASTEST)))


class _SlowClose(_Attributes):
    delay: _Count = 0

    def channel(self) -> Channel:
        return Channel.of(SlowClose(min(self.delay, MAX_MS)))


class _Timeout(_Attributes):
    timeout: _Count = 0

    def channel(self) -> Channel:
        seconds = min(self.timeout, _LONGEST_MS) / 1000 or math.inf
        return Channel.of(
            _TreatmentChange("blackhole", {"swallowed": True, "timeout_seconds": seconds})
        )


class _ResetPeer(_Attributes):
    timeout: _Count = 0

    def channel(self) -> Channel:
        fields = {
            "swallowed": True,
            "reset_after_data_seconds": min(self.timeout, _LONGEST_MS) / 1000,
        }
        return Channel.of(_TreatmentChange("reset", fields))


class _Slicer(_Attributes):
    average_size: _Count = 0
    size_variation: _Count = 0
    delay: _Count = 0  # microseconds

    def channel(self) -> Channel:
        fields = {
            "slice_bytes": self.average_size or MAX_BYTES,
            "slice_variation": self.size_variation,
            "slice_gap_seconds": min(self.delay, _LONGEST_MS) / 1e6,
        }
        return Channel.of(_TreatmentChange("slice", fields))


class _LimitData(_Attributes):
    bytes: _Count = 0

    def channel(self) -> Channel:
        return Channel.of(_DataLimit(min(self.bytes, MAX_BYTES)))


class _PacketLoss(_Attributes):
    loss_rate: _Share = 0.1
    correlation: _Share = 0.0

    def channel(self) -> Channel:
        return Channel.of(_ChunkLoss(self.loss_rate, correlation=self.correlation))


class _Noop(_Attributes):
    def channel(self) -> Channel:
        return Channel.of()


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
    "packet_loss": _PacketLoss,
    "noop": _Noop,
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
        if udp and any(isinstance(model, _TreatmentChange) for model in channel.connection_models):
            raise ApiError(f"{body.type} needs TCP; on UDP, use a model such as blackhole()")
        if not isinstance(attributes, _PacketLoss):
            channel.check_fits(udp=udp)

        self.name = body.name or f"{body.type}_{self.stream}"
        self.part = PartialModel(self.name, body.toxicity, channel)
        self._udp = udp
        filled_in = {
            "name": self.name,
            "stream": self.stream,
            "attributes": attributes.model_dump(),
        }
        self.body = body.model_copy(update=filled_in)

    def changed(self, change: ToxicBody) -> "Toxic":
        """A copy with the toxicity and the attributes that `change` gives. Nothing else can change."""
        attributes = self.body.attributes | {
            key.lower(): value for key, value in change.attributes.items() if value is not None
        }
        toxicity = change.given.get("toxicity", self.body.toxicity)
        body = self.body.model_copy(update={"attributes": attributes, "toxicity": toxicity})
        return Toxic(body, udp=self._udp)
