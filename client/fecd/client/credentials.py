"""A client's token and TLS files. Asking for TLS gives TLS or an error, never plain text."""

import os
import stat
import threading
from collections.abc import Callable

import grpc

from fecd.client.errors import InvalidInputError
from fecd.client.headers import Headers
from fecd.client.inputs import as_text
from fecd.values import shown_path

Pem = str | os.PathLike[str] | bytes  # a file's path, or its content

# What each pipe gave, by device and inode. A pipe can be read once, and serves several clients.
_piped: dict[tuple[int, int], bytes] = {}


class Token:
    """A bearer token, or a function that gives one.

    The function is asked at the first call, and again whenever a server refuses what it last gave.
    """

    def __init__(self, given: str | Callable[[], str] | None) -> None:
        self._fetch = given if callable(given) else None
        self._headers = None if callable(given) else _bearer_headers(given)
        self._lock = threading.Lock()

    def headers(self) -> Headers:
        """The headers that carry it."""
        if self._headers is None:
            self.renew(None)
        return self._headers or ()

    def renew(self, refused: Headers | None) -> bool:
        """Says whether there is now another token than the one in these headers."""
        with self._lock:  # calls that were refused together ask only once
            if self._fetch and self._headers == refused:
                self._headers = _bearer_headers(as_text("the token", self._fetch()))
        return self._headers != refused


def _bearer_headers(token: str | None) -> Headers:
    if not token:
        return ()
    token = as_text("the token", token).strip().removeprefix("\ufeff")
    if not (token.isascii() and token.isprintable()):
        raise InvalidInputError("the token must be one line of ASCII")
    return (("authorization", f"Bearer {token}"),)


def tls_credentials(
    tls: bool, ca: Pem | None, cert: Pem | None, key: Pem | None
) -> grpc.ChannelCredentials | None:
    """The channel's credentials. They are None only if TLS was not asked for in any way."""
    if (cert is None) != (key is None):
        raise InvalidInputError("a client certificate needs both client_cert and client_key")
    if not tls and ca is None and cert is None:
        return None
    return grpc.ssl_channel_credentials(
        root_certificates=_read_pem("tls_ca", ca, "CERTIFICATE"),
        certificate_chain=_read_pem("client_cert", cert, "CERTIFICATE"),
        private_key=_read_pem("client_key", key, "PRIVATE KEY"),
    )


def _read_pem(option: str, path: Pem | None, label: str) -> bytes | None:
    if path is None:
        return None
    if not os.fspath(path):
        raise InvalidInputError(f"{option} is empty: name a PEM file, or leave it out")
    is_content = isinstance(path, bytes) and b"-----BEGIN " in path
    content = os.fsencode(path) if is_content else _read_or_refuse(option, path)
    if f"{label}-----".encode() not in content:
        source = "this PEM" if is_content else os.fsdecode(path)
        raise InvalidInputError(f"{option}: {source} holds no PEM {label.lower()}")
    return content


def _read_or_refuse(option: str, path: Pem) -> bytes:
    try:
        return _read(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
    if "-----BEGIN " in os.fsdecode(path):
        cause = "to give the PEM itself, give it as bytes"
    # Raised out here, since the cause would carry the path into a traceback.
    raise InvalidInputError(f"{option}: cannot read {shown_path(path)}: {cause}")


def _read(path: Pem) -> bytes:
    with open(path, "rb") as file:
        status = os.fstat(file.fileno())
        content = file.read()
    if not stat.S_ISFIFO(status.st_mode):
        return content
    pipe = status.st_dev, status.st_ino
    if content:
        _piped[pipe] = content
    return _piped.get(pipe, b"")
