"""Listening addresses."""

import ipaddress
import socket

from fecd.coding import CodingError
from fecd.hosting import system
from fecd.hosting.errors import StartupError
from fecd.hosting.multicast import join_group

IpAddress = ipaddress.IPv4Address | ipaddress.IPv6Address


def split_address(address: str) -> tuple[str, int]:
    """The host and the port of HOST:PORT. Raises CodingError for anything else."""
    host, _, port = address.rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise CodingError("an address must be HOST:PORT, such as 127.0.0.1:50051")
    return host.strip("[]"), int(port)


def check_address(address: str) -> str:
    """The address, if it is HOST:PORT or unix:PATH."""
    if not address.startswith("unix:"):
        split_address(address)
    return address


def with_port(address: str, port: int) -> str:
    """The address with another port, such as the real one in place of 0."""
    return address if address.startswith("unix:") else f"{address.rpartition(':')[0]}:{port}"


def is_loopback(address: str) -> bool:
    """Whether only this machine can reach the address."""
    if address.startswith("unix:"):
        return True
    host = split_address(address)[0]
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_multicast(host: str) -> bool:
    """Whether this IP address is a group's."""
    return _plain_ip(host).is_multicast


def bind(
    address: str,
    kind: int = socket.SOCK_STREAM,
    *,
    shared: bool = False,
    interface: str | None = None,
) -> socket.socket:
    """A socket bound to `address`. Unless `shared`, it fails wherever anything is listening.

    A UDP socket at a multicast address joins that group on `interface`, and shares it with other
    programs.
    """
    try:
        family, kind, protocol, _, where = socket.getaddrinfo(*split_address(address), type=kind)[0]
        bound = socket.socket(family, kind, protocol)
        try:
            is_group = kind == socket.SOCK_DGRAM and is_multicast(str(where[0]))
            system.set_port_reuse(bound, is_group=is_group, is_shared=shared)
            if family == socket.AF_INET6:
                # As gRPC's own listener is.
                bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, False)
            if is_group:
                join_group(bound, where, interface)
            else:
                bound.bind(where)
        except OSError:
            bound.close()
            raise
    except OSError as error:
        raise StartupError(f"cannot listen on {address}: {error.strerror}") from None
    return bound


def leads_to(address: str, bound: socket.socket) -> bool:
    """Whether traffic sent to `address` would come to this socket, however either is spelt."""
    host, port = split_address(address)
    own_host, own_port = bound.getsockname()[:2]
    if port != own_port:
        return False
    try:
        found = socket.getaddrinfo(host, port, type=bound.type)
    except OSError:
        return False  # the name may appear later
    own = _plain_ip(own_host)
    return any(_reaches(_plain_ip(str(where[0])), own) for *_, where in found)


def _reaches(target: IpAddress, own: IpAddress) -> bool:
    if target.is_unspecified:  # the system takes it for loopback
        target = ipaddress.ip_address("127.0.0.1" if target.version == 4 else "::1")
    if not own.is_unspecified:
        return target == own
    hears_family = own.version == 6 or target.version == 4
    return hears_family and _is_on_this_machine(target)


def _plain_ip(host: str) -> IpAddress:
    """An IPv4 address is the same one when it is written as ::ffff:a.b.c.d."""
    address = ipaddress.ip_address(host.partition("%")[0])
    return getattr(address, "ipv4_mapped", None) or address


def _is_on_this_machine(address: IpAddress) -> bool:
    family = socket.AF_INET if address.version == 4 else socket.AF_INET6
    try:
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.bind((str(address), 0))
    except OSError:
        return False
    return True


def check_free(address: str) -> None:
    """Raises StartupError if something listens there already.

    gRPC would log a page about a taken port, and would take over a live Unix socket.
    """
    if not address.startswith("unix:"):
        bind(address).close()
        return
    with system.unix_socket() as probe:
        if probe.connect_ex(address.removeprefix("unix:")) == 0:
            raise StartupError(f"cannot listen on {address}: Address already in use")
