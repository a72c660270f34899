"""The servers that a client can call, and which of them have gone silent.

A frozen server keeps its connections open, and gRPC's keepalive takes many seconds to notice.
gRPC's hedging is not implemented for Python. So a client finds out for itself:

1. A call that has waited for `silence_seconds` sends a health check to every replica.
2. A replica that leaves its check unanswered for as long again is silent.
3. If the call's own replica is silent and another has answered, the call moves.
4. New calls pass a silent replica by, until its check is answered at last.

One host name may stand for several servers on one channel. When such a channel is silent, a new
one takes its place: gRPC uses only the servers that complete a handshake.
"""

import threading
import time
from collections.abc import Sequence
from typing import Any, Protocol

import grpc
from google.protobuf import empty_pb2

from fecd.client.addresses import may_be_several
from fecd.v1 import proxy_pb2_grpc, service_pb2_grpc

_CHECKS_FOR_A_NAME = 16  # round robin sends each to the next server behind the name
_TIMER_SLACK = 0.9  # a timer may fire a little early


class Transport(Protocol):
    """What differs between blocking gRPC and asyncio gRPC."""

    def open_channel(self, address: str) -> Any:
        """A new channel."""

    def discard_channel(self, channel: Any) -> None:
        """Closes a channel without waiting."""

    def start_in_background(self, method: Any, request: Any, **options: Any) -> Any:
        """Starts a call, and returns a future."""


class Replica:
    """One address, with its channel. `stub` has the calls of a server and of a proxy's control."""

    def __init__(self, address: str, transport: Transport, silence_seconds: float) -> None:
        self.address = address
        self.channel = transport.open_channel(address)
        self.stub = _make_stub(self.channel)
        self.successor: Replica | None = None
        self._transport = transport
        self._silence_seconds = silence_seconds
        self._checks: list[Any] = []
        self._asked_at = 0.0

    @property
    def has_answered(self) -> bool:
        """Whether it answered its latest health check."""
        checks = self._checks
        return bool(checks) and all(map(_was_answered, checks))

    @property
    def is_silent(self) -> bool:
        """Whether a health check has gone unanswered for too long."""
        if not self._checks or self.has_answered:
            return False
        return time.monotonic() - self._asked_at >= _TIMER_SLACK * self._silence_seconds

    def check_health(self) -> None:
        """Sends a health check, unless one is still on its way."""
        if not all(check.done() for check in self._checks):
            return
        if not self._checks or self.has_answered:
            self._asked_at = time.monotonic()
        count = _CHECKS_FOR_A_NAME if may_be_several(self.address) else 1
        start = self._transport.start_in_background
        self._checks = [
            start(self.stub.Check, empty_pb2.Empty(), wait_for_ready=True) for _ in range(count)
        ]


class Replicas:
    """The servers that one client may use. Safe to share between threads."""

    def __init__(
        self, addresses: Sequence[str], transport: Transport, silence_seconds: float
    ) -> None:
        self._transport = transport
        self._silence_seconds = silence_seconds
        self._current = [Replica(address, transport, silence_seconds) for address in addresses]
        self._replaced: list[Replica] = []  # streams may still be using them
        self._ever_checked = False
        self._lock = threading.Lock()

    @property
    def channels(self) -> list[Any]:
        """Every channel that is open."""
        successors = [replica.successor for replica in self._current if replica.successor]
        return [replica.channel for replica in self._current + self._replaced + successors]

    def pick(self, turn: int) -> Replica:
        """The replica whose turn it is, among those that are not silent."""
        candidates = self._current
        if self._ever_checked:
            with self._lock:
                self._review_silent()
                candidates = [each for each in self._current if not each.is_silent] or candidates
        return candidates[turn % len(candidates)]

    def should_leave(self, replica: Replica) -> bool:
        """Whether a call that has waited long on `replica` should move. Ask again if not."""
        with self._lock:
            self._ever_checked = True
            self._review_silent()
            if replica.is_silent and any(other.has_answered for other in self._current):
                return True
            for each in self._current:
                if each.is_silent and may_be_several(each.address):
                    self._reconnect(each)
                each.check_health()
            return False

    def _review_silent(self) -> None:
        for place, replica in enumerate(self._current):
            if not replica.is_silent:
                self._drop_successor(replica)
            elif replica.successor and replica.successor.has_answered:
                self._current[place] = replica.successor
                self._replaced.append(replica)
            else:
                replica.check_health()  # the last check may have died with its connection

    def _reconnect(self, replica: Replica) -> None:
        if replica.successor is None:
            replica.successor = Replica(replica.address, self._transport, self._silence_seconds)
        replica.successor.check_health()

    def _drop_successor(self, replica: Replica) -> None:
        if replica.successor:
            self._transport.discard_channel(replica.successor.channel)
            replica.successor = None


def _was_answered(check: Any) -> bool:
    """Whether a check got any answer. A refusal counts: a proxy's control has no health service."""
    if not check.done() or check.cancelled():
        return False
    failure = check.exception()
    return failure is None or failure.code() is not grpc.StatusCode.UNAVAILABLE


def _make_stub(channel: Any) -> Any:
    stub: Any = service_pb2_grpc.FecServiceStub(channel)  # type: ignore[no-untyped-call]
    control = proxy_pb2_grpc.ProxyServiceStub(channel)  # type: ignore[no-untyped-call]
    vars(stub).update(vars(control))
    stub.Check = channel.unary_unary(
        "/grpc.health.v1.Health/Check", empty_pb2.Empty.SerializeToString
    )
    return stub
