"""TLS credentials that follow their files, as cert-manager rotates them."""

import ssl
from functools import partial
from pathlib import Path
from typing import Any

import grpc

from fecd.hosting import StartupError, WatchedFiles, with_port


def listen(server: grpc.aio.Server, address: str, credentials: grpc.ServerCredentials | None) -> str:
    """The address, with its real port."""
    try:
        port = server.add_secure_port(address, credentials) if credentials else server.add_insecure_port(address)
    except RuntimeError:
        raise StartupError(f"cannot listen on {address}") from None
    return with_port(address, port)


def tls_credentials(cert: Path | None, key: Path | None, client_ca: Path | None) -> grpc.ServerCredentials | None:
    if not (cert or key or client_ca):
        return None
    if not (cert and key):
        raise StartupError("TLS needs both tls_cert and tls_key")
    files = cert, key, client_ca
    current = WatchedFiles("the TLS files", files, partial(_read, *files))

    def for_a_new_connection() -> Any:
        """None keeps what there is."""
        return current.value if current.refresh() else None

    return grpc.dynamic_ssl_server_credentials(current.value, for_a_new_connection, client_ca is not None)


def _read(cert_file: Path, key_file: Path, ca_file: Path | None) -> grpc.ServerCertificateConfiguration:
    try:
        pair = key_file.read_bytes(), cert_file.read_bytes()
        client_ca = ca_file.read_bytes() if ca_file else None
        # gRPC would only say that it cannot bind.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(cert_file, key_file, password="")
        if ca_file:
            context.load_verify_locations(ca_file)
    except ssl.SSLError as error:
        raise StartupError(f"the TLS files are not a PEM certificate, its unencrypted key and a CA: {error}") from None
    except OSError as error:
        raise StartupError(f"cannot read {error.filename}: {error.strerror}") from None
    return grpc.ssl_server_certificate_configuration([pair], client_ca)
