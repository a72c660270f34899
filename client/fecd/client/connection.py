"""What both clients share: their settings, and their channels."""

import itertools
import random
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from fecd.client.addresses import is_local, may_be_several, read_addresses
from fecd.client.credentials import FilePath, bearer_metadata, tls_credentials
from fecd.client.errors import InvalidInputError
from fecd.client.inputs import MAX_MESSAGE_BYTES, as_count, as_numbers, as_text
from fecd.client.replicas import Replicas
from fecd.values import LINK_HEADER, LINK_NAME_RULE, is_link_name

_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES + (1 << 20)),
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
# Leaving a silent replica takes up to three waits, and the call needs time after that.
_WAITS_IN_A_TIMEOUT = 5
_MAX_PATIENCE_SECONDS = 1.0


class Connection(ABC):
    """The constructor and the channels of `Client` and `AsyncClient`."""

    _grpc: Any  # grpc or grpc.aio

    def __init__(
        self,
        address: str | Sequence[str] = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: bool = False,
        tls_ca: FilePath | None = None,
        client_cert: FilePath | None = None,
        client_key: FilePath | None = None,
        timeout: float | None = 60.0,
        retries: int | None = None,
        link: str | None = None,
        retry_seconds: float | None = None,
    ) -> None:
        """Checks the settings. The first call connects.

        Args:
            address: `HOST:PORT` or `unix:PATH`. Calls are spread over a list of addresses, and
                over the DNS records of a name.
            token: The bearer token, for a server that needs one.
            tls: Use TLS with the system's roots. Any of the three PEM files turns TLS on too.
            tls_ca: Trust this CA in place of the system's roots.
            client_cert: The certificate for mutual TLS.
            client_key: That certificate's private key.
            timeout: Seconds for a call that is not a stream, retries included.
            retries: How many times in a row to try every address again.
            link: A name such as `radio-3`. The server then also counts this client's decoding
                under that name.
            retry_seconds: How long to keep trying while no server answers. With neither this nor
                `retries`, it is 30 once a server has answered.

        Raises:
            InvalidInputError: An address or the link's name is malformed, or a PEM file is missing or empty.
        """
        self._addresses = read_addresses(address)
        self._token_metadata = bearer_metadata(token)
        self._metadata = self._token_metadata + link_metadata(link)
        self._credentials = tls_credentials(tls, tls_ca, client_cert, client_key)
        self._timeout = timeout
        self._retries = None if retries is None else as_count("retries", retries)
        self._retry_seconds = None if retry_seconds is None else _as_seconds(retry_seconds)
        self._has_alternatives = len(self._addresses) > 1 or may_be_several(self._addresses[0])
        self._patience = _MAX_PATIENCE_SECONDS
        if timeout is not None:
            self._patience = min(self._patience, timeout / _WAITS_IN_A_TIMEOUT)
        self._turns = itertools.count(random.randrange(len(self._addresses)))
        self._contacted = False  # whether any server has ever answered
        self._closed = False
        self._opened: Replicas | None = None
        self._lock = threading.Lock()

    def _replicas(self) -> Replicas:
        """Channels are made on first use, since an asyncio one belongs to the loop that made it."""
        if self._opened is None:
            with self._lock:
                self._opened = self._opened or Replicas(self._addresses, self, self._patience)
        return self._opened

    def _mark_closed(self) -> list[Any]:
        """Refuses further calls, and returns the channels that the caller must close."""
        self._closed = True
        return self._opened.channels if self._opened else []

    def _open_channel(self, address: str) -> Any:
        options = [*_CHANNEL_OPTIONS, ("grpc.enable_http_proxy", int(not is_local(address)))]
        if self._credentials is None:
            return self._grpc.insecure_channel(address, options)
        return self._grpc.secure_channel(address, self._credentials, options)

    @abstractmethod
    def _discard_channel(self, channel: Any) -> None: ...

    @abstractmethod
    def _start_in_background(self, method: Any, request: Any, **options: Any) -> Any: ...


def _as_seconds(given: float) -> float:
    [seconds] = as_numbers("retry_seconds", [given])
    if not seconds >= 0:
        raise InvalidInputError(f"retry_seconds is 0 or more, not {seconds}")
    return seconds


def link_metadata(link: str | None) -> tuple[tuple[str, str], ...]:
    """The header that names a link. Raises InvalidInputError for a bad name."""
    if link is None:
        return ()
    if not is_link_name(as_text("the link", link)):
        raise InvalidInputError(LINK_NAME_RULE)
    return ((LINK_HEADER, link),)
