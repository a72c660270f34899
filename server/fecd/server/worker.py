"""One gRPC server on one event loop: start, report health, drain."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from fecd.coding.checks import MAX_FRAME_BYTES
from fecd.hosting import StartupError, with_port
from fecd.server.channel_servicer import ChannelServicer
from fecd.server.code_servicer import CodeServicer
from fecd.server.frame_servicer import FrameServicer
from fecd.server.gate import Gate
from fecd.server.packet_servicer import PacketServicer
from fecd.server.registry import POLL_SECONDS
from fecd.server.resources import Resources
from fecd.server.security import Tokens, tls_credentials
from fecd.server.settings import Settings
from fecd.server.store import Store
from fecd.v1 import service_pb2, service_pb2_grpc

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["FecService"]
# Room for the fields around 16 MiB of data, so that a frame just past the limit gets a clear answer.
_MAX_MESSAGE_BYTES = MAX_FRAME_BYTES + (1 << 20)

_log = logging.getLogger(__name__)


class _Service:
    """Gathers the servicers' methods under one object, as the generated code wants them."""

    def __init__(self, resources: Resources) -> None:
        for servicer in (
            FrameServicer(resources),
            PacketServicer(resources),
            CodeServicer(resources),
            ChannelServicer(resources),
        ):
            vars(self).update(
                {m.name: getattr(servicer, m.name) for m in _SERVICE.methods if hasattr(servicer, m.name)}
            )


class Worker:
    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings, self._store = settings, store
        self._tokens, self._credentials = Tokens(settings), tls_credentials(settings)
        self.resources = Resources(settings, store)
        self.serving = False

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[str]:
        """Serves inside the block, and drains on leaving it. Gives the address with its real port."""
        settings = self._settings
        gate = Gate(self._tokens, settings.max_streams, self.resources.metrics.rpc)
        server = grpc.aio.server(interceptors=[gate], options=self._options())
        service_pb2_grpc.add_FecServiceServicer_to_server(_Service(self.resources), server)  # type: ignore[no-untyped-call]
        status = health.aio.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(status, server)
        reflection.enable_server_reflection([_SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
        await status.set(_SERVICE.full_name, health_pb2.HealthCheckResponse.SERVING)
        # Health starts as SERVING, so nothing listens until the registry is loaded.
        await self.resources.registry.refresh()
        polling = asyncio.create_task(self._poll())
        try:
            port = self._listen(server)
            await server.start()
            self.serving = True
            yield with_port(settings.listen, port)
            self.serving = False
            await status.enter_graceful_shutdown()
            await asyncio.sleep(settings.drain_delay)
        finally:
            await server.stop(settings.drain_timeout)
            polling.cancel()
            await self.resources.lanes.store.run(self._store.close)
            self.resources.lanes.close()

    def _listen(self, server: grpc.aio.Server) -> int:
        address = self._settings.listen
        try:
            return (
                server.add_secure_port(address, self._credentials)
                if self._credentials
                else server.add_insecure_port(address)
            )
        except RuntimeError:
            raise StartupError(f"cannot listen on {address}") from None

    async def _poll(self) -> None:
        while True:
            self.resources.metrics.store_up.set(self.resources.registry.store_is_up)
            await asyncio.sleep(POLL_SECONDS)
            await self.resources.registry.refresh()

    def _options(self) -> list[tuple[str, int]]:
        options = [
            ("grpc.so_reuseport", int(self._settings.workers > 1)),
            ("grpc.max_receive_message_length", _MAX_MESSAGE_BYTES),
            # Clients ping every 20 s. Our own pings free what a vanished client holds.
            ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
            ("grpc.keepalive_permit_without_calls", 1),
            ("grpc.keepalive_time_ms", 60_000),
        ]
        if age := self._settings.max_connection_age:
            options.append(("grpc.max_connection_age_ms", int(1000 * age)))
        return options
