"""One end's settings, once they are checked."""

import logging
from dataclasses import dataclass, field
from typing import Any

from fecd.metrics import CountedCodec
from fecd.net.metrics import TunnelMetrics
from fecd.packets import DEFAULT_DATA, DEFAULT_PARITY, DEFAULT_WINDOW, Sender

FLOW_BYTES = 3  # before each packet, to say whose it is
DEFAULT_MTU = 1500
IPV4_HEADER_BYTES = 28  # with UDP's
IPV6_HEADER_BYTES = 48
FIRST_OVERHEAD = 0.25  # of auto, until the other end reports

_log = logging.getLogger("fecd.tunnel")


@dataclass(frozen=True)
class Groups:
    """Parity in groups. With no `parity`, it is chosen from the other end's reports."""

    data: int = DEFAULT_DATA
    parity: int | None = DEFAULT_PARITY
    depth: int = 1

    @property
    def is_auto(self) -> bool:
        """Whether the amount of parity follows the link."""
        return self.parity is None


@dataclass(frozen=True)
class SlidingWindow:
    """Parity over a sliding window.

    With no `overhead`, it is chosen from the other end's reports.
    """

    overhead: float | None
    window: int = DEFAULT_WINDOW

    @property
    def is_auto(self) -> bool:
        """Whether the amount of parity follows the link."""
        return self.overhead is None


@dataclass(frozen=True)
class EndSettings:
    """One end's settings.

    `hold_seconds` is None for auto, and `max_rate`, in bits a second, for no limit.
    """

    scheme: Groups | SlidingWindow = Groups()
    moves_to_window: bool = False  # once the other end shows that it reads a sliding window
    datagram_bytes: int = DEFAULT_MTU - IPV4_HEADER_BYTES  # the longest that the link takes whole
    can_split: bool = True  # longer packets, once the other end shows that it joins them
    always_splits: bool = False
    flush_seconds: float = 0.01
    hold_seconds: float | None = None
    deadline_seconds: float | None = None  # with it, the ends repair on request
    heartbeat_seconds: float | None = None
    target_loss: float = 1e-4
    max_rate: float | None = None
    codec: CountedCodec | None = None
    sending_key: bytes | None = field(default=None, repr=False)
    receiving_key: bytes | None = field(default=None, repr=False)
    idle_seconds: float = 60
    max_senders: int = 512
    metrics: TunnelMetrics = field(default_factory=TunnelMetrics)
    warned: set[str] = field(default_factory=set)

    def sender(self) -> Sender:
        """A sender for a new session. Raises CodingError for a scheme that cannot be."""
        scheme = self.scheme
        options: dict[str, Any] = {
            "code": self.codec,
            "key": self.sending_key,
            "ask_for_reports": True,  # they are the evidence for its health
        }
        if isinstance(scheme, Groups):
            parity = DEFAULT_PARITY if scheme.parity is None else scheme.parity
            return Sender(scheme.data, parity, depth=scheme.depth, **options)
        overhead = FIRST_OVERHEAD if scheme.overhead is None else scheme.overhead
        return Sender(overhead=overhead, window=scheme.window, **options)

    def warn_once(self, message: str, **facts: object) -> None:
        """Logs a warning, unless it has been logged before."""
        if message not in self.warned:
            self.warned.add(message)
            _log.warning(message, extra=facts)
