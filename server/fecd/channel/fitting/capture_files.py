"""The UDP datagrams in a pcap or pcapng file."""

import io
import struct
from collections.abc import Iterator
from typing import NamedTuple

from fecd.values import CodingError

_PCAPNG_MAGIC = bytes.fromhex("0a0d0d0a")
# The byte order, and the seconds in a tick.
_PCAP_MAGICS = {
    bytes.fromhex("a1b2c3d4"): (">", 1e-6),
    bytes.fromhex("a1b23c4d"): (">", 1e-9),
    bytes.fromhex("d4c3b2a1"): ("<", 1e-6),
    bytes.fromhex("4d3cb2a1"): ("<", 1e-9),
}
_BYTE_ORDERS = {bytes.fromhex("1a2b3c4d"): ">", bytes.fromhex("4d3c2b1a"): "<"}
_LONGEST_RECORD = 1 << 24  # a damaged length must not take all memory
_INTERFACE_BLOCK = 1
_PACKET_BLOCK = 6
_OLDER_PACKET_BLOCKS = (2, 3)
_TIME_UNIT_OPTION = 9

# By link type, the bytes before the IP header. Ethernet's vary.
_ETHERNET = 1
_LINK_HEADER_BYTES = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0, 113: 16, 276: 20}
_ETHER_TYPE_AT = 12
_VLAN_TYPES = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_BYTES_AFTER_TYPE = {b"\x08\x00": 0, b"\x86\xdd": 0, b"\x88\x64": 8, b"\x88\x47": 4}  # PPPoE, MPLS

_IPV4 = struct.Struct(">B5xHxB2x4s4s")  # the version and size, the fragment, the protocol, and ends
_IPV6 = struct.Struct(">6xBx16s16s")
_UDP = struct.Struct(">2xHH2x")
_UDP_PROTOCOL = 17
_FRAGMENT_OFFSET = 0x1FFF
_IPV6_OPTIONS = (0, 43, 60)
_IPV6_FRAGMENT = 44


class Datagram(NamedTuple):
    """One UDP datagram. `data` is less than `size` if the capture kept only the start."""

    came_at: float
    interface: int
    source: bytes
    destination: bytes
    port: int
    size: int
    data: bytes


class _Interface(NamedTuple):
    number: int
    link_type: int
    tick: float  # in seconds


_Frame = tuple[float, _Interface, bytes]


def is_capture(start: bytes) -> bool:
    """Whether a file that starts with these four bytes is a pcap or pcapng file."""
    return start == _PCAPNG_MAGIC or start in _PCAP_MAGICS


def datagrams_in(file: io.BufferedReader, notes: list[str]) -> Iterator[Datagram]:
    """Yields a capture's UDP datagrams, and adds to `notes` what it had to leave out."""
    frames = _pcapng_frames(file) if file.peek(4)[:4] == _PCAPNG_MAGIC else _pcap_frames(file)
    unknown_link_types = set()
    try:
        for came_at, interface, frame in frames:
            if interface.link_type != _ETHERNET and interface.link_type not in _LINK_HEADER_BYTES:
                unknown_link_types.add(interface.link_type)
            elif datagram := _datagram_in(came_at, interface, frame):
                yield datagram
    except (EOFError, LookupError, struct.error):
        notes.append("the capture is cut off or damaged, so this is only its first part")
    notes += [
        f"packets of link type {link_type} are left out; capture Ethernet, raw IP or `any`"
        for link_type in sorted(unknown_link_types)
    ]


def _read(file: io.BufferedReader, size: int) -> bytes:
    data = file.read(size) if 0 <= size <= _LONGEST_RECORD else b""
    if len(data) != size:
        raise EOFError
    return data


def _pcap_frames(file: io.BufferedReader) -> Iterator[_Frame]:
    order, tick = _PCAP_MAGICS[file.read(4)]
    [link_type] = struct.unpack(f"{order}16xI", file.read(20))
    interface = _Interface(0, link_type & 0xFFFF, tick)
    head = struct.Struct(f"{order}III4x")
    while start := file.read(head.size):
        seconds, ticks, size = head.unpack(start)
        yield seconds + ticks * tick, interface, _read(file, size)


def _pcapng_frames(file: io.BufferedReader) -> Iterator[_Frame]:
    """Yields a pcapng file's frames. Each section lists its own interfaces."""
    order = "<"
    interfaces: list[_Interface] = []
    while start := file.read(12):
        if start[:4] == _PCAPNG_MAGIC:
            order = _BYTE_ORDERS[start[8:]]
            interfaces = []
        kind, size = struct.unpack_from(f"{order}II", start)
        body = start[8:] + _read(file, size - len(start))
        if body[-4:] != start[4:8]:  # a block ends with its size again
            raise EOFError
        if kind == _INTERFACE_BLOCK:
            interfaces.append(_interface(len(interfaces), body, order))
        elif kind == _PACKET_BLOCK:
            number, high, low, kept = struct.unpack_from(f"{order}4I", body)
            interface = interfaces[number]
            yield ((high << 32) | low) * interface.tick, interface, body[20 : 20 + kept]
        elif kind in _OLDER_PACKET_BLOCKS:
            raise CodingError("the capture has packet blocks of an old kind; save it as pcap")


def _interface(number: int, body: bytes, order: str) -> _Interface:
    [link_type] = struct.unpack_from(f"{order}H", body)
    tick = 1e-6
    at = 8
    while at + 8 <= len(body):
        option, size = struct.unpack_from(f"{order}HH", body, at)
        if option == _TIME_UNIT_OPTION:
            is_binary, exponent = divmod(body[at + 4], 128)
            tick = (2.0 if is_binary else 10.0) ** -exponent
        at += 4 + size + -size % 4
    return _Interface(number, link_type, tick)


def _datagram_in(came_at: float, interface: _Interface, frame: bytes) -> Datagram | None:
    try:
        at = _ip_start(frame, interface.link_type)
        version = frame[at] >> 4
        if version == 4:
            first, fragment, protocol, source, destination = _IPV4.unpack_from(frame, at)
            at += 4 * (first & 15)
            if fragment & _FRAGMENT_OFFSET:
                return None
        elif version == 6:
            protocol, source, destination = _IPV6.unpack_from(frame, at)
            protocol, at = _past_ipv6_options(frame, protocol, at + _IPV6.size)
        else:
            return None
        port, size = _UDP.unpack_from(frame, at)
    except (LookupError, struct.error):
        return None
    if protocol != _UDP_PROTOCOL:
        return None
    data = frame[at + _UDP.size : at + size]
    return Datagram(came_at, interface.number, source, destination, port, size - _UDP.size, data)


def _ip_start(frame: bytes, link_type: int) -> int:
    """Where the IP header starts in a frame. Raises KeyError for another protocol."""
    if link_type != _ETHERNET:
        return _LINK_HEADER_BYTES[link_type]
    at = _ETHER_TYPE_AT
    while frame[at : at + 2] in _VLAN_TYPES:
        at += 4
    return at + 2 + _BYTES_AFTER_TYPE[frame[at : at + 2]]


def _past_ipv6_options(frame: bytes, protocol: int, at: int) -> tuple[int, int]:
    """The protocol that follows them, and where. It stops at any fragment but the first."""
    while True:
        if protocol in _IPV6_OPTIONS:
            protocol, at = frame[at], at + 8 * (frame[at + 1] + 1)
        elif protocol == _IPV6_FRAGMENT and not int.from_bytes(frame[at + 2 : at + 4]) >> 3:
            protocol, at = frame[at], at + 8
        else:
            return protocol, at
