"""The results that the library and the clients have in common."""

from dataclasses import dataclass, field

from fecd.values.errors import FecError, UncorrectableError

# As the proto's Outcome numbers them.
OUTCOMES = ("refused", "clean", "corrected", "uncorrectable", "miscorrected")


@dataclass(frozen=True)
class BlockDetail:
    """What became of one block: its `outcome`, and the `positions` that were flipped back."""

    status: str
    positions: tuple[int, ...]

    @property
    def outcome(self) -> str:
        """The block's outcome: `clean`, `corrected` or `uncorrectable`. It is also its `status`."""
        return self.status


@dataclass(frozen=True)
class DecodeResult:
    """One decoded frame. A damaged frame is a result too, so check `ok` or use `payload`.

    Attributes:
        best_effort: The bytes, whatever happened.
        outcome: `clean`, `corrected`, `uncorrectable`, or `miscorrected` when only the frame's CRC
            caught the damage. In a client's stream it may also be `refused`.
        blocks: The codewords in the frame.
        detected: The blocks that were not codewords.
        uncorrectable: Those of them that the decoder gave up on.
        bits_corrected: The bits that were flipped back.
        details: Each block's fate, if `details=True` asked for it.
        error: Why the server refused the frame.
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
        """Whether every block decoded and, in a checked frame, the CRC holds."""
        return self.outcome in ("clean", "corrected")

    @property
    def status(self) -> str:
        """Another name for `outcome`."""
        return self.outcome

    @property
    def corrected(self) -> int:
        """The blocks that were changed into a codeword."""
        return self.detected - self.uncorrectable

    @property
    def payload(self) -> bytes:
        """The data. Raises UncorrectableError unless `ok`."""
        if self.outcome in ("clean", "corrected"):
            return self.best_effort
        if self.error:
            raise UncorrectableError(f"the frame was refused: {self.error}", self.error.reason)
        cause = "its check failed"
        if self.uncorrectable:
            cause = f"{self.uncorrectable} of {self.blocks} blocks failed"
        raise UncorrectableError(f"the frame is damaged beyond repair: {cause}")


def decode_result(
    data: bytes,
    outcome: int,
    blocks: int,
    detected: int,
    uncorrectable: int,
    bits_corrected: int,
    details: tuple[BlockDetail, ...] = (),
) -> DecodeResult:
    """A `DecodeResult`, from an outcome's number and the counts.

    A frozen dataclass's __init__ takes longer than decoding a short frame does. So this sets only
    the fields that differ from their defaults, and directly.
    """
    result = object.__new__(DecodeResult)
    fields = result.__dict__
    fields["best_effort"] = data
    fields["outcome"] = OUTCOMES[outcome]
    fields["blocks"] = blocks
    if detected:
        fields["detected"] = detected
        fields["uncorrectable"] = uncorrectable
        fields["bits_corrected"] = bits_corrected
    if details:
        fields["details"] = details
    return result


@dataclass(frozen=True)
class ErrorProbabilities:
    """Exact chances for one block on a binary symmetric channel."""

    bit_error_rate: float
    undetected: float | None
    block_error: float | None
    block_error_complete: float | None


@dataclass(frozen=True)
class Estimate:
    """A rate and its 95% interval. With no errors, `rate` is None and only `high` is known."""

    errors: int
    trials: int
    rate: float | None
    low: float
    high: float
    theory: float | None = None  # the exact rate, where there is a formula
    uncoded: float | None = None  # the exact rate with no code


@dataclass(frozen=True)
class Recommendation:
    """A code that meets a target. `overhead` is a frame's extra bytes, as a share of its payload.

    `equivalents` names other codes with the same sizes and radius, and so the same figures. For a link
    with bursts, `interleave` is the depth to use, and otherwise None. For a serial line,
    `airtime_seconds` is what one message takes.
    """

    code: str
    coded_size: int
    overhead: float
    frame_loss: float
    equivalents: list[str] = field(default_factory=list, hash=False)
    interleave: int | None = None
    airtime_seconds: float | None = None


@dataclass(frozen=True)
class GroupRecommendation:
    """A group of packets and parity that meets a target.

    `overhead` is parity / data, and `packet_loss` the share of packets that stay lost. `mean_wait`
    is how many packets follow a lost one before its parity does. It is None from a server of
    release 1.1.0.
    """

    data: int
    parity: int
    overhead: float
    packet_loss: float
    mean_wait: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class WindowRecommendation:
    """A sliding window.

    `packet_loss` is an upper bound, for an ideal code, on the share that stays lost. `mean_wait` is
    how many packets follow a lost one before it is rebuilt.
    """

    overhead: float
    window: int
    packet_loss: float
    mean_wait: float


@dataclass(frozen=True)
class PacketCounts:
    """What a receiver has seen.

    Attributes:
        delivered: Packets given out, each at most once. It includes `recovered`.
        recovered: Packets that were rebuilt from parity.
        lost: Packets given up on.
        duplicates: Datagrams that repeated an earlier one, or whose packet had been rebuilt.
        damaged: Datagrams that failed their checks.
        late: Datagrams whose packet was already counted as lost, and packets rebuilt after that.
            They are not delivered.
    """

    delivered: int = 0
    recovered: int = 0
    lost: int = 0
    duplicates: int = 0
    damaged: int = 0
    late: int = 0


@dataclass(frozen=True)
class ProxyCounts:
    """Totals since the start, the same as the metrics.

    `faults` is what the model ordered, and `drops` other loss.
    """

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
    bytes_slipped: int = 0
    bytes_of_chatter: int = 0


@dataclass(frozen=True)
class Candidate:
    """A code that may have made some words.

    Attributes:
        code: Its name or its spec.
        bit_order: With `align`, the packing in which it gives those words.
        words_explained: How many of the words are its codewords. Blank and repeated ones are left out.
        chance: That so good a fit is an accident, allowing for the size of the search.
        damaged: The other words, by their places among those given, from 0.
        note: What else it takes to get the words as they were written, if anything.
    """

    code: str
    bit_order: str
    align: bool
    words_explained: int
    chance: float
    damaged: list[int]
    note: str


@dataclass(frozen=True)
class Identification:
    """The `candidates`, best first.

    `settled` is whether the words leave no real doubt about the first. `notes` say what was left out,
    what is in doubt, and what would settle it.

    Words alone cannot show where the message sits. `message_settled` is whether messages were given,
    and show that the first candidate has it in the right place.
    """

    candidates: list[Candidate]
    settled: bool
    notes: list[str]
    message_settled: bool = False
