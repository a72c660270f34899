"""A server's address: whether it is well formed, and what kind of place it names."""

import ipaddress
import os
import re
from collections.abc import Sequence

from fecd.client.errors import InvalidInputError
from fecd.client.inputs import as_text
from fecd.values import mask_secrets

_ADDRESS = re.compile(r"unix:.+|(dns:(//[^/]*/)?)?(\[[\w:.%]+\]|[\w.-]+):\d{1,5}")
_DNS_PREFIX = re.compile(r"^dns:(//[^/]*/)?")
_PROXY_VARIABLES = ("grpc_proxy", "https_proxy", "http_proxy")


def read_addresses(given: str | Sequence[str]) -> list[str]:
    """The addresses in a list, or in text with commas between them."""
    listed = given.split(",") if isinstance(given, str) else given
    addresses = [as_text("an address", entry).strip() for entry in listed]
    if not addresses:
        raise InvalidInputError("give at least one address")
    for address in addresses:
        if not _ADDRESS.fullmatch(address):
            raise InvalidInputError(
                f"the address {mask_secrets(address)!r} must be HOST:PORT, "
                "such as 127.0.0.1:50051, or unix:PATH"
            )
    return addresses


def is_local(address: str) -> bool:
    """Whether the address is on this machine."""
    if address.startswith("unix:"):
        return True
    host = _host(address)
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def may_be_several(address: str) -> bool:
    """Whether it is a host name, behind which DNS may list several servers."""
    try:
        ipaddress.ip_address(_host(address))
    except ValueError:
        return not is_local(address)
    return False


def proxy_hint(address: str) -> str:
    """A remark for an error message, if gRPC is silently using an HTTP proxy."""
    if is_local(address):
        return ""
    for variable in _PROXY_VARIABLES:
        if os.environ.get(variable):
            # Only its name, since its value may hold a password.
            return f" ({variable} is set, so gRPC goes through that proxy unless no_proxy lists the host)"
    return ""


def _host(address: str) -> str:
    host_and_port = _DNS_PREFIX.sub("", address)
    return host_and_port.rpartition(":")[0].strip("[]")
