"""The options of the clients' calls, and the marks that may stand among a stream's items."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypedDict

from fecd.client.inputs import BytesLike
from fecd.values import BitOrder, Mode, Tail


class EncodeOptions(TypedDict, total=False):
    """The keywords of `encode` and `encode_stream`."""

    raw: bool  # bare codewords, with no length or CRC
    interleave: int  # codewords in each interleaved group
    bits: int | None  # a raw payload's length in bits
    bit_order: BitOrder  # which bit of a raw frame's or payload's byte is first
    align: bool  # each codeword of a raw frame starts on a byte
    deal: bool  # a raw payload's symbols go to the interleaved words in turn
    tail: Tail  # whether to pad a raw frame's last block, or to shorten it
    fingerprint: str  # use this version of the code, or refuse


class SoftOptions(EncodeOptions, total=False):
    """The keywords of `decode_soft` and `decode_soft_stream`."""

    link: str | None  # counts this call under this name, in place of the client's
    size: int | None  # a raw payload's length in bytes
    mode: Mode  # how far to correct
    details: bool  # report on each block


class DecodeOptions(SoftOptions, total=False):
    """The keywords of `decode` and `decode_stream`."""

    radius: int | None  # correct no more errors than this in a block


class BoundOptions(EncodeOptions, total=False):
    """The keywords of `codec`. Each holds for the calls that take it."""

    size: int | None
    mode: Mode
    details: bool
    radius: int | None


class FrameOptions(TypedDict, total=False):
    """The keywords of `frame`."""

    address: int  # of each payload that is not a `Message` with its own
    interleave: int  # codewords in each interleaved group
    fingerprint: str  # use this version of the code, or refuse


class DeframeOptions(TypedDict, total=False):
    """The keywords of `deframe`."""

    interleave: int
    fingerprint: str
    link: str | None  # the line's name in the counts; by default the client's `link`, or serial


class ExportOptions(TypedDict, total=False):
    """The keywords of `export_code`."""

    format: Literal["c", "arduino"]
    name: str  # starts every name in the C
    max_payload: int
    interleave: int
    optimize: Literal["size", "speed"]


class RecommendOptions(TypedDict, total=False):
    """The keywords of `recommend`."""

    burst: float | None  # the mean length of a burst of errors, in bits
    baud: int | None  # rank for messages on a serial line of this speed


class SimulateOptions(TypedDict, total=False):
    """The keywords of `simulate`."""

    values: Iterable[float]  # of x in the model
    decoders: Iterable[Mode | Literal["soft"]]
    frame_size: int
    interleave: int
    target_errors: int  # independent frame errors that end a point
    max_bits: int  # coded bits that end a point
    seed: int | None


class SimulateGroupsOptions(TypedDict, total=False):
    """The keywords of `simulate_groups`."""

    values: Iterable[float]  # of x in the model
    depth: int
    target_errors: int  # groups lost independently that end a point
    max_datagrams: int  # datagrams that end a point
    trace: Iterable[bool]  # with an empty model: whether each datagram of a recorded link was lost
    seed: int | None


class _EnvelopeOptions(TypedDict, total=False):
    code: str | None  # corrects bit errors in each datagram too
    fingerprint: str  # use this version of the code, or refuse
    key: BytesLike | None  # authenticates each datagram


class RecoverOptions(_EnvelopeOptions, total=False):
    """The keywords of `recover`."""

    ordered: bool  # holds the packets behind a gap, to give them back in order


class ProtectOptions(_EnvelopeOptions, total=False):
    """The keywords of `protect`."""

    data: int  # packets in each group
    parity: int  # parity datagrams for each group
    depth: int  # groups that are interleaved
    overhead: float | None  # in place of those three: a sliding window's parity for each packet
    window: int | None  # the packets that each of its parity datagrams covers


class WindowOptions(TypedDict, total=False):
    """The keywords of `recommend_windows`."""

    burst: float | None  # the mean length of a run of losses
    max_window: int  # the largest window to consider


class GroupOptions(TypedDict, total=False):
    """The keywords of `recommend_groups`."""

    burst: float | None  # the mean length of a run of losses
    max_group: int  # the most datagrams in a group
    depth: int  # groups that are interleaved


@dataclass(frozen=True)
class SetModel:
    """Put one among the frames given to `transmit`, to change the channel for those after it."""

    model: str
