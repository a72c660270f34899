"""The base of the faults of connections. They only say what is to be done; the proxy does it."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from fecd.coding.algebra import check_probability

MAX_MS = 86_400_000
MAX_BYTES = 1 << 60


@dataclass
class Treatment:
    """The faults of one direction of one connection. Times and bytes count from the model's start."""

    down: bool = False
    stalled: bool = False
    swallowed: bool = False
    reset_after_seconds: float = math.inf
    reset_after_bytes: int = MAX_BYTES
    cut_after_bytes: int = MAX_BYTES
    slice_bytes: int = MAX_BYTES
    slice_gap_seconds: float = 0
    close_delay_seconds: float = 0

    # Only Toxiproxy's toxics order these.
    slice_variation: int = 0  # how many bytes more or fewer a slice may have
    cut_closes_both_ways: bool = False  # at once, and only when data has come
    timeout_seconds: float | None = None  # until a swallowed connection is closed in good order
    reset_after_data_seconds: float | None = None  # from the first byte that is swallowed


@dataclass(frozen=True)
class ConnectionModel(ABC):
    """A fault of whole connections, which only a proxy can apply.

    `share` is the chance that a connection is among those that it applies to.
    """

    share: float = field(default=1.0, kw_only=True)

    needs_tcp_because: ClassVar[str] = ""

    def __post_init__(self) -> None:
        check_probability(f"{self.name}'s share", self.share)

    @property
    def name(self) -> str:
        """Its name in a spec, such as slow_close."""
        return re.sub("(?<=.)(?=[A-Z])", "_", type(self).__name__).lower()

    @abstractmethod
    def apply(self, treatment: Treatment) -> None:
        """Adds this fault to what is to be done."""
