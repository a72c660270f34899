"""The constructor that both clients share."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import EllipsisType
from typing import Any, Self

from fecd.client.addresses import read_addresses
from fecd.client.channels import Channels
from fecd.client.credentials import Pem, Token, tls_credentials
from fecd.client.errors import InvalidInputError
from fecd.client.headers import Metadata, link_headers, own_headers
from fecd.client.inputs import as_count, as_numbers
from fecd.client.route import Route
from fecd.values import PRACTICE_HEADER

# Leaving a silent replica takes up to three waits, and the call needs time after that.
_WAITS_IN_A_TIMEOUT = 5
_MAX_SILENCE_SECONDS = 1.0
_ENDLESS_SECONDS = 1e9  # gRPC's clock overflows not far beyond, and the call would end at once


class Connection:
    """The settings of a `Client` or an `AsyncClient`."""

    _channels_type: type[Channels]

    def __init__(
        self,
        address: str | Sequence[str] = "127.0.0.1:50051",
        *,
        token: str | Callable[[], str] | None = None,
        tls: bool = False,
        tls_ca: Pem | None = None,
        client_cert: Pem | None = None,
        client_key: Pem | None = None,
        timeout: float | None = 60.0,
        retries: int | None = None,
        link: str | None = None,
        retry_seconds: float | None = None,
        metadata: Metadata | None = None,
        interceptors: Sequence[Any] = (),
        grpc_options: Sequence[tuple[str, Any]] = (),
        practice: bool = False,
    ) -> None:
        """Checks the settings. The first call connects.

        Args:
            address: `HOST:PORT` or `unix:PATH`. Calls are spread over a list of addresses, and
                over the DNS records of a name.
            token: The bearer token, for a server that needs one. Or a function that gives it, which
                is asked again whenever the server refuses the token.
            tls: Use TLS with the system's roots. Any of the next three turns TLS on too. Each is a
                PEM file's path, or its content as bytes.
            tls_ca: Trust this CA in place of the system's roots.
            client_cert: The certificate for mutual TLS.
            client_key: That certificate's private key.
            timeout: Seconds for a call that is not a stream, retries included.
            retries: How many times in a row to try every address again.
            link: A name such as `radio-3`. The server then also counts this client's decoding
                under that name.
            retry_seconds: How long to keep trying while no server answers. With neither this nor
                `retries`, it is 30 once a server has answered.
            metadata: Headers to send with every call.
            interceptors: gRPC's client interceptors: from `grpc`, or for `AsyncClient`, `grpc.aio`.
            grpc_options: Channel arguments, which take the place of ours of the same name.
            practice: Have the server count these frames apart, so that they fire no alert.

        Raises:
            InvalidInputError: An address, a time or the link's name is bad, or a PEM file is
                missing or empty.
        """
        addresses = read_addresses(address)
        credentials = tls_credentials(tls, tls_ca, client_cert, client_key)
        timeout = _as_timeout(timeout)
        silence_seconds = _MAX_SILENCE_SECONDS
        if timeout is not None:
            silence_seconds = min(silence_seconds, timeout / _WAITS_IN_A_TIMEOUT)
        practice_headers = ((PRACTICE_HEADER, "1"),) if practice else ()
        self._owns_channels = True
        self._route = Route(
            channels=self._channels_type(
                addresses, credentials, silence_seconds, interceptors, grpc_options
            ),
            token=Token(token),
            own_headers=own_headers(metadata) + practice_headers,
            link_headers=link_headers(link),
            timeout=timeout,
            retries=None if retries is None else as_count("retries", retries),
            retry_seconds=None if retry_seconds is None else _as_seconds(retry_seconds),
        )

    @property
    def retried(self) -> int:
        """How many times a call or a stream has lost its server, and been tried again."""
        return self._route.channels.retried

    def with_options(
        self,
        *,
        timeout: float | EllipsisType | None = ...,
        metadata: Metadata | None = None,
        link: str | EllipsisType | None = ...,
    ) -> Self:
        """A client with other options, on this one's connections. It is cheap enough for each call.

        `metadata` adds to this client's, and takes the place of headers of the same name. Closing
        the new client does nothing, and closing this one closes both.
        """
        added = own_headers(metadata)
        names = {name for name, _ in added}
        kept = tuple(header for header in self._route.own_headers if header[0] not in names)
        other = copy.copy(self)
        other._owns_channels = False
        other._route = replace(
            self._route,
            own_headers=kept + added,
            timeout=self._route.timeout if timeout is ... else _as_timeout(timeout),
            link_headers=self._route.link_headers if link is ... else link_headers(link),
        )
        return other

    def _channels_to_close(self) -> list[Any]:
        return self._route.channels.mark_closed() if self._owns_channels else []


def _as_timeout(given: float | None) -> float | None:
    if given is None:
        return None
    [seconds] = as_numbers("timeout", [given])
    if not seconds > 0:
        raise InvalidInputError(
            f"timeout is more than 0 seconds, or None for no limit, not {seconds}"
        )
    return seconds if seconds < _ENDLESS_SECONDS else None


def _as_seconds(given: float) -> float:
    [seconds] = as_numbers("retry_seconds", [given])
    if not seconds >= 0:
        raise InvalidInputError(f"retry_seconds is 0 or more, not {seconds}")
    return seconds
