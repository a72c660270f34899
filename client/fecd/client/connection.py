"""Channels to one or more servers, and when to try again."""

import ipaddress
import itertools
import os
import random
import re
import threading
import time
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import grpc

from fecd.client.errors import ConnectionLostError, FecError, InvalidInputError, UnavailableError, from_rpc
from fecd.client.inputs import MAX_MESSAGE_BYTES, as_count, as_text
from fecd.v1 import proxy_pb2_grpc, service_pb2_grpc

FilePath = str | PathLike[str]

_OPTIONS = (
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
_RETRIES_BEFORE_CONTACT = 3  # a server that never answered is more likely a wrong address than a restart


class Server(NamedTuple):
    address: str
    channel: Any
    stub: Any


class Connection:
    """The constructor that both clients share."""

    _grpc: Any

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
        retries: int = 8,
    ) -> None:
        """
        address: `HOST:PORT` or `unix:PATH`. Calls are spread over a list of them, and over DNS records.
        tls: use TLS with the system's roots. Giving any of the three PEM files turns it on too.
        timeout: seconds for a call that is not a stream, retries included.
        retries: how many times in a row to try every address again.
        """
        listed = address.split(",") if isinstance(address, str) else address
        addresses = [_check_address(as_text("an address", entry).strip()) for entry in listed]
        if not addresses:
            raise InvalidInputError("give at least one address")
        self._metadata = (("authorization", f"Bearer {_check_token(token)}"),) if token else None
        self._timeout, self._retries = timeout, as_count("retries", retries)
        self._contacted = self._closed = False
        self._addresses, self._credentials = addresses, _credentials(tls, tls_ca, client_cert, client_key)
        self._servers: list[Server] = []
        self._lock = threading.Lock()
        self._turns = itertools.count(random.randrange(len(addresses)))

    def _server(self, turn: int) -> Server:
        """Channels are made on first use, since an asyncio one belongs to the loop that makes it."""
        if not self._servers:
            with self._lock:
                self._servers = self._servers or list(map(self._connect, self._addresses))
        return self._servers[turn % len(self._servers)]

    def _connect(self, address: str) -> Server:
        options = [*_OPTIONS, ("grpc.enable_http_proxy", int(not _is_local(address)))]
        if self._credentials:
            channel = self._grpc.secure_channel(address, self._credentials, options)
        else:
            channel = self._grpc.insecure_channel(address, options)
        stub: Any = service_pb2_grpc.FecServiceStub(channel)  # type: ignore[no-untyped-call]
        vars(stub).update(vars(proxy_pb2_grpc.ProxyServiceStub(channel)))  # type: ignore[no-untyped-call]
        stub.Check = channel.unary_unary("/grpc.health.v1.Health/Check", lambda request: request.SerializeToString())
        return Server(address, channel, stub)


class Attempts:
    """One call's way through the servers: each in turn, then a growing pause, a bounded number of times."""

    def __init__(self, connection: Connection, *, timed: bool) -> None:
        self._connection, self._turn, self._failures = connection, next(connection._turns), 0
        self.may_have_arrived = False  # whether a try that failed could have reached a server
        timeout = connection._timeout if timed else None
        self._deadline = None if timeout is None else time.monotonic() + timeout

    @property
    def _server(self) -> Server:
        return self._connection._server(self._turn)

    def start(self, method: str, *request: Any) -> Any:
        if self._connection._closed:
            raise FecError("the client is closed")
        timeout = None if self._deadline is None else self._deadline - time.monotonic()
        return getattr(self._server.stub, method)(*request, timeout=timeout, metadata=self._connection._metadata)

    def succeeded(self) -> None:
        self._failures, self._connection._contacted = 0, True

    def failed(self, failure: Exception, *, resumable: bool = True) -> float:
        """The seconds to wait before starting again. Raises where that is no use."""
        connection = self._connection
        error = failure if isinstance(failure, FecError) else from_rpc(failure, self._server.address)
        if not isinstance(error, ConnectionLostError):
            raise error from None
        if not resumable:
            raise UnavailableError(f"the stream broke, and it has state, so it cannot resume: {error}") from None
        self.may_have_arrived |= error.may_have_arrived
        cause = f"{error}{_proxy_hint(self._server.address)}"
        self._turn, self._failures = self._turn + 1, self._failures + 1
        rounds, untried = divmod(self._failures, len(connection._addresses))
        pause = 0 if untried else min(0.025 * 2 ** min(rounds, 10), 1) * random.uniform(0.8, 1.2)
        allowed = connection._retries if connection._contacted else min(connection._retries, _RETRIES_BEFORE_CONTACT)
        if rounds > allowed or (self._deadline is not None and time.monotonic() + pause > self._deadline):
            raise UnavailableError(cause) from None
        return pause


def _check_address(address: str) -> str:
    if not re.fullmatch(r"unix:.+|(dns:(//[^/]*/)?)?(\[[\w:.%]+\]|[\w.-]+):\d{1,5}", address):
        raise InvalidInputError(f"the address {address!r} must be HOST:PORT, such as 127.0.0.1:50051, or unix:PATH")
    return address


def _check_token(token: str) -> str:
    token = as_text("the token", token).strip().removeprefix("\ufeff")
    if not (token.isascii() and token.isprintable()):
        raise InvalidInputError("the token must be one line of ASCII")
    return token


def _proxy_hint(address: str) -> str:
    """gRPC obeys these variables in silence. Their values may hold passwords."""
    variable = next((name for name in ("grpc_proxy", "https_proxy", "http_proxy") if os.environ.get(name)), None)
    if variable is None or _is_local(address):
        return ""
    return f" ({variable} is set, so gRPC goes through that proxy unless no_proxy lists the host)"


def _is_local(address: str) -> bool:
    host = re.sub(r"^dns:(//[^/]*/)?", "", address).rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or address.startswith("unix:")


def _credentials(
    tls: bool, ca: FilePath | None, cert: FilePath | None, key: FilePath | None
) -> grpc.ChannelCredentials | None:
    if bool(cert) != bool(key):
        raise InvalidInputError("a client certificate needs both client_cert and client_key")
    try:
        files = [Path(path).read_bytes() if path else None for path in (ca, key, cert)]
    except OSError as error:
        raise InvalidInputError(f"cannot read {error.filename}: {error.strerror}") from None
    return grpc.ssl_channel_credentials(*files) if tls or any(files) else None
