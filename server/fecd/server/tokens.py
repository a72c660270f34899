"""Bearer tokens."""

import hashlib
import hmac
import re
from collections.abc import Iterable

from fecd.coding import CodingError
from fecd.coding.notation import read_text
from fecd.hosting import StartupError, WatchedFiles
from fecd.server.errors import Reason, RefusalError
from fecd.server.settings import Settings

_ENTRY = re.compile(r"""(use|admin)\s*[\s:=]\s*(["']?)([\w.~+/=-]+)\2(?:\s+#.*)?""", re.ASCII | re.IGNORECASE)


class Tokens:
    """With no tokens configured, every caller is an admin."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._digests = WatchedFiles("the tokens", [settings.token_file], self._read)

    def refresh(self) -> None:
        self._digests.refresh()

    def _read(self) -> list[tuple[bytes, bool]]:
        settings, digests = self._settings, []
        if settings.tokens is not None:
            digests += _parse(re.split(r"[,\n]", settings.tokens.get_secret_value()), "the tokens setting, entry")
        if settings.token_file:
            try:
                digests += _parse(read_text(settings.token_file).split("\n"), f"{settings.token_file}, line")
            except (OSError, CodingError) as error:
                raise StartupError(f"cannot read {settings.token_file}: {getattr(error, 'strerror', error)}") from None
        return digests

    @property
    def required(self) -> bool:
        return bool(self._digests.value)

    def authorize(self, header: str, *, admin: bool) -> None:
        scheme, _, token = header.partition(" ")
        digest = hashlib.sha256(token.strip().encode()).digest()
        # Digests are all one length and all are compared, so timing reveals nothing of a token.
        roles = [is_admin for known, is_admin in self._digests.value if hmac.compare_digest(known, digest)]
        if scheme.lower() != "bearer" or not roles:
            raise RefusalError(
                Reason.TOKEN_REJECTED, "the token is not valid" if header else "this server needs a token"
            )
        if admin and not any(roles):
            raise RefusalError(Reason.ADMIN_REQUIRED, "registering and deleting codes needs an admin token")


def _parse(entries: Iterable[str], where: str) -> list[tuple[bytes, bool]]:
    """Each token's digest, and whether it is an admin's."""
    digests = []
    for number, entry in enumerate(map(str.strip, entries), 1):
        if match := _ENTRY.fullmatch(entry):
            digests.append((hashlib.sha256(match[3].encode()).digest(), match[1].lower() == "admin"))
        elif entry and not entry.startswith("#"):
            raise StartupError(f"{where} {number}: expected use or admin, then a token of letters, digits and ._~+/=-")
    if not digests:
        raise StartupError(f"{where.rpartition(',')[0]} holds no token")
    return digests
