"""One end of a tunnel, from its settings to its sockets."""

import contextlib
import logging
import socket
from collections.abc import AsyncIterator
from pathlib import Path

from fecd.coding import BlockCode, CodingError
from fecd.coding.algebra import probability
from fecd.coding.checks import BytesLike, as_bytes, check_count, check_range
from fecd.coding.kernels import warn_if_slow
from fecd.hosting import StartupError, is_loopback, leads_to
from fecd.metrics import CountedCodec
from fecd.net.listener import Listener
from fecd.net.tunnel.ends import EntryEnd, ExitEnd
from fecd.net.tunnel.keys import ADVISED_KEY_BYTES, direction_key, read_key
from fecd.net.tunnel.link import LinkPlan, TunnelMetrics
from fecd.net.udp_port import Destination
from fecd.packets import PacketCounts, Receiver, parse_group

_log = logging.getLogger("fecd.tunnel")


class Tunnel(Listener):
    """`end` is "in", which needs a `peer`, or "out", which needs an `upstream`.

    The keywords are the flags of `fecd tunnel`. `key` may stand in for `key_file`, and `code_name`
    labels the metrics of a `code` that is not built in.
    """

    def __init__(
        self,
        end: str,
        *,
        listen: str = "127.0.0.1:0",
        peer: str | None = None,
        upstream: str | None = None,
        group: str = "10+4",
        depth: int = 1,
        flush_ms: float = 10,
        target_loss: float = 1e-4,
        code: str | BlockCode | None = None,
        code_name: str = "",
        key: BytesLike | None = None,
        key_file: str | Path | None = None,
        idle_seconds: float = 60,
        max_senders: int = 512,
        metrics: str = "off",
    ) -> None:
        far = {"in": peer, "out": upstream}.get(end)
        if not far or (peer and upstream):
            raise CodingError(
                'a tunnel\'s end is either "in", with a peer, or "out", with an upstream'
            )
        if key is not None and key_file is not None:
            raise CodingError("give key or key_file, not both")
        self._key = (
            read_key(key_file)
            if key_file is not None
            else None
            if key is None
            else bytes(as_bytes(key, "key"))
        )
        check_range("flush_ms", flush_ms, 0, 60_000)
        check_range("idle_seconds", idle_seconds, 0.1, 1e6)
        check_count("max_senders", max_senders, 1, 1 << 16)
        probability.check_probability("the target loss", target_loss)
        self._far_address = far
        self._end = end
        self._far = Destination(far)
        series = TunnelMetrics()
        self._plan = LinkPlan(
            group=None if str(group).strip().lower() == "auto" else parse_group(str(group)),
            depth=depth,
            flush_seconds=flush_ms / 1000,
            target_loss=target_loss,
            codec=CountedCodec(code, code_name, series.coding) if code is not None else None,
            sending_key=direction_key(self._key, end),
            receiving_key=direction_key(self._key, "out" if end == "in" else "in"),
            idle_seconds=idle_seconds,
            max_senders=max_senders,
            metrics=series,
        )
        self._plan.sender()  # refuses a bad shape before anything listens
        self._receiver = Receiver()
        super().__init__(listen, socket.SOCK_DGRAM, series.registry, metrics)

    @property
    def counts(self) -> PacketCounts:
        """Of what has come to this end across the link."""
        return self._receiver.counts

    @contextlib.asynccontextmanager
    async def _serving(self, bound: socket.socket) -> AsyncIterator[None]:
        warn_if_slow()
        if leads_to(self._far_address, bound):
            raise StartupError(f"the tunnel would forward to itself, at {self.address}")
        if not is_loopback(self.address) and (self._end == "in" or not self._key):
            cause = "with no key" if not self._key else "where the key does not apply"
            _log.warning(f"listening beyond loopback {cause}: anyone can send through this tunnel")
        if self._key and len(self._key) < ADVISED_KEY_BYTES:
            _log.warning(
                f"the key is short enough to guess; use {ADVISED_KEY_BYTES} random bytes or more"
            )
        end = (EntryEnd if self._end == "in" else ExitEnd)(self._plan, bound, self._far)
        self._receiver = end.receiver
        tasks = self._plan.metrics.tasks
        tasks.keep_running("tunnel housekeeping", end.keep_house)
        try:
            yield
        finally:
            tasks.cancel()
            end.close()
