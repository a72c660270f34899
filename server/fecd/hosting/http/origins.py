"""Stops a page on another site from using a visitor's browser to reach this server.

Such a page has two ways in. It can post straight to our address, and the browser then names the
page's site in `Origin`. Or it can point its own DNS name at our address, and the browser then sends
that name in `Host`.
"""

import ipaddress
from collections.abc import Iterable, Mapping
from urllib.parse import urlsplit

from fecd.hosting.addresses import is_loopback
from fecd.hosting.refusals import Reason, RefusalError


class OriginGuard:
    """The checks of one listener. `names` are the DNS names that users said it has."""

    def __init__(self, address: str, names: Iterable[str] = (), *, has_tls: bool = False) -> None:
        self._on_loopback = is_loopback(address)
        self._names = {name.lower() for name in names}
        self._has_tls = has_tls

    def check(self, headers: Mapping[str, str]) -> None:
        """Raises RefusalError for a request that another site's page may have made."""
        host = headers.get("host", "").lower()
        origin = headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            raise RefusalError(
                Reason.ORIGIN_REFUSED, "a page on another site may not call this server"
            )

        # Beyond loopback, other programs know a server by names that it cannot guess.
        is_from_browser = origin is not None or headers.get("user-agent", "").startswith("Mozilla/")
        if (self._on_loopback or is_from_browser) and not self._is_own(host):
            raise RefusalError(
                Reason.ORIGIN_REFUSED,
                "this server does not answer to that host name: use its IP address, or list the "
                "name in --http-hosts",
            )

    def _is_own(self, host: str) -> bool:
        if self._has_tls:  # the browser has checked the name against our certificate
            return True
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return name == "localhost" or name in self._names or _is_ip_address(name)


def _is_ip_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
