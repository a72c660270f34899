"""A pcap or pcapng file that holds RTP, or fecd's own datagrams. It reads the longest stream."""

import io
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fecd.channel.fitting.record import Arrivals, LinkRecord, unwrap
from fecd.packets import is_rtp
from fecd.values import CodingError

_PCAPNG_MAGIC = bytes.fromhex("0a0d0d0a")
_PCAP_MAGICS = [bytes.fromhex(magic) for magic in ("a1b2c3d4", "a1b23c4d", "d4c3b2a1", "4d3cb2a1")]
_RTP_NUMBERS = 1 << 16
_RTP_TIMESTAMPS = 1 << 32
_RTP_HEADER = struct.Struct(">2xHI4s")  # the sequence number, the timestamp and the source
_OWN_HEADER = struct.Struct(
    ">B6s3xBI"
)  # the version and flags, the session, the row and the number
_OWN_KINDS = (0x10, 0x11, 0x20, 0x21)
_USUAL_STEP = 16  # of a stream's numbers; those of other traffic jump about

# By link type, the bytes before the IP header. Ethernet's vary.
_ETHERNET = 1
_LINK_HEADER_BYTES = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0, 113: 16, 276: 20}


class _Packet(NamedTuple):
    number: int
    came_at: float
    timestamp: int | None  # on RTP's own clock


_Streams = dict[tuple[str, bytes, int], list[_Packet]]  # by protocol, sender and port


def is_capture(start: bytes) -> bool:
    """Whether a file that starts with these four bytes is one."""
    return start == _PCAPNG_MAGIC or start in _PCAP_MAGICS


def read_capture(file: io.BufferedReader) -> LinkRecord:
    """A capture that is cut off gives what it has, with a note."""
    streams: _Streams = defaultdict(list)
    notes: list[str] = []
    for came_at, udp in _datagrams(file, notes):
        data = bytes(udp.data)
        if is_rtp(data):
            number, timestamp, source = _RTP_HEADER.unpack_from(data)
            streams["RTP", source, udp.dport].append(_Packet(number, came_at, timestamp))
        elif len(data) >= _OWN_HEADER.size:
            kind, session, row, number = _OWN_HEADER.unpack_from(data)
            if kind in _OWN_KINDS and row == 0:
                streams["fecd", session, udp.dport].append(_Packet(number, came_at, None))

    found = [(name, packets) for name, packets in streams.items() if _counts_up(packets)]
    if not found:
        raise CodingError(
            "; ".join(["the capture holds no stream of RTP or of fecd's datagrams", *notes])
        )
    (protocol, _, port), packets = max(found, key=lambda stream: len(stream[1]))
    if len(found) > 1:
        notes.append(f"the capture has {len(found)} streams, and this is the longest")
    return _arrivals_of(packets).record(f"a capture of {protocol} to port {port}", notes=notes)


def _datagrams(file: io.BufferedReader, notes: list[str]) -> Iterator[tuple[float, Any]]:
    import dpkt  # slow to import, and only this needs it

    watched = _WatchedFile(file)
    open_capture = dpkt.pcapng.Reader if file.peek(4)[:4] == _PCAPNG_MAGIC else dpkt.pcap.Reader
    try:
        capture = open_capture(watched)
        link_type = capture.datalink()
        if link_type != _ETHERNET and link_type not in _LINK_HEADER_BYTES:
            raise CodingError(
                f"the capture's link type is {link_type}; use Ethernet, raw IP or `any`"
            )
        for came_at, frame in capture:
            udp = _udp_in(frame, link_type)
            if udp is not None:
                yield float(came_at), udp
    except CodingError:
        raise
    except (dpkt.Error, ValueError, struct.error):
        watched.ended_early = True
    if watched.ended_early:
        notes.append("the capture is cut off or damaged, so this is only its first part")


class _WatchedFile:
    """dpkt takes some cut-off files for whole ones. A read that is only partly met gives them away."""

    _LONGEST_READ = 1 << 24  # a damaged length must not take all memory

    def __init__(self, file: io.BufferedReader) -> None:
        self._file = file
        self.ended_early = False

    def read(self, size: int) -> bytes:
        """As a file's."""
        if not 0 <= size <= self._LONGEST_READ:
            raise ValueError("no packet is this long")
        data = self._file.read(size)
        # Only the header of a record, of 16 bytes in pcap and 8 in pcapng, may find nothing.
        self.ended_early |= len(data) < size and (bool(data) or size not in (8, 16))
        return data


def _udp_in(frame: bytes, link_type: int) -> Any:
    import dpkt

    try:
        if link_type == _ETHERNET:
            packet = dpkt.ethernet.Ethernet(frame).data
        else:
            data = frame[_LINK_HEADER_BYTES[link_type] :]
            packet = dpkt.ip6.IP6(data) if data[0] >> 4 == 6 else dpkt.ip.IP(data)
    except (dpkt.Error, IndexError, AttributeError):
        return None
    content = getattr(packet, "data", None)
    return content if isinstance(content, dpkt.udp.UDP) else None


def _counts_up(packets: list[_Packet]) -> bool:
    numbers = list(dict.fromkeys(packet.number for packet in packets))
    steps = np.diff(numbers)
    return len(numbers) > 2 and bool(np.mean((steps > 0) & (steps <= _USUAL_STEP)) > 0.5)


def _arrivals_of(packets: list[_Packet]) -> Arrivals:
    first_timestamp = packets[0].timestamp
    arrivals = Arrivals(None if first_timestamp is None else _RTP_NUMBERS)
    sent_at: dict[int, float] = {}
    came_at: dict[int, float] = {}
    timestamp = first_timestamp or 0
    for packet in packets:
        number = arrivals.note_arrival(packet.number)
        timestamp = unwrap(packet.timestamp or 0, timestamp, _RTP_TIMESTAMPS)
        sent_at.setdefault(number, timestamp)
        came_at.setdefault(number, packet.came_at)
    arrivals.set_delays_from(sent_at, came_at)
    return arrivals
