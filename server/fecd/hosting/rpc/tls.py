"""TLS credentials that follow their files, as cert-manager rotates them."""

from typing import Any

import grpc

from fecd.hosting import Reloading, Secrets, StartupError, with_port
from fecd.hosting.tls_files import TlsFiles, follow_tls_files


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
    """A listener's credentials, or None with no TLS. Raises StartupError, naming the file, if one is bad."""
    files = follow_tls_files(secrets)
    return credentials_from(files) if files else None


def credentials_from(files: Reloading[TlsFiles]) -> grpc.ServerCredentials:
    """Credentials that give each new connection what the files then hold."""
    in_use = files.value

    def for_a_new_connection() -> Any:
        nonlocal in_use
        files.refresh()
        if files.value is in_use:
            return None  # which keeps what gRPC has
        in_use = files.value
        return _configuration(in_use)

    return grpc.dynamic_ssl_server_credentials(
        _configuration(in_use),
        for_a_new_connection,
        require_client_authentication=in_use.client_ca is not None,
    )


def _configuration(files: TlsFiles) -> grpc.ServerCertificateConfiguration:
    return grpc.ssl_server_certificate_configuration([(files.key, files.cert)], files.client_ca)
