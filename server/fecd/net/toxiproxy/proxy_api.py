"""The Toxiproxy API's listener: its options, and how it starts and stops."""

import contextlib
import logging
import socket
from collections.abc import AsyncIterator
from os import PathLike
from pathlib import Path

from prometheus_client import CollectorRegistry

from fecd.channel import choose_seed
from fecd.coding.notation import read_text
from fecd.hosting import Secrets, StartupError, Tokens, is_loopback, system
from fecd.net.listener import Listener
from fecd.values import CodingError

FilePath = str | PathLike[str]

_MAX_API_CONNECTIONS = 256
_SPARE_DESCRIPTORS = 4096

_log = logging.getLogger("fecd.proxy")


class ProxyApi(Listener):
    """Serves Toxiproxy's HTTP API at `api`, inside `with` or `async with`.

    The keywords are the flags of `fecd proxy --api`. `config` is a JSON list of proxies to start
    with. `address` has the API's real port once it has started. Raises StartupError for a bad
    secret or config, or if it cannot listen.
    """

    _title = "proxy API"

    def __init__(
        self,
        api: str = "127.0.0.1:0",
        *,
        config: FilePath | None = None,
        seed: int | None = None,
        metrics: str = "off",
        http_hosts: str = "",
        tokens: str | None = None,
        token_file: FilePath | None = None,
        tls_cert: FilePath | None = None,
        tls_key: FilePath | None = None,
        tls_client_ca: FilePath | None = None,
    ) -> None:
        # These are slow to import, and other listeners do without.
        from fecd.hosting.http import HttpServer, OriginGuard
        from fecd.net.toxiproxy.proxies import Proxies
        from fecd.net.toxiproxy.routes import Routes, refusal
        from fecd.net.toxiproxy.series import ProxiesCollector

        self.seed = choose_seed(seed)
        self._config = config
        self._proxies = Proxies(self.seed)
        registry = CollectorRegistry()
        registry.register(ProxiesCollector(self._proxies))
        super().__init__(api, socket.SOCK_STREAM, registry, metrics)

        secrets = Secrets.open(
            tokens,
            token_file=token_file,
            tls_cert=tls_cert,
            tls_key=tls_key,
            tls_client_ca=tls_client_ca,
        )
        known = Tokens(secrets)
        self._knows_callers = known.required or tls_client_ca is not None
        guard = OriginGuard(api, http_hosts.replace(",", " ").split(), has_tls=tls_cert is not None)
        routes = Routes(self._proxies, registry, known, guard)
        self._server = HttpServer(routes.app, secrets, _MAX_API_CONNECTIONS, refusal)

    @property
    def addresses(self) -> dict[str, str]:
        return super().addresses | {"api": self.address}

    @contextlib.asynccontextmanager
    async def _serving(self, bound: socket.socket) -> AsyncIterator[None]:
        if not is_loopback(self.address):
            who = "any admin" if self._knows_callers else "anyone"
            _log.warning(
                f"the API listens beyond loopback: {who} can have it connect to any address"
            )
        _allow_many_descriptors()

        with contextlib.closing(self._proxies):
            if self._config is not None:
                self._populate(self._config)
            await self._server.open(bound)
            try:
                yield
            finally:
                await self._server.close(grace_seconds=1)

    def _populate(self, config: FilePath) -> None:
        from fecd.net.toxiproxy.bodies import read_json

        try:
            self._proxies.populate(read_json(read_text(Path(config))))
        except OSError as error:
            raise StartupError(f"cannot read {config}: {error.strerror}") from None
        except CodingError as error:
            raise StartupError(
                f"{config}: {str(error).removeprefix('bad request body: ')}"
            ) from None


def _allow_many_descriptors() -> None:
    """Raises the limit on open files, often 1024, since each connection takes two."""
    from fecd.net.toxiproxy.proxies import MAX_CONNECTIONS

    allowed = system.allow_open_files(2 * MAX_CONNECTIONS + _SPARE_DESCRIPTORS)
    if allowed < _SPARE_DESCRIPTORS:
        _log.warning(f"the system allows {allowed} open files, so about {allowed // 2} connections")
