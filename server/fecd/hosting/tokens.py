"""Bearer tokens, and the roles and names that they give."""

import hashlib
import hmac
import logging
from typing import NamedTuple

from fecd.coding import CodingError
from fecd.coding.notation import decode_text
from fecd.hosting.errors import StartupError
from fecd.hosting.refusals import Reason, RefusalError
from fecd.hosting.secrets import Reloading, Secrets
from fecd.hosting.token_changes import TokenChange
from fecd.hosting.token_entries import TokenEntry, check_together, read_file, read_setting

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
    """The tokens that a listener accepts. With none configured, every caller is an admin.

    It can be pickled, to hand the tokens in force to a worker process.
    """

    def __init__(self, secrets: Secrets) -> None:
        """Raises StartupError if a source of tokens is given, but is bad or holds none."""
        self._listed = secrets.tokens
        self._file = secrets.token_file
        self._entries: list[TokenEntry] = []
        self._known = Reloading("the tokens", [self._file], self._read)

    @property
    def required(self) -> bool:
        """Whether callers need a token."""
        return bool(self._known.value)

    def refresh(self) -> None:
        """Reads the token file again if it has changed."""
        self._known.refresh()

    def reload(self, listed: str | None) -> bool:
        """Reads the token file again, and takes a new value of the tokens setting.

        If they are bad, or would leave no token at all, the tokens stay as they were, and it returns
        False.
        """
        if listed is None and not self._file and self.required:
            _log.warning("keeping the tokens as they were: serving with none needs a restart")
            return False
        listed_before = self._listed
        self._listed = listed
        is_reloaded = self._known.reload()
        if not is_reloaded:
            self._listed = listed_before
        return is_reloaded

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
        entries = self._read_entries()
        check_together(entries)
        change = TokenChange(self._entries, entries)
        change.check()
        for warning in change.warnings():
            _log.warning(warning)
        self._entries = entries
        return [_Token(_digest(each.token), Identity(each.name, each.is_admin)) for each in entries]

    def _read_entries(self) -> list[TokenEntry]:
        entries = [] if self._listed is None else read_setting(self._listed)
        if self._file:
            try:
                text = decode_text(self._file.read())
            except CodingError as error:
                raise StartupError(f"cannot read {self._file.path}: {error}") from None
            entries += read_file(text, str(self._file.path))
        return entries


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
