"""Each call with one request: what to send, and how to read the answer. Both clients run these."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from google.protobuf import empty_pb2, wrappers_pb2

from fecd.client import answers, inputs, results
from fecd.client.attempts import Attempts
from fecd.client.errors import WrongTypeError, from_rpc
from fecd.client.inputs import Word, as_bytes, as_count, as_text
from fecd.v1 import channel_pb2, codes_pb2, frames_pb2, packets_pb2, proxy_pb2

T = TypeVar("T")


# A frozen server might carry out one of these long after it was given up on.
_CHANGES = ("RegisterCode", "DeleteCode", "SetModel")


class Call(NamedTuple, Generic[T]):
    method: str
    request: Any
    read: Callable[[Any], T]
    done_already: str = ""  # the reason that a second try gets if the first one worked

    @property
    def safe_to_repeat(self) -> bool:
        """Whether it may move to another server while the first might still answer."""
        return self.method not in _CHANGES

    def was_done(self, attempts: Attempts, failure: Exception) -> bool:
        return (
            bool(self.done_already) and attempts.may_have_arrived and from_rpc(failure, "").reason == self.done_already
        )


def _check_size(size: int) -> None:
    if size > inputs.MAX_MESSAGE_BYTES:
        raise inputs.too_large(size)


def encode(code: str, payload: Any, options: Mapping[str, Any]) -> Call[bytes]:
    inputs.check_options(options, inputs.EncodeOptions)
    inputs.warn_if_bits(payload)
    data = as_bytes("the payload", payload)
    _check_size(len(data))
    request = frames_pb2.EncodeRequest(code=as_text("the code", code), payload=data)
    inputs.apply_options(request, options)
    return Call("Encode", request, lambda response: inputs.honoured(request, response).frame)


def decode(code: str, frame: Any, erasures: Any, options: Mapping[str, Any]) -> Call[results.DecodeResult]:
    inputs.check_options(options, inputs.DecodeOptions)
    mask = b"" if erasures is None else as_bytes("the erasure mask", erasures)
    return _decode(code, options, frame=as_bytes("the frame", frame), erasures=mask)


def decode_soft(code: str, llrs: Any, options: Mapping[str, Any]) -> Call[results.DecodeResult]:
    inputs.check_options(options, inputs.SoftOptions)
    return _decode(code, options, llrs=inputs.as_llrs(llrs))


def _decode(code: str, options: Mapping[str, Any], **data: Any) -> Call[results.DecodeResult]:
    _check_size(sum(map(len, data.values())))
    request = frames_pb2.DecodeRequest(code=as_text("the code", code), **data)
    inputs.apply_options(request, options)
    return Call(
        "Decode",
        request,
        lambda response: answers.decoded([inputs.honoured(request, response).result], details="details" in options)[0],
    )


def list_codes() -> Call[list[results.Code]]:
    return Call("ListCodes", codes_pb2.ListCodesRequest(), lambda response: list(map(answers.code, response.codes)))


def get_code(code: str) -> Call[results.Code]:
    request = codes_pb2.GetCodeRequest(code=as_text("the code", code))
    return Call("GetCode", request, lambda response: answers.code(response.code))


def register_code(
    name: str,
    generator: Sequence[Word] | None,
    parity_check: Sequence[Word] | None,
    spec: str | None,
    offset: Word | None,
) -> Call[results.Code]:
    request = codes_pb2.RegisterCodeRequest(
        name=as_text("the name", name),
        generator=inputs.as_rows("generator", generator),
        parity_check=inputs.as_rows("parity_check", parity_check),
        spec=as_text("spec", spec or ""),
        offset="" if offset is None else inputs.as_word("offset", offset),
    )
    _check_size(request.ByteSize())
    return Call("RegisterCode", request, lambda response: answers.code(response.code))


def delete_code(name: str) -> Call[None]:
    return Call(
        "DeleteCode", codes_pb2.DeleteCodeRequest(name=as_text("the name", name)), lambda _: None, "CODE_NOT_FOUND"
    )


def analyze_code(code: str, bit_error_rates: Iterable[float]) -> Call[results.Analysis]:
    rates = _numbers("bit_error_rates", bit_error_rates)
    return Call(
        "AnalyzeCode",
        codes_pb2.AnalyzeCodeRequest(code=as_text("the code", code), bit_error_rates=rates),
        answers.analysis,
    )


def simulate(codes: str | Iterable[str], model: str, options: Mapping[str, Any]) -> Call[results.SimulationPoint]:
    inputs.check_options(options, inputs.SimulateOptions)
    request = channel_pb2.SimulateRequest(
        codes=_texts("a code", codes),
        model=as_text("the model", model),
        values=_numbers("values", options.get("values", ())),
        decoders=_texts("a decoder", options.get("decoders", ())),
    )
    _set_counts(request, options, frame_size=32, interleave=32, target_errors=64, max_bits=64, seed=64)
    return Call("Simulate", request, partial(answers.simulation_point, results.SimulationPoint))


def simulate_groups(
    groups: str | Iterable[str], model: str, options: Mapping[str, Any]
) -> Call[results.GroupSimulationPoint]:
    inputs.check_options(options, inputs.SimulateGroupsOptions)
    request = channel_pb2.SimulateGroupsRequest(
        groups=_texts("a group", groups),
        model=as_text("the model", model),
        values=_numbers("values", options.get("values", ())),
    )
    _set_counts(request, options, depth=32, target_errors=64, max_datagrams=64, seed=64)
    return Call("SimulateGroups", request, partial(answers.simulation_point, results.GroupSimulationPoint))


def _set_counts(request: Any, options: Mapping[str, Any], **widths: int) -> None:
    for name, bits in widths.items():
        if options.get(name) is not None:
            setattr(request, name, as_count(name, options[name], name != "seed", bits))


def set_model(model: str, direction: str | None) -> Call[results.ProxyModels]:
    request = proxy_pb2.SetModelRequest(
        model=as_text("the model", model), direction=as_text("direction", direction or "")
    )
    return Call("SetModel", request, answers.proxy_models)


def proxy_counts() -> Call[results.ProxyCounts]:
    return Call("GetCounts", proxy_pb2.GetCountsRequest(), answers.proxy_counts)


def recommend(bit_error_rate: float, frame_size: int, target: float) -> Call[list[results.Recommendation]]:
    rate, loss = _numbers("bit_error_rate and target", [bit_error_rate, target])
    request = channel_pb2.RecommendRequest(
        bit_error_rate=rate, frame_size=as_count("frame_size", frame_size, 1), target=loss
    )
    return Call("Recommend", request, answers.recommendations)


def recommend_groups(loss: float, target: float, options: Mapping[str, Any]) -> Call[list[results.GroupRecommendation]]:
    inputs.check_options(options, inputs.GroupOptions)
    request = packets_pb2.RecommendGroupsRequest()
    for name, value in {"loss": loss, "target": target, **options}.items():
        if name in ("max_group", "depth"):
            setattr(request, name, as_count(name, value, 1))
        elif value is not None or name != "burst":
            setattr(request, name, *_numbers(name, [value]))
    return Call("RecommendGroups", request, answers.group_recommendations)


def health() -> Call[bool]:
    """The standard check, through messages of the same shape, to spare the client a dependency."""
    return Call("Check", empty_pb2.Empty(), lambda data: wrappers_pb2.Int32Value.FromString(data).value == 1)


def _numbers(name: str, values: Iterable[float]) -> list[float]:
    try:
        return [float(value) for value in values]
    except (TypeError, ValueError):
        raise WrongTypeError(f"{name} must be numbers, not {values!r:.60}") from None


def _texts(name: str, values: str | Iterable[str]) -> list[str]:
    return [as_text(name, value) for value in ([values] if isinstance(values, str) else values)]
