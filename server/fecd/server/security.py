"""Bearer tokens and TLS credentials."""

import hashlib
import hmac
import re
import ssl
from collections.abc import Iterable

import grpc

from fecd.coding import CodingError
from fecd.coding.notation import read_text
from fecd.hosting import StartupError
from fecd.server.errors import Reason, RefusalError
from fecd.server.settings import Settings

_ENTRY = re.compile(r"""(use|admin)\s*[\s:=]\s*(["']?)([\w.~+/=-]+)\2(?:\s+#.*)?""", re.ASCII | re.IGNORECASE)


class Tokens:
    """With no tokens configured, every caller is an admin."""

    def __init__(self, settings: Settings) -> None:
        self._digests: list[tuple[bytes, bool]] = []
        if settings.tokens is not None:
            self._add(re.split(r"[,\n]", settings.tokens.get_secret_value()), "the tokens setting, entry")
        if settings.token_file:
            try:
                self._add(read_text(settings.token_file).split("\n"), f"{settings.token_file}, line")
            except (OSError, CodingError) as error:
                raise StartupError(f"cannot read {settings.token_file}: {getattr(error, 'strerror', error)}") from None

    @property
    def required(self) -> bool:
        return bool(self._digests)

    def _add(self, entries: Iterable[str], where: str) -> None:
        before = len(self._digests)
        for number, entry in enumerate(map(str.strip, entries), 1):
            if match := _ENTRY.fullmatch(entry):
                self._digests.append((hashlib.sha256(match[3].encode()).digest(), match[1].lower() == "admin"))
            elif entry and not entry.startswith("#"):
                raise StartupError(
                    f"{where} {number}: expected use or admin, then a token of letters, digits and ._~+/=-"
                )
        if len(self._digests) == before:
            raise StartupError(f"{where.rpartition(',')[0]} holds no token")

    def authorize(self, header: str, *, admin: bool) -> None:
        scheme, _, token = header.partition(" ")
        digest = hashlib.sha256(token.strip().encode()).digest()
        # Digests are all one length and all are compared, so timing reveals nothing of a token.
        roles = [is_admin for known, is_admin in self._digests if hmac.compare_digest(known, digest)]
        if scheme.lower() != "bearer" or not roles:
            raise RefusalError(
                Reason.TOKEN_REJECTED, "the token is not valid" if header else "this server needs a token"
            )
        if admin and not any(roles):
            raise RefusalError(Reason.ADMIN_REQUIRED, "registering and deleting codes needs an admin token")


def tls_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    try:
        pair = settings.tls_key.read_bytes(), settings.tls_cert.read_bytes()
        client_ca = settings.tls_client_ca.read_bytes() if settings.tls_client_ca else None
        # gRPC would only say that it cannot bind.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        if settings.tls_client_ca:
            context.load_verify_locations(settings.tls_client_ca)
    except ssl.SSLError as error:
        raise StartupError(f"the TLS files are not a PEM certificate, its unencrypted key and a CA: {error}") from None
    except OSError as error:
        raise StartupError(f"cannot read {error.filename}: {error.strerror}") from None
    return grpc.ssl_server_credentials([pair], client_ca, require_client_auth=client_ca is not None)
