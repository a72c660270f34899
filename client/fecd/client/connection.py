"""The constructor that both clients share."""

from collections.abc import Sequence

from fecd.client.addresses import read_addresses
from fecd.client.channels import Channels
from fecd.client.credentials import FilePath, bearer_metadata, tls_credentials
from fecd.client.errors import InvalidInputError
from fecd.client.inputs import as_count, as_numbers
from fecd.client.route import Route, link_headers

# Leaving a silent replica takes up to three waits, and the call needs time after that.
_WAITS_IN_A_TIMEOUT = 5
_MAX_SILENCE_SECONDS = 1.0


class Connection:
    """The settings of a `Client` or an `AsyncClient`."""

    _channels_type: type[Channels]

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
        addresses = read_addresses(address)
        credentials = tls_credentials(tls, tls_ca, client_cert, client_key)
        silence_seconds = _MAX_SILENCE_SECONDS
        if timeout is not None:
            silence_seconds = min(silence_seconds, timeout / _WAITS_IN_A_TIMEOUT)
        self._route = Route(
            channels=self._channels_type(addresses, credentials, silence_seconds),
            token_headers=bearer_metadata(token),
            link_headers=link_headers(link),
            timeout=timeout,
            retries=None if retries is None else as_count("retries", retries),
            retry_seconds=None if retry_seconds is None else _as_seconds(retry_seconds),
        )


def _as_seconds(given: float) -> float:
    [seconds] = as_numbers("retry_seconds", [given])
    if not seconds >= 0:
        raise InvalidInputError(f"retry_seconds is 0 or more, not {seconds}")
    return seconds
