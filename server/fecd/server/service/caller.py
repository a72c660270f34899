"""What the service knows of the other end of a call."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from fecd.hosting import Identity
from fecd.server.service.audit import Author
from fecd.values import (
    LINK_HEADER,
    LINK_NAME_RULE,
    PRACTICE,
    PRACTICE_HEADER,
    CodingError,
    is_link_name,
)


class Caller(NamedTuple):
    """Who makes a call, and what the call holds.

    Each door makes one for each call.
    """

    peer: Callable[[], str]  # gives a name for its connection
    on_done: Callable[[Callable[[], object]], object]  # takes what to do once the call is over
    link: str  # empty if it named none
    identity: Identity  # of its token

    def author(self) -> Author:
        """The caller as the log of changes names it."""
        return Author(self.identity.name, self.peer())

    def label(self, code_name: str) -> str:
        """What its frames are counted under. Practice stays out of a real code's series."""
        return PRACTICE if self.link.startswith(PRACTICE) else code_name


def link_of(headers: Mapping[str, str]) -> str:
    """The link that a call names, or the empty string. Raises CodingError for a bad name."""
    link = headers.get(LINK_HEADER)
    if link is not None and not is_link_name(link):
        raise CodingError(f"the {LINK_HEADER} header is bad: {LINK_NAME_RULE}")
    if PRACTICE_HEADER in headers:
        return f"{PRACTICE}/{link}" if link else PRACTICE
    return link or ""
