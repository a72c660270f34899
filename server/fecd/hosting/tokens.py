"""Bearer tokens, and the roles and names that they give."""

import hashlib
import hmac
import logging
import re
from collections.abc import Iterable
from typing import NamedTuple

from fecd.coding import CodingError
from fecd.coding.notation import decode_text
from fecd.hosting.errors import StartupError
from fecd.hosting.refusals import Reason, RefusalError
from fecd.hosting.secrets import Reloading, Secrets

_ENTRY = re.compile(
    r"""(?P<role>use|admin) \s*[\s:=]\s*
    (?P<quote>["']?) (?P<token>[\w.~+/=-]+) (?P=quote)
    (?:\s+ (?P<name>[^\s\#]+))?
    (?:\s+\#.*)?""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_NAME = re.compile(r"[a-z][a-z0-9_.-]{0,31}")
_LIKE_A_TOKEN = re.compile(r"[0-9a-f]{16}")

_log = logging.getLogger("fecd")


class Identity(NamedTuple):
    """Whom a token stands for. `name` is empty if it has none."""

    name: str
    is_admin: bool

    def require_admin(self, method: str) -> None:
        """Raises RefusalError unless it has the admin role."""
        if not self.is_admin:
            raise RefusalError(Reason.ADMIN_REQUIRED, f"{method} needs an admin token")


class _Token(NamedTuple):
    digest: bytes
    identity: Identity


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

    def reload(self, listed: str | None) -> None:
        """Reads the token file again, and takes a new value of the tokens setting.

        If they are bad, or would leave no token at all, the tokens stay as they were.
        """
        listed_before = self._listed
        if listed is not None or self._file:
            self._listed = listed
        elif self.required:
            _log.warning("keeping the tokens as they were: serving with none needs a restart")
        if not self._known.reload():
            self._listed = listed_before

    def authorize(self, header: str, method: str, *, needs_admin: bool) -> None:
        """Raises RefusalError unless this authorization header allows the call."""
        identity = self.identify(header)
        if needs_admin:
            identity.require_admin(method)

    def identify(self, header: str) -> Identity:
        """Whose token this authorization header has. Raises RefusalError if it is nobody's."""
        scheme, _, token = header.partition(" ")
        digest = _digest(token.strip())
        # Digests are all one length and all are compared, so timing reveals nothing of a token.
        matches = [
            known for known in self._known.value if hmac.compare_digest(known.digest, digest)
        ]
        if scheme.lower() != "bearer" or not matches:
            message = "the token is not valid" if header else "this server needs a token"
            raise RefusalError(Reason.TOKEN_REJECTED, message)
        return max(known.identity for known in matches)  # a token may be listed in both roles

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
        names = {token.digest: token.identity.name for token in tokens}
        if any(names[token.digest] != token.identity.name for token in tokens):
            raise StartupError("a token is listed twice, with different names")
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
                f"digits and ._~+/=-, and then perhaps a space and a name"
            )
        name = (match["name"] or "").lower()
        # A name shows in logs and metrics, so a second token must not pass for one.
        if name and (not _NAME.fullmatch(name) or _LIKE_A_TOKEN.search(name)):
            raise StartupError(
                f"{source}, {unit} {number}: the name after a token must be a letter, then up to "
                f"31 letters, digits and _.-, and must not look like a token"
            )
        identity = Identity(name, is_admin=match["role"].lower() == "admin")
        tokens.append(_Token(_digest(match["token"]), identity))
    if not tokens:
        raise StartupError(f"{source} holds no token")
    return tokens


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
