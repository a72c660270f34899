"""`Tunnel`: checks one end's options, and starts and stops it."""

import contextlib
import dataclasses
import ipaddress
import logging
import socket
from collections.abc import AsyncIterator
from pathlib import Path

from fecd.coding import BlockCode, CodingError
from fecd.coding.algebra import probability
from fecd.coding.checks import BytesLike, as_bytes, check_count, check_range
from fecd.coding.kernels import warn_if_slow
from fecd.coding.notation import parse_chance, parse_time
from fecd.hosting import StartupError, is_loopback, leads_to, split_address
from fecd.metrics import CountedCodec
from fecd.net.listener import Listener
from fecd.net.metrics import TunnelMetrics
from fecd.net.options import check_interface, is_auto, read_hold
from fecd.net.tunnel.keys import ADVISED_KEY_BYTES, direction_key, read_key
from fecd.net.tunnel.pieces import PIECE_HEAD_BYTES
from fecd.net.tunnel.settings import (
    DEFAULT_MTU,
    IPV4_HEADER_BYTES,
    IPV6_HEADER_BYTES,
    EndSettings,
    Groups,
    SlidingWindow,
)
from fecd.net.tunnel.sockets import EntryDriver, ExitDriver
from fecd.net.udp import Destination, batches_are_available
from fecd.packets import DEFAULT_WINDOW, Receiver, parse_group
from fecd.values import PacketCounts

_MAX_MS = 60_000
_MAX_DEADLINE_MS = 5000
_LONGEST_HEARTBEAT_SECONDS = 86_400
_LEAST_MTU = 400  # which the longest request fits
_LARGEST_MTU = 65_535
_LEAST_PIECE_BYTES = 4 * PIECE_HEAD_BYTES

_log = logging.getLogger("fecd.tunnel")


class Tunnel(Listener):
    """One end of a tunnel. It runs inside `with` or `async with`.

    `end` is "in", which needs a `peer`, or "out", which needs an `upstream`. The keywords are the
    flags of `fecd tunnel`. `key` may stand in for `key_file`, and `code_name` labels the metrics of
    a `code` that is not built in.

    Raises CodingError for a bad option, and StartupError if it cannot listen.
    """

    def __init__(
        self,
        end: str,
        *,
        listen: str = "127.0.0.1:0",
        peer: str | None = None,
        upstream: str | None = None,
        group: str | None = None,
        depth: int = 1,
        overhead: float | str | None = None,
        window: int | None = None,
        flush_ms: float = 10,
        hold_ms: float | str = "auto",
        deadline_ms: float | None = None,
        target_loss: float = 1e-4,
        max_rate: float | None = None,
        code: str | BlockCode | None = None,
        code_name: str = "",
        key: BytesLike | None = None,
        key_file: str | Path | None = None,
        idle_seconds: float = 60,
        max_senders: int = 512,
        mtu: int | None = None,
        multicast_ttl: int = 1,
        interface: str | None = None,
        metrics: str = "off",
        heartbeat: float | str = 1,
    ) -> None:
        far = {"in": peer, "out": upstream}.get(end)
        if not far or (peer and upstream):
            raise CodingError(
                'a tunnel\'s end is either "in", with a peer, or "out", with an upstream'
            )
        self._key = _choose_key(key, key_file)
        check_range("flush_ms", flush_ms, 0, _MAX_MS)
        check_range("idle_seconds", idle_seconds, 0.1, 1e6)
        max_senders = check_count("max_senders", max_senders, 1, 1 << 16)
        multicast_ttl = check_count("multicast_ttl", multicast_ttl, 0, 255)
        probability.check_probability("the target loss", target_loss)
        if max_rate is not None:
            check_range("max_rate, in bits a second,", max_rate, 1000, 1e12)
        if deadline_ms is not None:
            check_range("deadline_ms", deadline_ms, 1, _MAX_DEADLINE_MS)
            if overhead is None or not is_auto(hold_ms):
                raise CodingError("deadline_ms goes with overhead, and takes the place of hold_ms")
            hold_ms = deadline_ms
        self._end = end
        self._title = f"tunnel {end}"
        self._interface = interface
        self._far = Destination(far, multicast_ttl, interface)
        if mtu is not None:
            mtu = check_count("mtu", mtu, _LEAST_MTU, _LARGEST_MTU)
        link_host = self._far.host if end == "in" else split_address(listen)[0]
        # A group may have members of an older release, whatever one of them answers.
        has_one_peer = end == "out" or not self._far.is_group
        has_no_scheme = group is None and overhead is None and depth == 1
        series = TunnelMetrics()
        self._settings = EndSettings(
            scheme=_choose_scheme(group, depth, overhead, window),
            moves_to_window=has_no_scheme and has_one_peer,
            datagram_bytes=(mtu or DEFAULT_MTU) - _header_bytes(link_host),
            can_split=has_one_peer,
            always_splits=mtu is not None,
            flush_seconds=flush_ms / 1000,
            hold_seconds=read_hold(hold_ms),
            deadline_seconds=deadline_ms and deadline_ms / 1000,
            heartbeat_seconds=_read_heartbeat(heartbeat),
            target_loss=target_loss,
            max_rate=max_rate,
            codec=CountedCodec(code, code_name, series.coding) if code is not None else None,
            sending_key=direction_key(self._key, end),
            receiving_key=direction_key(self._key, "out" if end == "in" else "in"),
            idle_seconds=idle_seconds,
            max_senders=max_senders,
            metrics=series,
        )
        sender = self._settings.sender()  # refuses a bad scheme before anything listens
        if sender.largest_packet(self._settings.datagram_bytes) < _LEAST_PIECE_BYTES:
            if mtu is not None:
                raise CodingError(
                    f"an mtu of {mtu} leaves too little room for data under this code"
                )
            self._settings = dataclasses.replace(self._settings, can_split=False)
        self._receiver = Receiver()
        super().__init__(listen, socket.SOCK_DGRAM, series.registry, metrics)

    @property
    def counts(self) -> PacketCounts:
        """The counts of the packets that have come to this end across the link."""
        return self._receiver.counts

    @contextlib.asynccontextmanager
    async def _serving(self, bound: socket.socket) -> AsyncIterator[None]:
        if leads_to(self._far.address, bound):
            raise StartupError(f"the tunnel would forward to itself, at {self.address}")
        check_interface(self._interface, bound, self._far)
        self._warn_of_weaknesses()
        make_driver = EntryDriver if self._end == "in" else ExitDriver
        driver = make_driver(self._settings, bound, self._far)
        self._receiver = driver.end.receiver
        driver.start()
        try:
            yield
        finally:
            driver.close()

    def _warn_of_weaknesses(self) -> None:
        warn_if_slow()
        if not batches_are_available():
            _log.info("batched socket calls are not available here, so each datagram takes its own")
        if not is_loopback(self.address) and (self._end == "in" or not self._key):
            cause = "with no key" if not self._key else "where the key does not apply"
            _log.warning(f"listening beyond loopback {cause}: anyone can send through this tunnel")
        if self._key and len(self._key) < ADVISED_KEY_BYTES:
            _log.warning(
                f"the key is short enough to guess; use {ADVISED_KEY_BYTES} random bytes or more"
            )


def _read_heartbeat(given: float | str) -> float | None:
    """The seconds between heartbeats, or None for "off"."""
    if str(given).strip().lower() == "off":
        return None
    seconds = parse_time(str(given))
    check_range("heartbeat, in seconds,", seconds, 1, _LONGEST_HEARTBEAT_SECONDS)
    return seconds


def _header_bytes(host: str) -> int:
    """What IP and UDP add to a datagram. A host that may prove to be IPv6 is taken for one."""
    try:
        ipaddress.IPv4Address(host)
    except ValueError:
        return IPV6_HEADER_BYTES
    return IPV4_HEADER_BYTES


def _choose_key(key: BytesLike | None, key_file: str | Path | None) -> bytes | None:
    if key is not None and key_file is not None:
        raise CodingError("give key or key_file, not both")
    if key_file is not None:
        return read_key(key_file)
    return None if key is None else bytes(as_bytes(key, "key"))


def _choose_scheme(
    group: str | None, depth: int, overhead: float | str | None, window: int | None
) -> Groups | SlidingWindow:
    if overhead is not None:
        if group is not None or depth != 1:
            raise CodingError("overhead chooses a sliding window, which has no group and no depth")
        share = None if is_auto(overhead) else parse_chance(str(overhead))
        return SlidingWindow(share, DEFAULT_WINDOW if window is None else window)
    if window is not None:
        raise CodingError("window goes with overhead, which chooses the sliding window")
    if group is None:
        return Groups(depth=depth)
    if is_auto(group):
        return Groups(parity=None, depth=depth)
    return Groups(*parse_group(str(group)), depth)
