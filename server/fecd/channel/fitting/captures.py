"""A capture that holds RTP, or fecd's own datagrams. It reads one stream: by default, the longest.

A system that sends or receives many datagrams in one call shows them to a capture joined into one.
They all have one size but the last, so the start of the second tells where to cut.
"""

import io
import ipaddress
import struct
import zlib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fecd.channel.fitting.capture_files import Datagram, datagrams_in
from fecd.channel.fitting.record import Arrivals, LinkRecord
from fecd.channel.fitting.rtp_record import RTP_NUMBERS, RtpPacket, rtp_record
from fecd.coding.checks import quoted
from fecd.packets import is_rtp
from fecd.values import CodingError

_RTP_HEADER = struct.Struct(">2xHI4s")  # the sequence number, the timestamp and the source
_OWN_HEADER = struct.Struct(">B6s3xBI")  # the version and flags, the session, the row, the number
_OWN_KINDS = (0x10, 0x11, 0x20, 0x21)
_OWN_SHARED_BYTES = 7  # that start every datagram of a session
_TAG_SIZES = (0, 16)  # a key's tag may follow the CRC
_USUAL_STEP = 16  # of a stream's numbers; those of other traffic jump about
_STREAMS_NAMED = 6


class _StreamKey(NamedTuple):
    """What tells one stream from another."""

    protocol: str
    sender: bytes
    interface: int
    source: bytes
    destination: bytes
    port: int

    @property
    def host(self) -> str:
        return str(ipaddress.ip_address(self.destination))

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass
class _CapturedStream:
    numbers: list[int] = field(default_factory=list)
    rtp: list[RtpPacket] = field(default_factory=list)
    least_size: int = 1 << 16
    cut_short: dict[int, int] = field(default_factory=dict)  # sizes, by the place of what follows

    def note_size(self, datagram: Datagram) -> None:
        if datagram.size < self.least_size:
            self.least_size = datagram.size
        if len(datagram.data) < datagram.size:
            self.cut_short[len(self.numbers)] = datagram.size

    @property
    def counts_up(self) -> bool:
        steps = np.diff(list(dict.fromkeys(self.numbers)))
        return len(steps) > 1 and bool(np.mean((steps > 0) & (steps <= _USUAL_STEP)) > 0.5)

    @property
    def may_hide_datagrams(self) -> bool:
        """Whether the capture kept only the start of datagrams that look joined.

        Those are the long ones, or all of them, and a gap follows most.
        """
        steps = np.diff(self.numbers) % RTP_NUMBERS
        after_gaps = set((np.flatnonzero(steps > 1) + 1).tolist())
        long = {place for place, size in self.cut_short.items() if size >= 2 * self.least_size}
        return any(
            2 * len(places & after_gaps) > len(places) for places in (long, set(self.cut_short))
        )


def read_capture(file: io.BufferedReader, host: str | None) -> LinkRecord:
    """The record of one stream in a packet capture.

    `host` is a stream's address, with or without its port. A capture that is cut off gives what it
    has, with a note.
    """
    streams: dict[tuple[str, bytes, int, bytes, bytes, int], _CapturedStream] = defaultdict(
        _CapturedStream
    )
    notes: list[str] = []
    for datagram in datagrams_in(file, notes):
        data = datagram.data
        where = datagram[1:5]
        if is_rtp(data):
            _add_rtp(streams[("RTP", data[8:12], *where)], datagram)
        elif len(data) >= _OWN_HEADER.size and data[0] in _OWN_KINDS:
            _add_own(streams[("fecd", data[1:_OWN_SHARED_BYTES], *where)], datagram)

    found = {_StreamKey(*name): stream for name, stream in streams.items() if stream.counts_up}
    name = _choose(found, host, notes)
    stream = found[name]
    if stream.may_hide_datagrams:
        raise CodingError(
            "the system joined datagrams, and the capture kept only the start of each; "
            "capture whole packets, as with `tcpdump -s 0`"
        )

    form = f"a capture of {name.protocol} to {name.address}"
    record = rtp_record(stream.rtp, form) if stream.rtp else _own_record(stream.numbers, form)
    return replace(record, notes=(*notes, *record.notes))


def _choose(
    found: dict[_StreamKey, _CapturedStream], host: str | None, notes: list[str]
) -> _StreamKey:
    if not found:
        cause = "the capture holds no stream of RTP or of fecd's datagrams"
        raise CodingError("; ".join([cause, *notes]))
    longest_first = sorted(found, key=lambda name: -len(found[name].numbers))
    addresses = ", ".join(
        list(dict.fromkeys(name.address for name in longest_first))[:_STREAMS_NAMED]
    )
    chosen = [name for name in longest_first if host in (None, name.host, name.address)]
    if not chosen:
        raise CodingError(f"the capture has no stream to {quoted(host)}, only to {addresses}")
    if len(chosen) > 1:
        notes.append(
            f"the capture has {len(chosen)} streams, and this is the longest; "
            f"--host picks among {addresses}"
        )
    return chosen[0]


def _add_rtp(stream: _CapturedStream, datagram: Datagram) -> None:
    for packet in _cut(datagram.data, _second_rtp_packet(datagram.data)):
        if len(packet) >= _RTP_HEADER.size:
            number, timestamp, _ = _RTP_HEADER.unpack_from(packet)
            stream.numbers.append(number)
            stream.rtp.append(RtpPacket(number, datagram.came_at, timestamp, zlib.crc32(packet)))
    stream.note_size(datagram)


def _second_rtp_packet(data: bytes) -> int:
    """Where it starts in a joined datagram, or -1."""
    number, _, source = _RTP_HEADER.unpack_from(data)
    next_number = ((number + 1) % RTP_NUMBERS).to_bytes(2)
    at = _RTP_HEADER.size - 1
    while (at := data.find(next_number, at + 3) - 2) > 0:
        packets = _cut(data, at)
        if all(is_rtp(packet) and packet[8:12] == source for packet in packets):
            return at
    return -1


def _add_own(stream: _CapturedStream, datagram: Datagram) -> None:
    data = datagram.data
    is_whole = len(data) == datagram.size
    for part in _cut(data, data.find(data[:_OWN_SHARED_BYTES], _OWN_HEADER.size)):
        if len(part) >= _OWN_HEADER.size and (not is_whole or _has_its_crc(part)):
            _, _, row, number = _OWN_HEADER.unpack_from(part)
            if row == 0:
                stream.numbers.append(number)
    stream.note_size(datagram)


def _has_its_crc(datagram: bytes) -> bool:
    ends = (len(datagram) - tag for tag in _TAG_SIZES)
    return any(
        zlib.crc32(datagram[: end - 4]).to_bytes(4) == datagram[end - 4 : end] for end in ends
    )


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)] if size > 0 else [data]


def _own_record(numbers: list[int], form: str) -> LinkRecord:
    arrivals = Arrivals()
    for number in numbers:
        arrivals.note_arrival(number)
    return arrivals.record(form)
