"""Runs the server until SIGTERM or SIGINT."""

import asyncio
import logging
import signal

from prometheus_client import ProcessCollector

from fecd.coding import available_kernels
from fecd.coding.kernels import select_kernel
from fecd.hosting import check_free, is_loopback
from fecd.metrics import metrics_endpoint
from fecd.server.definitions import prepare_store
from fecd.server.settings import Settings
from fecd.server.supervisor import Supervisor
from fecd.server.worker import Worker, own_process

_log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    """Raises StartupError, before serving anything, for whatever is wrong with the settings."""
    kernel, tokens, credentials = select_kernel(), settings.read_tokens(), settings.read_tls()
    check_free(settings.listen)
    store = prepare_store(settings)
    if kernel.name == "numpy":
        cause = "FECD_KERNEL asks for it" if len(available_kernels()) > 1 else "reinstall with a C compiler at hand"
        _log.warning(f"using the NumPy kernel, which is far slower than the native one: {cause}")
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
        worker = Worker(settings, store)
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
        store.close()
        Supervisor(settings).run(announce)
    _log.info("stopped")
