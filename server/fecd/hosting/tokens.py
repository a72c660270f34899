"""Bearer tokens, and the roles that they give."""

import hashlib
import hmac
import re
from collections.abc import Iterable
from typing import NamedTuple

from fecd.coding import CodingError
from fecd.coding.notation import decode_text
from fecd.hosting.errors import StartupError
from fecd.hosting.refusals import Reason, RefusalError
from fecd.hosting.secrets import Reloading, Secrets

_ENTRY = re.compile(
    r"""(?P<role>use|admin)\s*[\s:=]\s*(?P<quote>["']?)(?P<token>[\w.~+/=-]+)(?P=quote)(?:\s+#.*)?""",
    re.ASCII | re.IGNORECASE,
)


class _Token(NamedTuple):
    digest: bytes
    is_admin: bool


class Tokens:
    """The tokens that a listener accepts. With none configured, every caller is an admin."""

    def __init__(self, secrets: Secrets) -> None:
        """Raises StartupError if a source of tokens is given, but is bad or holds none."""
        self._listed = secrets.tokens
        self._file = secrets.token_file
        self._known = Reloading("the tokens", [self._file], self._read)

    @property
    def required(self) -> bool:
        """Whether callers need a token."""
        return bool(self._known.value)

    def refresh(self) -> None:
        """Reads the token file again if it has changed."""
        self._known.refresh()

    def authorize(self, header: str, method: str, *, needs_admin: bool) -> None:
        """Raises RefusalError unless this authorization header allows the call."""
        scheme, _, token = header.partition(" ")
        digest = _digest(token.strip())
        # Digests are all one length and all are compared, so timing reveals nothing of a token.
        matches = [
            known for known in self._known.value if hmac.compare_digest(known.digest, digest)
        ]
        if scheme.lower() != "bearer" or not matches:
            message = "the token is not valid" if header else "this server needs a token"
            raise RefusalError(Reason.TOKEN_REJECTED, message)
        if needs_admin and not any(known.is_admin for known in matches):
            raise RefusalError(Reason.ADMIN_REQUIRED, f"{method} needs an admin token")

    def _read(self) -> list[_Token]:
        tokens = []
        if self._listed is not None:
            tokens += _parse(re.split(r"[,\n]", self._listed), "the tokens setting", "entry")
        if self._file:
            try:
                text = decode_text(self._file.read())
            except CodingError as error:
                raise StartupError(f"cannot read {self._file.path}: {error}") from None
            tokens += _parse(text.split("\n"), str(self._file.path), "line")
        return tokens


def _parse(entries: Iterable[str], source: str, unit: str) -> list[_Token]:
    tokens = []
    for number, entry in enumerate(map(str.strip, entries), 1):
        if not entry or entry.startswith("#"):
            continue
        match = _ENTRY.fullmatch(entry)
        if not match:
            raise StartupError(
                f"{source}, {unit} {number}: expected use or admin, then a token of letters, "
                f"digits and ._~+/=-"
            )
        tokens.append(_Token(_digest(match["token"]), match["role"].lower() == "admin"))
    if not tokens:
        raise StartupError(f"{source} holds no token")
    return tokens


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
