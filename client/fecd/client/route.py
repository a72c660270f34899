"""Where a client's calls go, with which headers, and how long they may take."""

import time
from dataclasses import dataclass

from fecd.client.channels import Channels
from fecd.client.credentials import Token
from fecd.client.headers import Headers, link_headers


@dataclass(frozen=True, repr=False)
class Route:
    """A client's channels, and the settings that each of its calls has."""

    channels: Channels
    token: Token
    own_headers: Headers
    link_headers: Headers
    timeout: float | None
    retries: int | None
    retry_seconds: float | None

    def deadline(self) -> float | None:
        """When a call that is made now must end, by `time.monotonic`."""
        return None if self.timeout is None else time.monotonic() + self.timeout

    def headers(self, link: str | None) -> Headers:
        """A call's headers, but for the token. Its own `link` takes the place of the client's."""
        return self.own_headers + (link_headers(link) or self.link_headers)
