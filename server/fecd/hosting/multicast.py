"""Multicast groups, and the network card by which they are reached."""

import socket
import struct
import sys
from typing import Any

from fecd.coding.checks import quoted
from fecd.hosting.errors import StartupError

_IPV4_REQUEST = struct.Struct("4s4si")  # the group, an address of ours, and the card's number
_IP_MULTICAST_ALL = 49  # Linux
_ANY_CARD = 0


def interface_number(name: str | None) -> int:
    """The system's number for a network card. Raises StartupError if there is no such card."""
    if name is None:
        return _ANY_CARD
    try:
        return socket.if_nametoindex(name)
    except (OSError, ValueError):
        names = ", ".join(each for _, each in socket.if_nameindex())
        raise StartupError(f"there is no interface {quoted(name)}; there are: {names}") from None


def join_group(own: socket.socket, where: tuple[Any, ...], interface: str | None) -> None:
    """Binds to a group, and joins it on the named card.

    With no name, the routes choose the card; or for IPv6, the address may name it after a %.
    """
    card = interface_number(interface)
    group = socket.inet_pton(own.family, where[0].partition("%")[0])
    if own.family == socket.AF_INET6:
        card = card or where[3]
        own.bind((*where[:3], card))
        own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, group + struct.pack("I", card))
        return
    own.bind(where)
    request = _IPV4_REQUEST.pack(group, bytes(4), card)
    own.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    if card and sys.platform == "linux":  # or it would also hear the cards that others have joined
        own.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)


def send_to_groups(own: socket.socket, hops: int, interface: str | None) -> None:
    """Has what a socket sends to a group leave by the named card, and cross up to `hops` routers."""
    card = socket.if_nametoindex(interface) if interface else _ANY_CARD
    if own.family == socket.AF_INET6:
        own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, hops)
        own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, card)
        return
    own.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, hops)
    if card:
        request = _IPV4_REQUEST.pack(bytes(4), bytes(4), card)
        own.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, request)
