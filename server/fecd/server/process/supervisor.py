"""Keeps several workers running on one port, and serves the sum of their metrics.

Each worker has a pipe to the supervisor. Several times a second it writes a byte that says whether
it is serving. A worker that falls silent is replaced, and a worker whose pipe closes knows that the
supervisor has died. At a reload, the supervisor sends the new settings down the pipe.
"""

import asyncio
import contextlib
import logging
import multiprocessing
import os
import shutil
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge
from prometheus_client.multiprocess import MultiProcessCollector, mark_process_dead

from fecd.coding.kernels import silence_slow_warning
from fecd.hosting import (
    Secrets,
    StartupError,
    Tokens,
    bind,
    configure_logging,
    follow_tls_files,
    with_port,
)
from fecd.metrics import Monitor, metrics_endpoint
from fecd.server.process.shared_status import read_shared_status, share_status
from fecd.server.process.worker import HUNG_SECONDS, Worker, own_process
from fecd.server.settings import Settings
from fecd.server.stores import RegistrySnapshot, StoredCode, open_store

_RESTART_SECONDS = 0.5
_START_SECONDS = 25
_WATCH_SECONDS = 0.1
_EXIT_SECONDS = 5  # beyond a worker's drain
_SERVING = b"1"
_NOT_SERVING = b"0"
_DIRECTORY_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _WorkerProcess:
    process: BaseProcess
    pipe: Connection
    ready: bool = False
    seconds_left: float = _START_SECONDS  # how much longer it may be silent

    def send(self, settings: Settings) -> None:
        with contextlib.suppress(OSError):  # it has died, and its successor will be told
            self.pipe.send(settings.model_copy(update={"codes": {}}))

    def read_heartbeats(self) -> None:
        try:
            heartbeats = os.read(self.pipe.fileno(), 4096)
        except OSError:
            heartbeats = b""
        self.ready = heartbeats.endswith(_SERVING)
        self.seconds_left = HUNG_SECONDS if heartbeats else 0


class Supervisor:
    """Starts the workers, replaces those that die or hang, and drains them at the end."""

    def __init__(
        self, settings: Settings, secrets: Secrets, snapshot: RegistrySnapshot, tokens: Tokens
    ) -> None:
        self._settings = settings
        self._secrets = secrets
        self._snapshot = snapshot
        # A new worker starts from these, and so refuses a token file that the others have refused.
        self._tokens = tokens
        self._tls_files = follow_tls_files(secrets)
        self._children: list[_WorkerProcess] = []
        self._retiring: _WorkerProcess | None = None
        self._stopping = False
        self._reloaded: Settings | None = None
        self._registry = CollectorRegistry()
        self._restarts = Counter(
            "fecd_worker_restarts_total",
            "Workers replaced after dying or hanging.",
            registry=self._registry,
        )
        Gauge("fecd_workers", "Workers that are serving.", registry=self._registry).set_function(
            self._ready
        )
        self._monitor = Monitor(self._registry, self._serving, settings.duties)

    def run(self, announce: Callable[[str, str, str], None]) -> None:
        """Serves until SIGTERM or SIGINT. `announce` gets the addresses once every worker serves."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._request_stop)
        with (
            self._shared_metrics(),
            self._held_port("listen"),
            self._held_port("http"),
            self._monitor as monitor,
            metrics_endpoint(self._settings.metrics, monitor) as metrics,
        ):
            if self._settings.http != "off":
                share_status(monitor, Path(os.environ[_DIRECTORY_VARIABLE]))
            try:
                self._start_workers()
                announce(self._settings.listen, metrics, self._settings.http)
                while not self._stopping:
                    self._tokens.refresh()
                    for child in self._watch():
                        self._replace(child)
                    self._restore_metrics()
            finally:
                self._drain()

    def reload_secrets(self, settings: Settings) -> bool:
        """Has each worker read the tokens and the TLS files again, and says whether all were good.

        Any thread may call it.
        """
        self._reloaded = settings
        has_tokens = self._tokens.reload(settings.listed_tokens)
        has_tls_files = self._tls_files is None or self._tls_files.reload()
        for child in self._children:
            child.send(settings)
        return has_tokens and has_tls_files

    @contextlib.contextmanager
    def _shared_metrics(self) -> Iterator[None]:
        """Keeps the counters in files that outlast their workers, so totals never go backwards."""
        with tempfile.TemporaryDirectory(
            prefix="fecd-metrics-", ignore_cleanup_errors=True
        ) as folder:
            os.environ[_DIRECTORY_VARIABLE] = folder
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
            yield

    @contextlib.contextmanager
    def _held_port(self, setting: str) -> Iterator[None]:
        """Binds the port without listening, so that all workers get the same one, even for port 0."""
        address = getattr(self._settings, setting)
        if address == "off":
            yield
            return
        with bind(address, shared=True) as holder:
            address = with_port(address, holder.getsockname()[1])
            self._settings = self._settings.model_copy(update={setting: address})
            yield

    def _start_workers(self) -> None:
        self._children = [self._spawn() for _ in range(self._settings.workers)]
        while not self._stopping and self._ready() < len(self._children):
            if self._watch():
                raise StartupError("a worker failed to start")

    def _request_stop(self, *_: object) -> None:
        self._monitor.note_stopping()
        self._stopping = True

    def _ready(self) -> int:
        return sum(child.ready for child in self._children)

    def _serving(self) -> bool:
        return not self._stopping and self._ready() > 0

    def _spawn(self) -> _WorkerProcess:
        context = multiprocessing.get_context("spawn")  # forking is unsafe once gRPC has started
        ours, theirs = context.Pipe()
        os.makedirs(os.environ[_DIRECTORY_VARIABLE], 0o700, exist_ok=True)
        process = context.Process(
            target=_work,
            args=(self._settings, self._secrets, self._snapshot.rows, self._tokens, theirs),
        )
        process.start()
        theirs.close()
        child = _WorkerProcess(process, ours)
        if self._reloaded:
            child.send(self._reloaded)
        return child

    def _watch(self) -> list[_WorkerProcess]:
        """Notes which workers are serving, and returns those that have died or hung."""
        began = time.monotonic()
        readable = wait([child.pipe for child in self._children], timeout=_WATCH_SECONDS)
        # If this process was itself frozen, that time says nothing of its workers.
        waited = min(time.monotonic() - began, 2 * _WATCH_SECONDS)
        dead = []
        for child in self._children:
            child.seconds_left -= waited
            if child.pipe in readable:
                child.read_heartbeats()
            if child.seconds_left <= 0:
                child.ready = False
                dead.append(child)
        return [] if self._stopping else dead

    def _restore_metrics(self) -> None:
        """Replaces a worker whose metrics files were deleted, since no scrape sees its counts."""
        if self._retiring not in self._children:
            self._retiring = None
        if self._retiring or self._ready() < len(self._children):
            return
        folder = Path(os.environ[_DIRECTORY_VARIABLE])
        for child in self._children:
            if not (folder / f"counter_{child.process.pid}.db").exists():
                _log.warning(
                    "a worker's metrics were deleted from the temporary folder",
                    extra={"folder": str(folder)},
                )
                self._retiring = child
                child.process.terminate()
                return

    def _replace(self, child: _WorkerProcess) -> None:
        child.process.kill()
        child.process.join()
        child.pipe.close()
        _log.warning(
            "replacing a worker",
            extra={"worker": child.process.pid, "exit_code": child.process.exitcode},
        )
        mark_process_dead(child.process.pid)  # type: ignore[no-untyped-call]
        self._restarts.inc()
        time.sleep(_RESTART_SECONDS)
        self._children[self._children.index(child)] = self._spawn()

    def _drain(self) -> None:
        self._stopping = True
        _log.info("draining")
        for child in self._children:
            child.process.terminate()
        deadline = (
            time.monotonic()
            + self._settings.drain_delay
            + self._settings.drain_timeout
            + _EXIT_SECONDS
        )
        for child in self._children:
            child.process.join(max(0, deadline - time.monotonic()))
            child.process.kill()


def _work(
    settings: Settings,
    secrets: Secrets,
    last_known: list[StoredCode],
    tokens: Tokens,
    parent: Connection,
) -> None:
    """The main function of a worker's process."""
    # These may reach the whole group, and the parent passes them on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    configure_logging(settings.log_level)
    silence_slow_warning()  # the supervisor has given it

    def read_from_parent(worker: Worker) -> None:
        try:
            worker.reload_secrets(parent.recv())
        except (EOFError, OSError):  # the supervisor has died
            shutil.rmtree(os.environ[_DIRECTORY_VARIABLE], ignore_errors=True)
            os._exit(1)

    def send_heartbeat(serving: bool) -> None:
        with contextlib.suppress(OSError):  # a frozen parent's pipe fills up
            os.write(parent.fileno(), _SERVING if serving else _NOT_SERVING)

    async def run() -> None:
        os.set_blocking(parent.fileno(), False)
        worker = Worker(settings, secrets, open_store(settings.store), last_known, tokens)
        asyncio.get_running_loop().add_reader(parent.fileno(), read_from_parent, worker)
        worker.totals = read_shared_status(Path(os.environ[_DIRECTORY_VARIABLE]))
        async with own_process(signal.SIGTERM) as stopped, worker.running(send_heartbeat):
            await stopped()

    try:
        asyncio.run(run())
    except StartupError as error:
        _log.error(str(error))
        raise SystemExit(1) from None
