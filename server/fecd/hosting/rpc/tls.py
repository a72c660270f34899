"""TLS credentials that follow their files, as cert-manager rotates them."""

from typing import Any

import grpc

from fecd.hosting import Secrets, StartupError, with_port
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
    """None if TLS was not asked for. Raises StartupError, naming the file, if one is bad."""
    files = follow_tls_files(secrets)
    if files is None:
        return None

    def for_a_new_connection() -> Any:
        """None keeps what there is."""
        return _configuration(files.value) if files.refresh() else None

    return grpc.dynamic_ssl_server_credentials(
        _configuration(files.value),
        for_a_new_connection,
        require_client_authentication=secrets.tls_client_ca is not None,
    )


def _configuration(files: TlsFiles) -> grpc.ServerCertificateConfiguration:
    return grpc.ssl_server_certificate_configuration([(files.key, files.cert)], files.client_ca)
