"""Serves the service over gRPC, with health checks and reflection beside it."""

from collections.abc import Awaitable, Callable
from types import SimpleNamespace
from typing import Any

import grpc

from fecd.hosting.rpc import listen
from fecd.server.grpc.call_handler import CallHandler
from fecd.server.grpc.read_turns import ReadTurns
from fecd.server.grpc.standard_services import Health, add_reflection
from fecd.server.service import SERVICE_NAME, Method, MethodCounts, Service
from fecd.server.settings import Settings

_SERVICE_PATH = f"/{SERVICE_NAME}/"
_HEALTH_PREFIX = "grpc.health."
_SPARE_CALLS = 64  # so that a full server can still say that it is full, and answer health checks
_PENDING_FOR_EACH_CALL = 8


class GrpcDoor:
    """A gRPC server for one worker's service. Make it on the worker's event loop."""

    def __init__(self, service: Service) -> None:
        router = _Router(service)
        options = _server_options(service.resources.settings)
        self._server = grpc.aio.server(interceptors=[router], options=options)
        self.health = Health(self._server)
        add_reflection(self._server, SERVICE_NAME)
        service.resources.metrics.tasks.keep_running("queue", service.resources.metrics.watch_queue)

    async def open(self, address: str, credentials: grpc.ServerCredentials | None) -> str:
        """Starts to serve, and returns the address with its real port."""
        await self.health.report(SERVICE_NAME, serving=True)
        address = listen(self._server, address, credentials)
        await self._server.start()
        return address

    async def close(self, grace_seconds: float) -> None:
        """Refuses new calls, and gives the open ones this long to finish."""
        self.health.end_watches()
        await self._server.stop(grace_seconds)


class _Router(grpc.aio.ServerInterceptor):
    """Finds each call's method, and puts it behind the token, the limits and the counts."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._turns = ReadTurns()
        self._handlers = {
            _SERVICE_PATH + name: self._handler(method, guarded=True)
            for name, method in service.methods.items()
        }

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        path = handler_call_details.method
        if path not in self._handlers:
            standard = await continuation(handler_call_details)
            if standard is None:
                return None
            self._handlers[path] = self._adopt(standard, *path.split("/")[1:])
        return self._handlers[path]

    def _adopt(self, standard: Any, service: str, name: str) -> Any:
        """Treats a method of health or reflection like one of our own.

        Health checks alone need no token and no slot, and are not counted.
        """
        is_health = service.startswith(_HEALTH_PREFIX)
        streaming = standard.request_streaming, standard.response_streaming
        metrics = self._service.resources.metrics.rpc
        method = Method(
            name=name,
            run=standard.unary_unary or standard.unary_stream or standard.stream_stream,
            request_type=SimpleNamespace(FromString=standard.request_deserializer),
            streams_requests=standard.request_streaming,
            streams_responses=standard.response_streaming,
            counts=MethodCounts() if is_health else metrics.of(service, name, *streaming),
        )
        return self._handler(method, guarded=not is_health)

    def _handler(self, method: Method, *, guarded: bool) -> Any:
        return CallHandler(method, self._service, self._turns, is_guarded=guarded).for_grpc()


def _server_options(settings: Settings) -> list[tuple[str, int]]:
    calls = settings.max_streams + _SPARE_CALLS
    pending_calls = _PENDING_FOR_EACH_CALL * calls
    options = [
        ("grpc.so_reuseport", int(settings.workers > 1)),
        ("grpc.max_receive_message_length", settings.max_message_bytes),
        # A connection's further calls wait in its client.
        ("grpc.max_concurrent_streams", calls),
        ("grpc.http.overload_protection", 0),  # which would refuse some of those at random
        # Past this many calls that have come and are not yet looked at, gRPC cancels new ones.
        ("grpc.server.max_pending_requests", pending_calls),
        ("grpc.server.max_pending_requests_hard_limit", pending_calls),
        # A call that is not being read may buffer this much, and no more.
        ("grpc.http2.bdp_probe", 0),
        ("grpc.http2.lookahead_bytes", 256 << 10),
        # Clients ping every 10 s. Our own pings free what a vanished client holds.
        ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.keepalive_time_ms", 60_000),
    ]
    if settings.max_connection_age:
        options.append(("grpc.max_connection_age_ms", int(1000 * settings.max_connection_age)))
    return options
