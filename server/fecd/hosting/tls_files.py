"""Reads and checks a listener's TLS files, for gRPC and HTTP alike."""

import ssl
from functools import partial
from typing import NamedTuple

from fecd.hosting.errors import StartupError
from fecd.hosting.secrets import Reloading, SecretFile, Secrets
from fecd.hosting.system import secret_as_path


class TlsFiles(NamedTuple):
    """What the files held at one moment, as PEM and as a context for the ssl module."""

    cert: bytes
    key: bytes
    client_ca: bytes | None
    context: ssl.SSLContext

    def expiry(self) -> float:
        """When the first of the chain's certificates ends, as a Unix time."""
        from cryptography import x509  # slow to import, and only a server with TLS needs it

        chain = x509.load_pem_x509_certificates(self.cert)
        return min(each.not_valid_after_utc for each in chain).timestamp()


def follow_tls_files(secrets: Secrets) -> Reloading[TlsFiles] | None:
    """The TLS files, kept up to date, or None with no TLS. Raises StartupError, naming the file, if one is bad."""
    if secrets.tls_cert is None or secrets.tls_key is None:
        return None
    files = secrets.tls_cert, secrets.tls_key, secrets.tls_client_ca
    return Reloading("the TLS files", files, partial(_read, *files))


def _read(cert_file: SecretFile, key_file: SecretFile, ca_file: SecretFile | None) -> TlsFiles:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    cert = cert_file.read()
    key = key_file.read()
    try:
        with secret_as_path(cert) as cert_path, secret_as_path(key) as key_path:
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
            with secret_as_path(client_ca) as ca_path:
                context.load_verify_locations(ca_path)
        except OSError:
            raise StartupError(f"{ca_file.path} holds no PEM certificate of a CA") from None
        context.verify_mode = ssl.CERT_REQUIRED
    return TlsFiles(cert, key, client_ca, context)
