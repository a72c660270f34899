"""What the client returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fecd.client.errors import FecError, UncorrectableError


@dataclass(frozen=True)
class BlockDetail:
    """One block's status (`clean`, `corrected` or `uncorrectable`) and the positions that were flipped."""

    status: str
    positions: tuple[int, ...]


@dataclass(frozen=True)
class DecodeResult:
    """A decoded frame.

    `outcome` is `clean`, `corrected`, `uncorrectable` or `miscorrected`; or, in a stream, `refused`,
    with the cause in `error`. `best_effort` is the bytes, whatever happened.
    """

    best_effort: bytes = b""
    outcome: str = "refused"
    blocks: int = 0
    detected: int = 0
    uncorrectable: int = 0
    bits_corrected: int = 0
    details: tuple[BlockDetail, ...] = ()
    error: FecError | None = None

    @property
    def ok(self) -> bool:
        return self.outcome in ("clean", "corrected")

    @property
    def corrected(self) -> int:
        return self.detected - self.uncorrectable

    @property
    def payload(self) -> bytes:
        """Raises UncorrectableError unless `ok`."""
        if self.outcome in ("clean", "corrected"):
            return self.best_effort
        if self.error:
            raise UncorrectableError(f"the frame was refused: {self.error}", self.error.reason)
        cause = f"{self.uncorrectable} of {self.blocks} blocks failed" if self.uncorrectable else "its check failed"
        raise UncorrectableError(f"the frame is damaged beyond repair: {cause}")


@dataclass(frozen=True)
class Code:
    """A code. `d` and `t` are None where too costly to compute. In a list, the matrices are empty.

    n, k, d, t and `radius`, the errors in a block that `decoder` always corrects, count symbols of `symbol_bits` bits.
    A Reed-Solomon code, or one of over 1024 bits, has a `spec` in place of matrices.
    """

    name: str
    n: int
    k: int
    d: int | None
    t: int | None
    fingerprint: str
    built_in: bool
    can_correct: bool
    generator: list[str] = field(repr=False)
    parity_check: list[str] = field(repr=False)
    offset: str = field(repr=False)
    symbol_bits: int = 1
    decoder: str = ""
    radius: int | None = None
    burst_length: int | None = None
    spec: str = field(default="", repr=False)
    purpose: str = field(default="", repr=False)
    notation: str = field(default="", repr=False)

    @property
    def rate(self) -> float:
        return self.k / self.n


@dataclass(frozen=True)
class ErrorProbabilities:
    """Exact chances for one block on a binary symmetric channel."""

    bit_error_rate: float
    undetected: float | None
    block_error: float | None
    block_error_complete: float | None


@dataclass(frozen=True)
class Coset:
    """A row of the syndrome table and, where n <= 8, of the standard array."""

    syndrome: str
    leader: str
    words: list[str]
    tied: bool | None = None  # whether another pattern is as light as the leader


@dataclass(frozen=True)
class Analysis:
    """None means too costly to compute. `codewords` and `cosets` are listed for small codes only."""

    code: Code
    systematic_generator: list[str]
    information_positions: list[int]
    weight_distribution: list[int] | None
    coset_leader_weights: list[int] | None
    singleton_bound: int
    hamming_bound: int
    perfect: bool | None
    error_probabilities: list[ErrorProbabilities]
    codewords: list[str]
    cosets: list[Coset]
    soft_method: str
    generator_polynomial: str = ""  # of a cyclic code, whole or shortened
    check_polynomial: str = ""


@dataclass(frozen=True)
class Received:
    """A frame after the channel. `id` counts the frames sent, from 0. A lost frame has no data."""

    id: int
    data: bytes
    erasures: bytes | None
    llrs: Sequence[float] | None = field(repr=False)
    bits_flipped: int
    bits_erased: int
    lost: bool
    duplicate: bool
    reordered: bool
    delay_seconds: float
    seed: int
    error: FecError | None = None


@dataclass(frozen=True)
class Estimate:
    """A rate and its 95% interval. With no errors, `rate` is None and only `high` is known."""

    errors: int
    trials: int
    rate: float | None
    low: float
    high: float
    theory: float | None
    uncoded: float | None = None  # the exact rate with no code


@dataclass(frozen=True)
class SimulationPoint:
    """One point of a sweep so far; final once `done`. `progress` is that of the whole sweep."""

    code: str
    decoder: str
    value: float | None
    done: bool
    progress: float
    seed: int
    bit_errors: Estimate
    block_errors: Estimate
    frame_errors: Estimate
    miscorrected_blocks: Estimate
    undetected_blocks: Estimate
    events: int = 0  # independent frame errors
    cut_short: bool = False  # max_bits ended it before it had target_errors events


@dataclass(frozen=True)
class GroupSimulationPoint:
    """As `SimulationPoint`, for a packet group."""

    group: str
    value: float | None
    done: bool
    progress: float
    seed: int
    packet_loss: Estimate
    group_loss: Estimate
    events: int
    cut_short: bool


@dataclass(frozen=True)
class ProxyModels:
    """A direction that never had a model has an empty one."""

    upstream_model: str
    downstream_model: str


@dataclass(frozen=True)
class ProxyCounts:
    """Totals since the start, the same as the metrics. `faults` is what the model ordered, and `drops` other loss."""

    connections: int
    open_connections: int
    bytes_upstream: int
    bytes_downstream: int
    bits_flipped: int
    bits_erased: int
    frames_lost: int
    frames_duplicated: int
    frames_reordered: int
    frames_delayed: int
    bits_corrected: int
    faults: dict[str, int]
    drops: dict[str, int]


@dataclass(frozen=True)
class Recommendation:
    code: str
    coded_size: int
    overhead: float
    frame_loss: float
    equivalents: list[str] = field(default_factory=list, hash=False)


@dataclass(frozen=True)
class GroupRecommendation:
    """`overhead` is parity / data, and `packet_loss` the share of packets that stay lost."""

    data: int
    parity: int
    overhead: float
    packet_loss: float


@dataclass(frozen=True)
class PacketCounts:
    """`delivered`, `recovered` and `lost` count packets; the first includes the second. The rest count datagrams."""

    delivered: int = 0
    recovered: int = 0
    lost: int = 0
    duplicates: int = 0
    damaged: int = 0
    late: int = 0
