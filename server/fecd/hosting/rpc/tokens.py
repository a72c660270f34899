"""Bearer tokens."""

import hashlib
import hmac
import re
from collections.abc import Iterable
from typing import Any

from fecd.coding import CodingError
from fecd.coding.notation import decode_text
from fecd.hosting import Reloading, Secrets, StartupError
from fecd.hosting.rpc.errors import Reason, RefusalError

_ENTRY = re.compile(r"""(use|admin)\s*[\s:=]\s*(["']?)([\w.~+/=-]+)\2(?:\s+#.*)?""", re.ASCII | re.IGNORECASE)


class Tokens:
    """With no tokens configured, every caller is an admin."""

    def __init__(self, secrets: Secrets) -> None:
        self._listed = secrets.tokens
        self._file = secrets.token_file
        self._digests = Reloading("the tokens", [self._file], self._read)

    def refresh(self) -> None:
        self._digests.refresh()

    def _read(self) -> list[tuple[bytes, bool]]:
        digests = []
        if self._listed is not None:
            digests += _parse(re.split(r"[,\n]", self._listed), "the tokens setting, entry")
        if self._file:
            try:
                text = decode_text(self._file.read())
            except CodingError as error:
                raise StartupError(f"cannot read {self._file.path}: {error}") from None
            digests += _parse(text.split("\n"), f"{self._file.path}, line")
        return digests

    @property
    def required(self) -> bool:
        return bool(self._digests.value)

    def authorize(self, context: Any, *, needs_admin: str) -> None:
        """`needs_admin` is the name of the call, if only an admin may make it."""
        header = str(dict(context.invocation_metadata() or ()).get("authorization", ""))
        scheme, _, token = header.partition(" ")
        digest = hashlib.sha256(token.strip().encode()).digest()
        # Digests are all one length and all are compared, so timing reveals nothing of a token.
        roles = [is_admin for known, is_admin in self._digests.value if hmac.compare_digest(known, digest)]
        if scheme.lower() != "bearer" or not roles:
            raise RefusalError(
                Reason.TOKEN_REJECTED, "the token is not valid" if header else "this server needs a token"
            )
        if needs_admin and not any(roles):
            raise RefusalError(Reason.ADMIN_REQUIRED, f"{needs_admin} needs an admin token")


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
