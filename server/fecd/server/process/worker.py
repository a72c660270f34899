"""One worker's life: it loads the registry, serves, reports its health, and drains."""

import asyncio
import contextlib
import signal
import sys
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from fecd.coding import BUILT_IN_NAMES
from fecd.coding.kernels import reuse_freed_memory
from fecd.hosting import Secrets, TlsFiles, Tokens, follow_tls_files, system
from fecd.hosting.rpc import credentials_from
from fecd.metrics import Monitor
from fecd.server.grpc import STORE_SERVICE, GrpcDoor, Health
from fecd.server.process.reloading import register_apart
from fecd.server.service import Resources, Service, register_configured_codes
from fecd.server.settings import Settings
from fecd.server.stores import POLL_SECONDS, Store, StoredCode
from fecd.web import Answers

if TYPE_CHECKING:
    from fecd.server.http import HttpDoor

HUNG_SECONDS = 10
_SWITCH_SECONDS = 0.0003


class Worker:
    """One service behind its doors, on one event loop."""

    def __init__(
        self,
        settings: Settings,
        secrets: Secrets,
        store: Store,
        last_known: Sequence[StoredCode] | None = None,
        tokens: Tokens | None = None,
    ) -> None:
        """If the store is down at the start, it serves the `last_known` rows of the registry.

        `tokens` are those in force, if they have been read already.
        """
        self._settings = settings
        self._secrets = secrets
        self.http = settings.http  # with its real port, once it serves
        self._store = store
        self._last_known = last_known
        self._tokens = tokens or Tokens(secrets)
        self._tls_files = follow_tls_files(secrets)
        self._tls_reported: TlsFiles | None = None
        self.resources = Resources(settings, store)
        self._store_was_up: bool | None = None
        self._listening = False
        self._last_heartbeat = time.monotonic()
        self.monitor = Monitor(
            self.resources.metrics.registry,
            lambda: self.serving,
            settings.duties,
            has_only_plain_series=True,
        )
        self.totals: Answers = self.monitor.answers  # for its page; a supervisor has others

    @property
    def serving(self) -> bool:
        """Whether it answers calls.

        It is false while the event loop is stuck. Any thread may ask.
        """
        return self._listening and time.monotonic() - self._last_heartbeat < HUNG_SECONDS

    @contextlib.asynccontextmanager
    async def running(
        self, heartbeat: Callable[[bool], object] = lambda _: None
    ) -> AsyncIterator[str]:
        """Serves inside the block, and drains on leaving it. Gives the address with its real port.

        `heartbeat` is told several times a second whether the worker is serving.
        """
        metrics = self.resources.metrics
        if self._settings.metrics != "off":
            metrics.coding.expect("", "_other", *BUILT_IN_NAMES)
        service = Service(self.resources, self._tokens)
        door = GrpcDoor(service)
        doors: list[GrpcDoor | HttpDoor] = [door]
        metrics.tasks.keep_running("heartbeat", partial(self._send_heartbeats, heartbeat))
        try:
            await self._load_registry(door.health)
            credentials = credentials_from(self._tls_files) if self._tls_files else None
            address = await door.open(self._settings.listen, credentials)
            if self.http != "off":
                http_door = self._http_door(service)
                doors.append(http_door)
                self.http = await http_door.open()
            self._listening = True
            heartbeat(True)
            yield address
            self.monitor.note_stopping()
            self._listening = False
            await door.health.enter_graceful_shutdown()
            await asyncio.sleep(self._settings.drain_delay)
        finally:
            await asyncio.gather(*(each.close(self._settings.drain_timeout) for each in doors))
            metrics.tasks.cancel()
            self._store.interrupt()
            await self.resources.pools.store.run(self._store.close)
            self.resources.pools.close()

    def reload_secrets(self, settings: Settings) -> bool:
        """Reads the tokens and the TLS files again, and says whether all were good.

        Any thread may call it.
        """
        has_tokens = self._tokens.reload(settings.listed_tokens)
        has_tls_files = self._tls_files is None or self._tls_files.reload()
        return has_tokens and has_tls_files

    def register_configured_codes(self, settings: Settings) -> None:
        """Registers or replaces the config file's codes. It blocks, so it is for another thread."""
        if self._store.shared:
            register_apart(settings)
        else:  # a store in memory has only the one connection
            work = partial(register_configured_codes, self._store, settings)
            self.resources.pools.store.submit(work).result()

    def _follow_certificate(self) -> None:
        if self._tls_files is None:
            return
        self._tls_files.refresh()
        if self._tls_files.value is not self._tls_reported:
            self._tls_reported = self._tls_files.value
            expiry = self._tls_reported.expiry()
            self.resources.metrics.certificate_expiry.labels("server").set(expiry)

    def _http_door(self, service: Service) -> "HttpDoor":
        from fecd.server.http import HttpDoor  # slow to import, and most servers do without

        return HttpDoor(service, self._secrets, self.totals)

    async def _send_heartbeats(self, heartbeat: Callable[[bool], object]) -> None:
        while True:
            self._last_heartbeat = time.monotonic()
            heartbeat(self._listening)
            self._tokens.refresh()
            self._follow_certificate()
            await asyncio.sleep(POLL_SECONDS)

    async def _load_registry(self, health: Health) -> None:
        if self._last_known is not None:
            await self.resources.registry.start_from(self._last_known)
        await self._poll(health)
        self.resources.metrics.tasks.keep_running(
            "registry poll", partial(self._keep_polling, health)
        )

    async def _keep_polling(self, health: Health) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            await self._poll(health)

    async def _poll(self, health: Health) -> None:
        await self.resources.registry.refresh()
        is_up = self.resources.registry.store_is_up
        if is_up != self._store_was_up:
            self._store_was_up = is_up
            await health.report(STORE_SERVICE, serving=is_up)
        self.resources.metrics.store_up.set(is_up)


@contextlib.asynccontextmanager
async def own_process(*signals: signal.Signals) -> AsyncIterator[Callable[[], Awaitable[object]]]:
    """Tunes a process that runs only a worker, and catches the signals that stop it.

    Gives a function that waits for one of the signals. One that comes before that call ends the
    block instead.
    """
    # Each call needs the GIL a dozen times, and by default waits 5 ms for it whenever a thread is
    # busy.
    sys.setswitchinterval(_SWITCH_SECONDS)
    reuse_freed_memory()
    stop = asyncio.Event()
    task = asyncio.current_task()
    waiting = False

    def signalled() -> None:
        if task and not (waiting or stop.is_set()):
            task.cancel()
        stop.set()

    def wait() -> Awaitable[object]:
        nonlocal waiting
        waiting = True
        return stop.wait()

    system.call_on_signals(signals, signalled)
    with contextlib.suppress(asyncio.CancelledError):
        yield wait
