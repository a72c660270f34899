"""The results that only the clients return. `fecd.values` has those that the library shares."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fecd.values import ErrorProbabilities, Estimate, FecError, Truth


@dataclass(frozen=True)
class Code:
    """A code. `d` and `t` are None where too costly to compute.

    In a list, the matrices are empty.

    n, k, d, t and `radius`, the errors in a block that `decoder` always corrects, count symbols of
    `symbol_bits` bits. A Reed-Solomon code, or one of over 1024 bits, has a `spec` in place of
    matrices. One that was registered by a spec has both.

    `owner` names the token that registered it. `earlier` has the fingerprints of the versions that
    it replaced and that still decode, newest first.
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
    owner: str = field(default="", repr=False)
    earlier: list[str] = field(default_factory=list, repr=False)

    @property
    def rate(self) -> float:
        """k / n."""
        return self.k / self.n


@dataclass(frozen=True)
class Coset:
    """A row of the syndrome table and, where n <= 8, of the standard array."""

    syndrome: str
    leader: str
    words: list[str]
    tied: bool | None = None  # whether another pattern is as light as the leader


@dataclass(frozen=True)
class Analysis:
    """A code's weights, bounds and odds. A figure that is too costly to compute is None.

    `codewords` and `cosets` are listed for small codes only.
    """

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
    """A frame after the channel. `id` counts the frames sent, from 0. A lost frame has no data.

    A `Link`'s `Arrival` has the same attributes. `truth` is None unless it was asked for.
    """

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
    truth: Truth | None = None

    @property
    def ratios(self) -> Sequence[float] | None:
        """The log-likelihood ratios, by the name under which an `Arrival` has them in this form."""
        return self.llrs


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
    """As `SimulationPoint`, for a packet group or a sliding window.

    `mean_wait` is how many packets followed a lost one before it was rebuilt, or None if none was.
    """

    group: str
    value: float | None
    done: bool
    progress: float
    seed: int
    packet_loss: Estimate
    group_loss: Estimate
    events: int
    cut_short: bool
    mean_wait: float | None = None


@dataclass(frozen=True)
class ProxyModels:
    """A direction that never had a model has an empty one."""

    upstream_model: str
    downstream_model: str


@dataclass(frozen=True)
class ExportedCode:
    """A code as C: each file's text by its path, and `notes` on the flash and RAM to expect."""

    files: dict[str, str]
    notes: list[str]
