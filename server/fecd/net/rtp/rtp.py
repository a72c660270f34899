"""`Rtp`: checks the options of `fecd rtp`, and starts and stops its relay."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator
from functools import partial

from fecd.coding import CodingError
from fecd.coding.checks import check_count, quoted
from fecd.coding.kernels import warn_if_slow
from fecd.hosting import StartupError, bind, is_loopback, leads_to, split_address, with_port
from fecd.net.listener import Listener
from fecd.net.metrics import TunnelMetrics
from fecd.net.options import check_interface, is_auto, read_hold
from fecd.net.rtp.relays import PORT_OFFSETS, ProtectRelay, Relay, RepairRelay
from fecd.net.udp import Destination
from fecd.packets import ROW_PORT, RtpReceiver, RtpSender
from fecd.values import PacketCounts

_LAST_PORT = 65535
_GAUGE_SECONDS = 0.25
_TRIES_FOR_FREE_PORTS = 50

_log = logging.getLogger("fecd.rtp")


class Rtp(Listener):
    """Adds SMPTE 2022-1 parity to an RTP stream, or repairs one.

    It runs inside `with` or `async with`.

    `job` is "protect", which takes `matrix` and `columns_only`, or "repair", which takes `hold_ms`
    and `strip`. The keywords are the flags of `fecd rtp`.

    Raises CodingError for a bad option, and StartupError if it cannot listen.
    """

    def __init__(
        self,
        job: str,
        *,
        to: str,
        listen: str = "127.0.0.1:0",
        matrix: str | None = None,
        columns_only: bool = False,
        hold_ms: float | str = "auto",
        strip: bool = False,
        multicast_ttl: int = 1,
        interface: str | None = None,
        metrics: str = "off",
    ) -> None:
        if job not in ("protect", "repair"):
            raise CodingError(f'the job is "protect" or "repair", not {quoted(job)}')
        self._title = f"rtp {job}"
        self._protects = job == "protect"
        has_repair_options = strip or not is_auto(hold_ms)
        has_protect_options = columns_only or matrix is not None
        if has_repair_options if self._protects else has_protect_options:
            raise CodingError(
                "matrix and columns_only are for protect, and hold_ms and strip for repair"
            )
        multicast_ttl = check_count("multicast_ttl", multicast_ttl, 0, 255)
        self._sender = RtpSender("5x5" if matrix is None else matrix, columns_only=columns_only)
        self._receiver = RtpReceiver(read_hold(hold_ms))
        self._strip = strip
        _check_room_for_parity(to if self._protects else listen)
        self._interface = interface
        self._far = Destination(to, multicast_ttl, interface)
        offsets = PORT_OFFSETS if self._protects else (0,)
        self._targets = [_above(to, offset) for offset in offsets]
        self._series = TunnelMetrics()
        self._bound: dict[int, socket.socket] = {}
        self._relay: Relay | None = None
        super().__init__(listen, socket.SOCK_DGRAM, self._series.registry, metrics)

    @property
    def counts(self) -> PacketCounts:
        """The counts of what has arrived. "protect" counts only the datagrams that are not RTP."""
        if isinstance(self._relay, ProtectRelay):
            return PacketCounts(damaged=self._relay.damaged)
        return self._receiver.counts

    def _bind(self) -> socket.socket:
        """With port 0, it looks for three ports that are free together."""
        takes_any_port = split_address(self.address)[1] == 0
        for _ in range(_TRIES_FOR_FREE_PORTS - 1 if takes_any_port else 0):
            with contextlib.suppress(StartupError, CodingError):
                return self._bind_all()
        return self._bind_all()

    def _bind_all(self) -> socket.socket:
        with contextlib.ExitStack() as opened:
            media = opened.enter_context(super()._bind())
            address = with_port(self.address, media.getsockname()[1])
            self._bound = {0: media}
            for offset in () if self._protects else PORT_OFFSETS[1:]:
                self._bound[offset] = opened.enter_context(
                    bind(_above(address, offset), socket.SOCK_DGRAM, interface=self._interface)
                )
            opened.pop_all()
        return media

    @contextlib.asynccontextmanager
    async def _serving(self, bound: socket.socket) -> AsyncIterator[None]:
        with contextlib.ExitStack() as stack:
            for each in self._bound.values():
                stack.enter_context(each)
                if any(leads_to(target, each) for target in self._targets):
                    raise StartupError(f"it would forward to itself, at {self.address}")
            check_interface(self._interface, bound, self._far)
            warn_if_slow()
            if not is_loopback(self.address):
                _log.warning(
                    "listening beyond loopback: RTP has no key, so anyone can send through this"
                )
            if self._protects:
                self._relay = ProtectRelay(self._sender, self._series, bound, self._far)
            else:
                self._relay = RepairRelay(
                    self._receiver, self._series, self._bound, self._far, strip=self._strip
                )
            stack.callback(self._relay.close)
            self._series.tasks.keep_running("rtp gauges", partial(_keep_gauges, self._relay))
            stack.callback(self._series.tasks.cancel)
            yield


async def _keep_gauges(relay: Relay) -> None:
    while True:
        await asyncio.sleep(_GAUGE_SECONDS)
        relay.update_gauges(asyncio.get_running_loop().time())


def _above(address: str, offset: int) -> str:
    return with_port(address, split_address(address)[1] + offset)


def _check_room_for_parity(address: str) -> None:
    if split_address(address)[1] + ROW_PORT > _LAST_PORT:
        raise CodingError(
            f"parity needs the ports 2 and 4 above {address}, and the last port is {_LAST_PORT}"
        )
