"""Turns the server's messages into results."""

import array
import dataclasses
import sys
from collections.abc import Iterable
from typing import Any, TypeVar

from fecd.client.errors import from_refusal
from fecd.client.results import Analysis, Code, Coset, Received
from fecd.v1 import channel_pb2, codes_pb2, frames_pb2, proxy_pb2
from fecd.values import (
    BlockDetail,
    Candidate,
    Columns,
    DecodeResult,
    ErrorProbabilities,
    Estimate,
    FecError,
    Identification,
    Numbers,
    ProxyCounts,
    Truth,
    cut_at,
    decode_result,
    floats_in,
)

T = TypeVar("T")

_OUTCOMES = {
    frames_pb2.OUTCOME_CLEAN: "clean",
    frames_pb2.OUTCOME_CORRECTED: "corrected",
    frames_pb2.OUTCOME_UNCORRECTABLE: "uncorrectable",
    frames_pb2.OUTCOME_MISCORRECTED: "miscorrected",
}


def to_result(kind: type[T], message: Any, **converted: Any) -> T:
    """Fills a dataclass from `converted`, and from the message's fields of the same names."""
    values = dict(converted)
    for each in dataclasses.fields(kind):  # type: ignore[arg-type]
        if each.name not in values:
            values[each.name] = _read_field(message, each.name)
    return kind(**values)


def _read_field(message: Any, name: str) -> Any:
    """A field's value: None if it is absent, and a list if it is repeated."""
    is_optional = message.DESCRIPTOR.fields_by_name[name].has_presence
    if is_optional and not message.HasField(name):
        return None
    value = getattr(message, name)
    return value if isinstance(value, str | int | float) else list(value)


def encoded_columns(message: frames_pb2.EncodedColumns) -> list[bytes]:
    """The frames of a columnar answer."""
    data = message.data
    sizes = _numbers(message.sizes)
    if sum(sizes) != len(data):
        raise FecError("the server's columns do not fit together")
    return cut_at(data, sizes)


def decoded_columns(message: frames_pb2.DecodedColumns) -> Columns:
    """The results in a columnar answer."""
    numbers = [_numbers(getattr(message, name)) for name in Columns._fields[1:]]
    columns = Columns(message.best_effort, *numbers)
    if sum(columns.sizes) != len(columns.data) or len(set(map(len, numbers))) > 1:
        raise FecError("the server's columns do not fit together")
    return columns


def _numbers(packed: bytes) -> Numbers:
    numbers = array.array("I", packed)
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers


def decoded(frames: Iterable[frames_pb2.DecodedFrame], *, details: bool) -> list[DecodeResult]:
    """A result for each decoded frame."""
    return [_decoded_frame(frame, details=details) for frame in frames]


def _decoded_frame(frame: frames_pb2.DecodedFrame, *, details: bool) -> DecodeResult:
    # Reading a field is slow, so none is read whose value is already known.
    blocks = tuple(map(_block_detail, frame.details)) if details else ()
    detected = frame.detected
    bits_corrected = frame.bits_corrected if detected else 0
    if frame.ok:
        good = frames_pb2.OUTCOME_CORRECTED if detected else frames_pb2.OUTCOME_CLEAN
        return decode_result(frame.payload, good, frame.blocks, detected, 0, bits_corrected, blocks)
    if frame.HasField("error"):
        return DecodeResult(error=from_refusal(frame.error))
    is_known = frame.outcome == frames_pb2.OUTCOME_MISCORRECTED
    bad = frame.outcome if is_known else frames_pb2.OUTCOME_UNCORRECTABLE
    counts = frame.blocks, detected, frame.uncorrectable, bits_corrected
    return decode_result(frame.best_effort, bad, *counts, blocks)


def _block_detail(message: frames_pb2.BlockDetail) -> BlockDetail:
    return BlockDetail(_OUTCOMES[message.status], tuple(message.positions))


def code(message: codes_pb2.Code) -> Code:
    """A code. The first release's servers leave out the size of its symbols."""
    return to_result(Code, message, symbol_bits=message.symbol_bits or 1)


def analysis(message: codes_pb2.AnalyzeCodeResponse) -> Analysis:
    """An analysis. The weights travel as text, since they can pass 64 bits."""
    return to_result(
        Analysis,
        message,
        code=code(message.code),
        weight_distribution=list(map(int, message.weight_distribution)) or None,
        coset_leader_weights=list(message.coset_leader_weights) or None,
        error_probabilities=[
            to_result(ErrorProbabilities, entry) for entry in message.error_probabilities
        ],
        cosets=[to_result(Coset, entry) for entry in message.cosets],
    )


def identification(message: codes_pb2.IdentifyCodeResponse) -> Identification:
    """The candidates for some words."""
    candidates = [to_result(Candidate, each) for each in message.candidates]
    return to_result(Identification, message, candidates=candidates)


def received(frame: channel_pb2.ReceivedFrame, seed: int) -> Received:
    """A frame that has been through a channel."""
    return Received(
        id=frame.id,
        data=frame.data,
        erasures=frame.erasures or None,
        llrs=floats_in(frame.llrs) or array.array("b", frame.int8_llrs) or None,
        bits_flipped=frame.bits_flipped,
        bits_erased=frame.bits_erased,
        lost=frame.lost,
        duplicate=frame.duplicate,
        reordered=frame.reordered,
        delay_seconds=frame.delay_seconds,
        seed=seed,
        error=from_refusal(frame.error) if frame.HasField("error") else None,
        truth=_truth(frame.truth) if frame.HasField("truth") else None,
    )


def _truth(truth: channel_pb2.Truth) -> Truth:
    slips = [(place, -1) for place in truth.dropped] + [(place, 1) for place in truth.inserted]
    return Truth(truth.flipped, truth.erased, sorted(slips), floats_in(truth.snr_db))


def simulation_point(kind: type[T], message: Any) -> T:
    """A point of a sweep. Each of its fields that is a message is an estimate."""
    estimates = {
        each.name: to_result(Estimate, getattr(message, each.name))
        for each in message.DESCRIPTOR.fields
        if each.message_type
    }
    return to_result(kind, message, **estimates)


def proxy_counts(message: proxy_pb2.GetCountsResponse) -> ProxyCounts:
    """A proxy's counts, with the causes in alphabetical order."""
    faults = dict(sorted(message.faults.items()))
    drops = dict(sorted(message.drops.items()))
    return to_result(ProxyCounts, message, faults=faults, drops=drops)


def ranking(kind: type[T], message: Any) -> list[T]:
    """The recommendations in a response."""
    return [to_result(kind, entry) for entry in message.recommendations]
