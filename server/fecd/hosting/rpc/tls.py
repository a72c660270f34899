"""TLS credentials that follow their files, as cert-manager rotates them."""

import contextlib
import os
import ssl
import threading
from collections.abc import Iterator
from functools import partial
from typing import Any

import grpc

from fecd.hosting import Reloading, SecretFile, Secrets, StartupError, with_port


def listen(
    server: grpc.aio.Server, address: str, credentials: grpc.ServerCredentials | None
) -> str:
    """Adds a port to the server, and returns the address with its real port."""
    try:
        if credentials is None:
            port = server.add_insecure_port(address)
        else:
            port = server.add_secure_port(address, credentials)
    except RuntimeError:
        raise StartupError(f"cannot listen on {address}") from None
    return with_port(address, port)


def tls_credentials(secrets: Secrets) -> grpc.ServerCredentials | None:
    """None if TLS was not asked for. Raises StartupError, naming the file, if one is bad."""
    if secrets.tls_cert is None or secrets.tls_key is None:
        return None
    files = secrets.tls_cert, secrets.tls_key, secrets.tls_client_ca
    current = Reloading("the TLS files", files, partial(_read, *files))

    def for_a_new_connection() -> Any:
        """None keeps what there is."""
        return current.value if current.refresh() else None

    return grpc.dynamic_ssl_server_credentials(
        current.value,
        for_a_new_connection,
        require_client_authentication=secrets.tls_client_ca is not None,
    )


def _read(
    cert_file: SecretFile, key_file: SecretFile, ca_file: SecretFile | None
) -> grpc.ServerCertificateConfiguration:
    """The ssl module checks the files first, since gRPC would only say that it cannot bind."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    cert = cert_file.read()
    key = key_file.read()
    try:
        with _as_path(cert) as cert_path, _as_path(key) as key_path:
            context.load_cert_chain(cert_path, key_path, password="")
    except OSError:
        raise StartupError(
            f"the TLS files {cert_file.path} and {key_file.path} are not a PEM certificate and "
            f"its unencrypted key"
        ) from None
    client_ca = None
    if ca_file:
        client_ca = ca_file.read()
        try:
            with _as_path(client_ca) as ca_path:
                context.load_verify_locations(ca_path)
        except OSError:
            raise StartupError(f"{ca_file.path} holds no PEM certificate of a CA") from None
    return grpc.ssl_server_certificate_configuration([(key, cert)], client_ca)


@contextlib.contextmanager
def _as_path(content: bytes) -> Iterator[str]:
    """The ssl module reads only from paths. A pipe gives it one, and keeps the key off the disk."""
    reading, writing = os.pipe()

    def write() -> None:
        with contextlib.suppress(BrokenPipeError), open(writing, "wb") as pipe:
            pipe.write(content)

    threading.Thread(target=write, daemon=True).start()
    try:
        yield f"/dev/fd/{reading}"
    finally:
        os.close(reading)
