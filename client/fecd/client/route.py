"""Where a client's calls go, with which headers, and how long they may take."""

import time
from dataclasses import dataclass

from fecd.client.channels import Channels
from fecd.client.errors import InvalidInputError
from fecd.client.inputs import as_text
from fecd.values import LINK_HEADER, LINK_NAME_RULE, is_link_name

Headers = tuple[tuple[str, str], ...]


@dataclass(frozen=True, repr=False)
class Route:
    """A client's channels, and the settings that each of its calls has."""

    channels: Channels
    token_headers: Headers
    link_headers: Headers
    timeout: float | None
    retries: int | None
    retry_seconds: float | None

    def deadline(self) -> float | None:
        """When a call that is made now must end, by `time.monotonic`."""
        return None if self.timeout is None else time.monotonic() + self.timeout

    def headers(self, link: str | None) -> Headers:
        """A call's headers. Its own `link` takes the place of the client's."""
        return self.token_headers + (link_headers(link) or self.link_headers)


def link_headers(link: str | None) -> Headers:
    """The header that names a link. Raises InvalidInputError for a bad name."""
    if link is None:
        return ()
    if not is_link_name(as_text("the link", link)):
        raise InvalidInputError(LINK_NAME_RULE)
    return ((LINK_HEADER, link),)
