"""Turns the server's messages into results."""

import array
import dataclasses
import sys
from collections.abc import Iterable
from typing import Any, TypeVar

from fecd.client import results
from fecd.client.errors import from_frame
from fecd.client.results import DecodeResult
from fecd.v1 import channel_pb2, codes_pb2, frames_pb2, packets_pb2, proxy_pb2

T = TypeVar("T")

_OUTCOMES = {number: name.removeprefix("OUTCOME_").lower() for name, number in frames_pb2.Outcome.items() if number}


def _copy(kind: type[T], message: Any, **converted: Any) -> T:
    """Fills a dataclass from the message's fields of the same names. An absent field is None."""

    def read(name: str) -> Any:
        if message.DESCRIPTOR.fields_by_name[name].has_presence and not message.HasField(name):
            return None
        value = getattr(message, name)
        return value if isinstance(value, str | int | float) else list(value)

    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: converted[name] if name in converted else read(name) for name in names})


def decoded(frames: Iterable[frames_pb2.DecodedFrame], *, details: bool) -> list[DecodeResult]:
    found = []
    for frame in frames:
        # This runs for every frame, and a frozen dataclass's __init__ would cost more than all the rest.
        result = object.__new__(DecodeResult)
        fields = result.__dict__
        fields["blocks"] = frame.blocks
        if detected := frame.detected:
            fields["detected"], fields["bits_corrected"] = detected, frame.bits_corrected
        if frame.ok:
            fields["best_effort"], fields["outcome"] = frame.payload, "corrected" if detected else "clean"
        elif frame.HasField("error"):
            fields["error"] = from_frame(frame.error)
        else:
            fields["best_effort"], fields["uncorrectable"] = frame.best_effort, frame.uncorrectable
            fields["outcome"] = _OUTCOMES.get(frame.outcome, "uncorrectable")
        if details:
            fields["details"] = tuple(
                results.BlockDetail(_OUTCOMES[b.status], tuple(b.positions)) for b in frame.details
            )
        found.append(result)
    return found


def code(message: codes_pb2.Code) -> results.Code:
    return _copy(results.Code, message, symbol_bits=message.symbol_bits or 1)


def analysis(message: codes_pb2.AnalyzeCodeResponse) -> results.Analysis:
    return _copy(
        results.Analysis,
        message,
        code=code(message.code),
        weight_distribution=list(map(int, message.weight_distribution)) or None,
        coset_leader_weights=list(message.coset_leader_weights) or None,
        error_probabilities=[_copy(results.ErrorProbabilities, entry) for entry in message.error_probabilities],
        cosets=[_copy(results.Coset, entry) for entry in message.cosets],
    )


def received(frame: channel_pb2.ReceivedFrame, seed: int) -> results.Received:
    llrs = array.array("f", frame.llrs)
    if sys.byteorder == "big":
        llrs.byteswap()
    return results.Received(
        frame.id,
        frame.data,
        frame.erasures or None,
        llrs or None,
        frame.bits_flipped,
        frame.bits_erased,
        frame.lost,
        frame.duplicate,
        frame.reordered,
        frame.delay_seconds,
        seed,
        from_frame(frame.error) if frame.HasField("error") else None,
    )


def simulation_point(kind: type[T], message: Any) -> T:
    names = [field.name for field in message.DESCRIPTOR.fields if field.message_type]
    return _copy(kind, message, **{name: _copy(results.Estimate, getattr(message, name)) for name in names})


def proxy_models(message: proxy_pb2.SetModelResponse) -> results.ProxyModels:
    return _copy(results.ProxyModels, message)


def proxy_counts(message: proxy_pb2.GetCountsResponse) -> results.ProxyCounts:
    faults, drops = (dict(sorted(counts.items())) for counts in (message.faults, message.drops))
    return _copy(results.ProxyCounts, message, faults=faults, drops=drops)


def recommendations(message: channel_pb2.RecommendResponse) -> list[results.Recommendation]:
    return [_copy(results.Recommendation, entry) for entry in message.recommendations]


def group_recommendations(message: packets_pb2.RecommendGroupsResponse) -> list[results.GroupRecommendation]:
    return [_copy(results.GroupRecommendation, entry) for entry in message.recommendations]


def packet_counts(message: packets_pb2.PacketCounts) -> results.PacketCounts:
    return _copy(results.PacketCounts, message)
