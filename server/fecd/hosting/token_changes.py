"""Compares new tokens with those in force, since a file may be read while it is half written.

A line that is cut short still parses: it has a shorter token, or no name. An admin with no name may
change every code.
"""

from collections.abc import Iterator, Sequence

from fecd.hosting.errors import StartupError
from fecd.hosting.token_entries import TokenEntry

_SHORT_TOKEN = 8  # characters
_LONG_TOKEN = 16


class TokenChange:
    """The entries `before` and `after` a reading. At the start there are none before."""

    def __init__(self, before: Sequence[TokenEntry], after: Sequence[TokenEntry]) -> None:
        self._known = {entry.token: entry for entry in before}
        self._removed = self._known.keys() - {entry.token for entry in after}
        self._has_names = any(entry.name for entry in (*before, *after))
        unchanged = set(map(_meaning, before))
        self._changed = [entry for entry in after if _meaning(entry) not in unchanged]

    def check(self) -> None:
        """Raises StartupError if an entry has plainly been cut short."""
        for entry in self._changed if self._known else ():
            if cause := self._sign_of_a_cut(entry):
                raise StartupError(f"{entry.place} looks cut short: {cause}")

    def warnings(self) -> Iterator[str]:
        """A message for each change that is allowed, but may not be meant."""
        for entry in self._changed:
            for doubt in self._doubts(entry):
                yield f"{entry.place}: {doubt}"

    def _sign_of_a_cut(self, entry: TokenEntry) -> str:
        old = self._known.get(entry.token)
        if old and old.name and entry.is_unnamed_admin:
            return (
                "its token has lost its name, and so could change every code. "
                "If you mean that, give it a new token"
            )
        if not old and any(token.startswith(entry.token) for token in self._removed):
            return "its token is only the start of one that was there"
        if not entry.is_unended:
            return ""
        if old:
            is_cut = old.name != entry.name and old.name.startswith(entry.name)
        else:
            all_were_long = min(map(len, self._known)) >= _LONG_TOKEN
            is_stub = all_were_long and len(entry.token) < _SHORT_TOKEN
            is_cut = is_stub or (entry.is_unnamed_admin and self._has_names)
        return "the file ends there with no newline. If it is whole, add one" if is_cut else ""

    def _doubts(self, entry: TokenEntry) -> Iterator[str]:
        old = self._known.get(entry.token)
        is_reload = bool(self._known)
        if entry.is_in_file and not old and len(entry.token) < _SHORT_TOKEN:
            yield f"the token has fewer than {_SHORT_TOKEN} characters, so it is easy to guess. Was it cut short?"
        if old and entry.is_admin and not old.is_admin:
            yield "a token that had the role use is now an admin's"
        if old and entry.name != old.name:
            yield "a token has changed its name, and with it the codes that it owns"
        if entry.is_unnamed_admin and len(entry.comment.split()) == 1:
            yield "this admin has no name, and may change every code: the word after # is a comment"
        elif entry.is_unnamed_admin and self._has_names and (is_reload or entry.is_unended):
            yield "this admin has no name, and may change every code"
        if entry.is_unended and is_reload:
            yield "the file ends there with no newline: is it whole?"


def _meaning(entry: TokenEntry) -> tuple[str, str, bool]:
    return entry.token, entry.name, entry.is_admin
