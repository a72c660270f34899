"""Multicast groups, and the network interface by which they are reached."""

import socket
import struct
from typing import Any

from fecd.coding.checks import quoted
from fecd.hosting import system
from fecd.hosting.errors import StartupError

_ANY_INTERFACE = 0


def interface_number(name: str | None) -> int:
    """The system's number for a network interface. Raises StartupError if there is no such interface."""
    if name is None:
        return _ANY_INTERFACE
    try:
        return socket.if_nametoindex(name)
    except (OSError, ValueError):
        names = ", ".join(each for _, each in socket.if_nameindex())
        raise StartupError(f"there is no interface {quoted(name)}; there are: {names}") from None


def join_group(own: socket.socket, where: tuple[Any, ...], interface: str | None) -> None:
    """Binds to a group, and joins it on the named interface.

    With no name, the routes choose the interface; or for IPv6, the address may name it after a %.
    """
    index = interface_number(interface)
    group = socket.inet_pton(own.family, where[0].partition("%")[0])
    if own.family == socket.AF_INET6:
        index = index or where[3]
        system.bind_to_group(own, (*where[:3], index))
        own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, group + struct.pack("I", index))
        return
    system.bind_to_group(own, where)
    system.join_ipv4_group(own, group, index)


def send_to_groups(own: socket.socket, hops: int, interface: str | None) -> None:
    """Has what a socket sends to a group leave by the named interface, and cross up to `hops` routers."""
    index = socket.if_nametoindex(interface) if interface else _ANY_INTERFACE
    if own.family == socket.AF_INET6:
        own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, hops)
        own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, index)
        return
    own.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, hops)
    if index:
        system.send_ipv4_groups_by(own, index)
