"""The system calls that move datagrams: many at a time in C, or one at a time in plain Python."""

import contextlib
import ipaddress
import socket
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

from fecd.coding.kernels import NativeKernel, select_kernel
from fecd.hosting import system

try:
    import fecd.net.udp._batches as batches
except ImportError:
    _HAS_BATCHES = False
else:
    _HAS_BATCHES = True

# Who sent a datagram, and the address that they called. It is only for comparing, and for replying.
Origin = Any
Runs = list[tuple[Origin, list[bytes]]]

_BATCH = 64
_UDP_GRO = 104
_IN_PKTINFO = struct.Struct("I4s4s")  # the interface, the local address, and the one in the header
_IN6_PKTINFO = struct.Struct("16sI")


class PlainCalls:
    """A system call for each datagram. It works wherever Python does."""

    can_segment = False

    def __init__(self, own: socket.socket) -> None:
        self._socket = own

    def origin_of(self, address: tuple[Any, ...]) -> Origin:
        """The origin with which `send` reaches this socket address."""
        return address, ()

    def coalesce(self) -> None:
        """Turns on receive offload, if these calls can take its runs of datagrams apart."""

    def receive(self) -> Runs:
        """A batch of the datagrams that are waiting, in runs from one origin each."""
        runs: Runs = []
        for _ in range(_BATCH):
            try:
                datagram, origin = self._receive_one()
            except BlockingIOError:
                break
            except OSError:
                if runs:
                    break
                raise
            if not runs or runs[-1][0] != origin:
                runs.append((origin, []))
            runs[-1][1].append(datagram)
        return runs

    def send(
        self, datagrams: list[bytes], start: int, origin: Origin, skip: int, segment: bool
    ) -> tuple[int, bool]:
        """Sends some datagrams from `start` on, each without its first `skip` bytes.

        Raises if none went.

        Returns how many went, and whether an error that the system does not name stopped the rest.
        """
        datagram = datagrams[start][skip:]
        if origin is None:
            self._socket.send(datagram)
            return 1, False
        address, ancillary = origin
        if ancillary:
            self._socket.sendmsg([datagram], ancillary, 0, address)
        else:
            self._socket.sendto(datagram, address)
        return 1, False

    def _receive_one(self) -> tuple[bytes, Origin]:
        if not system.HAS_RECVMSG:
            datagram, address = self._socket.recvfrom(1 << 16)
            return datagram, (address, ())
        datagram, ancillary, _, address = self._socket.recvmsg(1 << 16, 128)
        return datagram, (address, tuple(_reply_items(ancillary)))


class BatchedCalls(PlainCalls):
    """recvmmsg and sendmmsg, with segmentation offload."""

    can_segment = True

    def __init__(self, own: socket.socket) -> None:
        super().__init__(own)
        # These run for every packet, where a method around them would cost as much as their work.
        self.receive = partial(batches.receive, own.fileno())  # type: ignore[method-assign]
        self.send = partial(batches.send, own.fileno())  # type: ignore[method-assign]

    def origin_of(self, address: tuple[Any, ...]) -> Origin:
        family = self._socket.family
        host = socket.inet_pton(family, address[0].partition("%")[0])
        start = struct.pack("H", family) + address[1].to_bytes(2)
        if family == socket.AF_INET:
            return start + host + bytes(8), b""
        return start + bytes(4) + host + struct.pack("I", address[3]), b""

    def coalesce(self) -> None:
        with contextlib.suppress(OSError):  # an older system hands them over one by one
            self._socket.setsockopt(socket.IPPROTO_UDP, _UDP_GRO, 1)


def batches_are_available() -> bool:
    """Whether the C is built, and `FECD_KERNEL` does not ask to do without it."""
    return _HAS_BATCHES and isinstance(select_kernel(), NativeKernel)


def _reply_items(ancillary: list[tuple[int, int, bytes]]) -> Iterator[tuple[int, int, bytes]]:
    """The ancillary data that makes a reply leave from the address that was called."""
    for level, kind, data in ancillary:
        if (level, kind) == (socket.IPPROTO_IP, system.IP_PKTINFO):
            _, local, _ = _IN_PKTINFO.unpack(data)
            yield level, kind, _IN_PKTINFO.pack(0, local, bytes(4))
        elif (level, kind) == (socket.IPPROTO_IPV6, socket.IPV6_PKTINFO):
            called = ipaddress.IPv6Address(_IN6_PKTINFO.unpack(data)[0])
            # IPv4 has the item above, and no reply can come from a group.
            if not called.ipv4_mapped and not called.is_multicast:
                yield level, kind, _IN6_PKTINFO.pack(called.packed, 0)
