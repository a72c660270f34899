"""One gRPC server on one event loop: start, report health, drain."""

import asyncio
import contextlib
import signal
import sys
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from functools import partial

import grpc

from fecd.coding import BUILT_IN_NAMES
from fecd.coding.checks import MAX_FRAME_BYTES
from fecd.hosting import Secrets
from fecd.hosting.rpc import Tokens, listen, tls_credentials
from fecd.server.channel_servicer import ChannelServicer
from fecd.server.code_servicer import CodeServicer
from fecd.server.frame_servicer import FrameServicer
from fecd.server.gate import Gate
from fecd.server.packet_servicer import PacketServicer
from fecd.server.resources import Resources
from fecd.server.settings import Settings
from fecd.server.simulation_servicer import SimulationServicer
from fecd.server.snapshot import POLL_SECONDS
from fecd.server.standard_services import STORE_SERVICE, Health, add_reflection
from fecd.server.store import Store, StoredCode
from fecd.v1 import service_pb2, service_pb2_grpc

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["FecService"]
HUNG_SECONDS = 10
# Room for the fields around 16 MiB of data, so that a frame just past the limit gets a clear answer.
_MAX_MESSAGE_BYTES = MAX_FRAME_BYTES + (1 << 20)


class _Service:
    """Gathers the servicers' methods under one object, as the generated code wants them."""

    def __init__(self, resources: Resources) -> None:
        for servicer in (
            FrameServicer(resources),
            PacketServicer(resources),
            CodeServicer(resources),
            ChannelServicer(resources),
            SimulationServicer(resources),
        ):
            vars(self).update(
                {m.name: getattr(servicer, m.name) for m in _SERVICE.methods if hasattr(servicer, m.name)}
            )


class Worker:
    def __init__(
        self, settings: Settings, secrets: Secrets, store: Store, last_known: Sequence[StoredCode] | None = None
    ) -> None:
        """If the store is down at the start, it serves the `last_known` rows of the registry."""
        self._settings, self._store, self._last_known = settings, store, last_known
        self._store_was_up: bool | None = None
        self._tokens, self._credentials = Tokens(secrets), tls_credentials(secrets)
        self.resources = Resources(settings, store)
        self._listening, self._last_beat = False, time.monotonic()

    @property
    def serving(self) -> bool:
        """For other threads. False too while the event loop is stuck."""
        return self._listening and time.monotonic() - self._last_beat < HUNG_SECONDS

    @contextlib.asynccontextmanager
    async def running(self, beat: Callable[[bool], object] = lambda _: None) -> AsyncIterator[str]:
        """Serves inside the block, and drains on leaving it. Gives the address with its real port.

        `beat` is told several times a second whether it is serving.
        """
        settings, resources = self._settings, self.resources
        gate = Gate(self._tokens, settings.max_streams, resources.metrics.rpc, resources.budget)
        server = grpc.aio.server(interceptors=[gate], options=self._options())
        service_pb2_grpc.add_FecServiceServicer_to_server(_Service(resources), server)  # type: ignore[no-untyped-call]
        health = Health(server)
        add_reflection(server, _SERVICE.full_name)
        if settings.metrics != "off":
            resources.metrics.coding.expect("", "_other", *BUILT_IN_NAMES)
        tasks = resources.metrics.tasks
        tasks.keep_running("heartbeat", partial(self._beat, beat))
        for turns in (gate.unary_turns, gate.stream_turns):
            tasks.keep_running("read turns", turns.watch)
        try:
            # Health starts as SERVING, so nothing listens until the registry is loaded.
            await health.report(_SERVICE.full_name, True)
            if self._last_known is not None:
                await resources.registry.start_from(self._last_known)
            await self._poll(health)
            tasks.keep_running("registry poll", partial(self._keep_polling, health))
            address = listen(server, settings.listen, self._credentials)
            await server.start()
            self._listening = True
            beat(True)
            yield address
            self._listening = False
            await health.enter_graceful_shutdown()
            await asyncio.sleep(settings.drain_delay)
        finally:
            health.end_watches()
            await server.stop(settings.drain_timeout)
            tasks.cancel()
            self._store.interrupt()
            await resources.lanes.store.run(self._store.close)
            resources.lanes.close()

    async def _beat(self, beat: Callable[[bool], object]) -> None:
        while True:
            self._last_beat = time.monotonic()
            beat(self._listening)
            self._tokens.refresh()
            await asyncio.sleep(POLL_SECONDS)

    async def _poll(self, health: Health) -> bool:
        await self.resources.registry.refresh()
        if (up := self.resources.registry.store_is_up) != self._store_was_up:
            self._store_was_up = up
            await health.report(STORE_SERVICE, up)
        self.resources.metrics.store_up.set(up)
        return up

    async def _keep_polling(self, health: Health) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            await self._poll(health)

    def _options(self) -> list[tuple[str, int]]:
        options = [
            ("grpc.so_reuseport", int(self._settings.workers > 1)),
            ("grpc.max_receive_message_length", _MAX_MESSAGE_BYTES),
            # A call that waits for its turn to be read may buffer this much, and no more.
            ("grpc.http2.bdp_probe", 0),
            ("grpc.http2.lookahead_bytes", 256 << 10),
            # Clients ping every 10 s. Our own pings free what a vanished client holds.
            ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
            ("grpc.keepalive_permit_without_calls", 1),
            ("grpc.keepalive_time_ms", 60_000),
        ]
        if age := self._settings.max_connection_age:
            options.append(("grpc.max_connection_age_ms", int(1000 * age)))
        return options


@contextlib.asynccontextmanager
async def own_process(*signals: signal.Signals) -> AsyncIterator[Callable[[], Awaitable[object]]]:
    """For a worker that has a process to itself.

    Gives a function that waits for one of the signals. One that comes before that call ends the block instead.
    """
    # Each call needs the GIL a dozen times, and by default waits 5 ms for it whenever a thread is busy.
    sys.setswitchinterval(0.0003)
    stop, task, waiting = asyncio.Event(), asyncio.current_task(), False

    def signalled() -> None:
        if task and not (waiting or stop.is_set()):
            task.cancel()
        stop.set()

    def wait() -> Awaitable[object]:
        nonlocal waiting
        waiting = True
        return stop.wait()

    for number in signals:
        asyncio.get_running_loop().add_signal_handler(number, signalled)
    with contextlib.suppress(asyncio.CancelledError):
        yield wait
