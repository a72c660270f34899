"""Runs the server until SIGTERM or SIGINT."""

import asyncio
import logging
import signal

from prometheus_client import ProcessCollector

from fecd.coding.kernels import select_kernel, warn_if_slow
from fecd.hosting import check_free, is_loopback
from fecd.hosting.rpc import Tokens, tls_credentials
from fecd.metrics import metrics_endpoint
from fecd.server.definitions import prepare_store
from fecd.server.settings import Settings
from fecd.server.snapshot import RegistrySnapshot
from fecd.server.supervisor import Supervisor
from fecd.server.worker import Worker, own_process

_log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    """Raises StartupError, before serving anything, for whatever is wrong with the settings."""
    kernel, secrets = select_kernel(), settings.open_secrets()
    tokens, credentials = Tokens(secrets), tls_credentials(secrets)
    check_free(settings.listen)
    store = prepare_store(settings)
    snapshot = RegistrySnapshot(store)
    warn_if_slow()
    if not is_loopback(settings.listen):
        if not (tokens.required or settings.tls_client_ca):
            _log.warning("listening beyond loopback with no tokens or client certificates: anyone can use this server")
        elif not credentials:
            _log.warning("listening beyond loopback without TLS: tokens and data can be read on the network")

    def announce(listen: str, metrics: str) -> None:
        _log.info(
            "serving", extra={"listen": listen, "metrics": metrics, "workers": settings.workers, "kernel": kernel.name}
        )

    async def run_alone() -> None:
        worker = Worker(settings, secrets, store, snapshot.rows)
        registry = worker.resources.metrics.registry
        ProcessCollector(registry=registry)
        with metrics_endpoint(settings.metrics, registry, lambda: worker.serving) as metrics:
            async with own_process(signal.SIGTERM, signal.SIGINT) as stopped, worker.running() as address:
                announce(address, metrics)
                await stopped()
                _log.info("draining")

    if settings.workers == 1:
        asyncio.run(run_alone())
    else:
        with snapshot.following():
            Supervisor(settings, secrets, snapshot).run(announce)
    _log.info("stopped")
