"""A client's gRPC channels, and what it has learnt of its servers."""

import asyncio
import itertools
import random
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import grpc

from fecd.client.addresses import is_local, may_be_several
from fecd.client.errors import WrongTypeError
from fecd.client.replicas import Replicas
from fecd.values import MAX_MESSAGE_BYTES, FecError

_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.lb_policy_name", "round_robin"),
    ("grpc.enable_retries", 0),
    # Clients in one process would otherwise share a connection, and so a worker.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.min_reconnect_backoff_ms", 3000),  # despite its name, the time allowed for connecting
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 15_000),
    ("grpc.http2.max_pings_without_data", 0),
)


class Channels(ABC):
    """The channels to one client's addresses. Its subclasses are for blocking gRPC and for asyncio.

    `silence_seconds` is how long a call waits before it asks whether its server is still there.
    """

    _interceptor_types: tuple[type, ...]

    def __init__(
        self,
        addresses: list[str],
        credentials: grpc.ChannelCredentials | None,
        silence_seconds: float,
        interceptors: Sequence[Any],
        grpc_options: Sequence[tuple[str, Any]],
    ) -> None:
        self._interceptors = list(interceptors)
        for interceptor in self._interceptors:
            if not isinstance(interceptor, self._interceptor_types):
                raise WrongTypeError(
                    f"{type(interceptor).__name__} is not an interceptor for this client: "
                    "Client takes those of grpc, and AsyncClient those of grpc.aio"
                )
        try:
            self._options = dict(_CHANNEL_OPTIONS) | dict(grpc_options)
        except (TypeError, ValueError):
            raise WrongTypeError("grpc_options must be pairs of a name and a value") from None
        self.has_tls = credentials is not None
        self.addresses = addresses
        self.has_alternatives = len(addresses) > 1 or may_be_several(addresses[0])
        self.silence_seconds = silence_seconds
        self.turns = itertools.count(random.randrange(len(addresses)))
        self.max_message_bytes = MAX_MESSAGE_BYTES  # as a server last gave it
        self.was_answered = False
        self.retried = 0
        self.is_closed = False
        self._credentials = credentials
        self._replicas: Replicas | None = None
        self._lock = threading.Lock()

    def replicas(self) -> Replicas:
        """The servers. Channels open on first use, as an asyncio one belongs to the loop that made it."""
        if self._replicas is None:
            with self._lock:
                self._replicas = self._replicas or Replicas(
                    self.addresses, self, self.silence_seconds
                )
        return self._replicas

    def mark_closed(self) -> list[Any]:
        """Refuses further calls, and returns the channels that the caller must close."""
        self.is_closed = True
        return self._replicas.channels if self._replicas else []

    def open_channel(self, address: str) -> Any:
        """A new channel."""
        options = {"grpc.enable_http_proxy": int(not is_local(address))} | self._options
        return self._open(address, list(options.items()))

    @abstractmethod
    def _open(self, address: str, options: list[tuple[str, Any]]) -> Any: ...

    @abstractmethod
    def discard_channel(self, channel: Any) -> None:
        """Closes a channel without waiting."""

    @abstractmethod
    def start_in_background(self, method: Any, request: Any, **options: Any) -> Any:
        """Starts a call that has one response, and returns its future."""


class BlockingChannels(Channels):
    """The channels of a `Client`."""

    _interceptor_types = (
        grpc.UnaryUnaryClientInterceptor,
        grpc.UnaryStreamClientInterceptor,
        grpc.StreamUnaryClientInterceptor,
        grpc.StreamStreamClientInterceptor,
    )

    def _open(self, address: str, options: list[tuple[str, Any]]) -> Any:
        if self._credentials is None:
            channel = grpc.insecure_channel(address, options)
        else:
            channel = grpc.secure_channel(address, self._credentials, options)
        return grpc.intercept_channel(channel, *self._interceptors)

    def discard_channel(self, channel: Any) -> None:
        channel.close()

    def start_in_background(self, method: Any, request: Any, **options: Any) -> Any:
        return method.future(request, **options)


class AsyncChannels(Channels):
    """The channels of an `AsyncClient`. They open anew once their event loop has closed."""

    _interceptor_types = (
        grpc.aio.UnaryUnaryClientInterceptor,
        grpc.aio.UnaryStreamClientInterceptor,
        grpc.aio.StreamUnaryClientInterceptor,
        grpc.aio.StreamStreamClientInterceptor,
    )
    _loop: asyncio.AbstractEventLoop | None = None

    def replicas(self) -> Replicas:
        loop = asyncio.get_running_loop()
        if loop is not self._loop:
            if self._loop and not self._loop.is_closed():
                raise FecError(
                    "this AsyncClient is in use on another event loop; make one for each loop"
                )
            self._loop = loop
            self._replicas = None
        return super().replicas()

    def _open(self, address: str, options: list[tuple[str, Any]]) -> Any:
        interceptors = self._interceptors[:]  # instrumentation may add to the list
        if self._credentials is None:
            return grpc.aio.insecure_channel(address, options, interceptors=interceptors)
        return grpc.aio.secure_channel(
            address, self._credentials, options, interceptors=interceptors
        )

    def discard_channel(self, channel: Any) -> None:
        self._closing = asyncio.ensure_future(channel.close())

    def start_in_background(self, method: Any, request: Any, **options: Any) -> Any:
        future = asyncio.ensure_future(method(request, **options))
        # Nobody may look at a late health check, and asyncio would then log its failure.
        future.add_done_callback(lambda done: done.cancelled() or done.exception())
        return future
