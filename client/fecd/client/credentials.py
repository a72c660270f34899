"""A client's token and TLS files. Asking for TLS gives TLS or an error, never plain text."""

import os
import stat

import grpc

from fecd.client.errors import InvalidInputError
from fecd.client.inputs import as_text
from fecd.values import shown_path

FilePath = str | os.PathLike[str]

# What each pipe gave, by device and inode. A pipe can be read once, and serves several clients.
_piped: dict[tuple[int, int], bytes] = {}


def bearer_metadata(token: str | None) -> tuple[tuple[str, str], ...]:
    """The headers that carry the token."""
    if not token:
        return ()
    token = as_text("the token", token).strip().removeprefix("\ufeff")
    if not (token.isascii() and token.isprintable()):
        raise InvalidInputError("the token must be one line of ASCII")
    return (("authorization", f"Bearer {token}"),)


def tls_credentials(
    tls: bool, ca: FilePath | None, cert: FilePath | None, key: FilePath | None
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


def _read_pem(option: str, path: FilePath | None, label: str) -> bytes | None:
    if path is None:
        return None
    if not os.fspath(path):
        raise InvalidInputError(f"{option} is empty: name a PEM file, or leave it out")
    try:
        content = _read(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
    else:
        if f"{label}-----".encode() not in content:
            raise InvalidInputError(f"{option}: {path} holds no PEM {label.lower()}")
        return content
    # Raised out here, since the cause would carry the path into a traceback.
    raise InvalidInputError(f"{option}: cannot read {shown_path(path)}: {cause}")


def _read(path: FilePath) -> bytes:
    with open(path, "rb") as file:
        status = os.fstat(file.fileno())
        content = file.read()
    if not stat.S_ISFIFO(status.st_mode):
        return content
    pipe = status.st_dev, status.st_ino
    if content:
        _piped[pipe] = content
    return _piped.get(pipe, b"")
