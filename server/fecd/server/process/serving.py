"""Runs the server until SIGTERM or SIGINT."""

import asyncio
import logging
from collections.abc import Callable

from prometheus_client import ProcessCollector

from fecd.coding.kernels import select_kernel, warn_if_slow
from fecd.hosting import StartupError, Tokens, check_free, is_loopback, system
from fecd.hosting.rpc import tls_credentials
from fecd.metrics import metrics_endpoint
from fecd.server.process.reloading import Reloader, register_apart
from fecd.server.process.supervisor import Supervisor
from fecd.server.process.worker import Worker, own_process
from fecd.server.service import open_with_configured_codes
from fecd.server.settings import Settings
from fecd.server.stores import RegistrySnapshot

_log = logging.getLogger(__name__)


def serve(settings: Settings, read_settings: Callable[[], Settings] | None = None) -> None:
    """Runs a server. On SIGHUP, it takes new settings from `read_settings`.

    Raises StartupError, before serving anything, for whatever is wrong with the settings.
    """
    if settings.workers > 1 and system.IS_WINDOWS:
        raise StartupError("--workers needs Linux; here, run one worker")
    reloader = Reloader(settings, read_settings or (lambda: settings))
    kernel = select_kernel()
    secrets = settings.open_secrets()
    # Bad secrets are refused before any worker starts.
    tokens = Tokens(secrets)
    has_tls = tls_credentials(secrets) is not None
    addresses = [address for address in (settings.listen, settings.http) if address != "off"]
    for address in addresses:
        check_free(address)
    store = open_with_configured_codes(settings)
    snapshot = RegistrySnapshot(store)
    warn_if_slow()
    if settings.workers > 1 and not system.IS_LINUX:
        _log.warning("--workers needs Linux: here, one worker may get every connection")
    if not all(map(is_loopback, addresses)):
        _warn_if_exposed(tokens.required or secrets.tls_client_ca is not None, has_tls)

    def announce(listen: str, metrics: str, http: str) -> None:
        facts = {
            "listen": listen,
            "metrics": metrics,
            "workers": settings.workers,
            "kernel": kernel.name,
        }
        if http != "off":
            facts["http"] = http
            facts["page"] = f"{'https' if has_tls else 'http'}://{http}/"
        _log.info("serving", extra=facts)

    if settings.workers == 1:
        worker = Worker(settings, secrets, store, snapshot.rows, tokens)
        asyncio.run(_run_alone(worker, reloader, settings.metrics, announce))
    else:
        supervisor = Supervisor(settings, secrets, snapshot, tokens)
        with snapshot.following(), reloader.running(supervisor.reload_secrets, register_apart):
            supervisor.run(announce)
    _log.info("stopped")


def _warn_if_exposed(knows_callers: bool, has_tls: bool) -> None:
    if not knows_callers:
        _log.warning(
            "listening beyond loopback with no tokens or client certificates: "
            "anyone can use this server"
        )
    elif not has_tls:
        _log.warning(
            "listening beyond loopback without TLS: tokens and data can be read on the network"
        )


async def _run_alone(
    worker: Worker,
    reloader: Reloader,
    metrics_address: str,
    announce: Callable[[str, str, str], None],
) -> None:
    registry = worker.resources.metrics.registry
    ProcessCollector(registry=registry)
    with worker.monitor, metrics_endpoint(metrics_address, worker.monitor) as metrics:
        async with (
            own_process(*system.STOP_SIGNALS) as stopped,
            worker.running() as address,
        ):
            announce(address, metrics, worker.http)
            with reloader.running(worker.reload_secrets, worker.register_configured_codes):
                await stopped()
            _log.info("draining")
