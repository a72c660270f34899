"""Each call that has one request: what to send, and how to read the answer.

The functions here are named for the clients' methods. They do no I/O, so both clients use them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from google.protobuf import empty_pb2, wrappers_pb2

from fecd.client import answers, inputs
from fecd.client.attempts import Attempts
from fecd.client.errors import InvalidInputError
from fecd.client.inputs import BytesLike, Word, as_bytes, as_count, as_numbers, as_text, as_texts
from fecd.client.options import (
    DecodeOptions,
    EncodeOptions,
    ExportOptions,
    GroupOptions,
    RecommendOptions,
    SimulateGroupsOptions,
    SimulateOptions,
    SoftOptions,
    WindowOptions,
)
from fecd.client.results import (
    Analysis,
    Code,
    ExportedCode,
    GroupSimulationPoint,
    ProxyModels,
    SimulationPoint,
)
from fecd.v1 import channel_pb2, codes_pb2, frames_pb2, packets_pb2, proxy_pb2
from fecd.values import (
    DecodeResult,
    GroupRecommendation,
    Identification,
    ProxyCounts,
    Recommendation,
    WindowRecommendation,
    warn_if_bits,
)

T = TypeVar("T")

# A frozen server might carry out one of these long after it was given up on.
_CHANGES = (
    "RegisterCode",
    "DeleteCode",
    "DeleteCodeVersion",
    "SetCodeOwner",
    "RestoreCodes",
    "SetModel",
)
_NO_FLOAT = b"\0"  # which a server that predates int8 ratios refuses
_SERVING = 1  # in the standard health service


class Call(NamedTuple, Generic[T]):
    """A request for a method of the service, and the function that reads its response."""

    method: str
    request: Any
    read: Callable[[Any], T]
    done_already: str = ""  # the reason that a second try gets if the first one worked
    link: str | None = None
    if_refused: "Callable[[], Call[T]] | None" = None  # the same, in a form that older servers take

    @property
    def safe_to_repeat(self) -> bool:
        """Whether it may move to another server while the first might still answer."""
        return self.method not in _CHANGES

    def older_form(self, attempts: Attempts, failure: Exception) -> "Call[T] | None":
        """The call to make in its place, if this failure may only show that the server is old."""
        if self.if_refused and isinstance(attempts.error_for(failure), InvalidInputError):
            return self.if_refused()
        return None

    def was_done(self, attempts: Attempts, failure: Exception) -> bool:
        """Whether this failure only shows that an earlier try worked, and its answer was lost."""
        if not (self.done_already and attempts.may_have_arrived):
            return False
        return attempts.error_for(failure).reason == self.done_already


def encode(code: str, payload: Any, options: Mapping[str, Any]) -> Call[bytes]:
    """The call of `Client.encode`."""
    inputs.check_options(options, EncodeOptions)
    warn_if_bits(payload, stacklevel=3)
    data = as_bytes("payload", payload)
    inputs.check_size(len(data))
    request = frames_pb2.EncodeRequest(code=as_text("the code", code), payload=data)
    inputs.apply_options(request, options)

    def read(response: frames_pb2.EncodeResponse) -> bytes:
        inputs.check_honoured(request, response)
        return response.frame

    return Call("Encode", request, read)


def decode(
    code: str, frame: Any, erasures: Any, erased: Any, options: Mapping[str, Any]
) -> Call[DecodeResult]:
    """The call of `Client.decode`."""
    inputs.check_options(options, DecodeOptions)
    data = as_bytes("frame", frame)
    return _decode(code, options, frame=data, erasures=inputs.as_mask(data, erasures, erased))


def decode_soft(code: str, llrs: Any, options: Mapping[str, Any]) -> Call[DecodeResult]:
    """The call of `Client.decode_soft`."""
    inputs.check_options(options, SoftOptions)
    ratios = inputs.as_soft_values(llrs)

    def as_float32() -> Call[DecodeResult]:
        return _decode(code, options, llrs=inputs.widened(ratios))

    if not (ratios and isinstance(ratios, inputs.Int8Ratios)):
        return as_float32()
    return _decode(code, options, int8_llrs=ratios, llrs=_NO_FLOAT)._replace(if_refused=as_float32)


def _decode(code: str, options: Mapping[str, Any], **data: Any) -> Call[DecodeResult]:
    inputs.check_size(sum(map(len, data.values())))
    request = frames_pb2.DecodeRequest(code=as_text("the code", code), **data)
    inputs.apply_options(request, options)

    def read(response: frames_pb2.DecodeResponse) -> DecodeResult:
        inputs.check_honoured(request, response)
        [result] = answers.decoded([response.result], details="details" in options)
        return result

    return Call("Decode", request, read, link=options.get("link"))


def list_codes() -> Call[list[Code]]:
    """The call of `Client.list_codes`."""
    request = codes_pb2.ListCodesRequest()
    return Call("ListCodes", request, lambda response: list(map(answers.code, response.codes)))


def get_code(code: str, fingerprint: str | None) -> Call[Code]:
    """The call of `Client.get_code`."""
    pinned = as_text("fingerprint", fingerprint or "")
    request = codes_pb2.GetCodeRequest(code=as_text("the code", code), fingerprint=pinned)

    def read(response: codes_pb2.GetCodeResponse) -> Code:
        if pinned not in ("", response.code.fingerprint):
            raise InvalidInputError("the server is too old to keep versions: upgrade it")
        return answers.code(response.code)

    return Call("GetCode", request, read)


def register_code(
    name: str,
    generator: Sequence[Word] | None,
    parity_check: Sequence[Word] | None,
    spec: str | None,
    offset: Word | None,
    *,
    replace: bool,
) -> Call[Code]:
    """The call of `Client.register_code`."""
    request = codes_pb2.RegisterCodeRequest(
        name=as_text("the name", name),
        generator=inputs.as_rows("generator", generator),
        parity_check=inputs.as_rows("parity_check", parity_check),
        spec=as_text("spec", spec or ""),
        offset="" if offset is None else inputs.as_word("offset", offset),
        replace=bool(replace),
    )
    inputs.check_size(request.ByteSize())
    return Call("RegisterCode", request, lambda response: answers.code(response.code))


def delete_code(name: str, fingerprint: str | None) -> Call[None]:
    """The call of `Client.delete_code`."""
    name = as_text("the name", name)
    if fingerprint is None:
        request = codes_pb2.DeleteCodeRequest(name=name)
        return Call("DeleteCode", request, lambda _: None, done_already="CODE_NOT_FOUND")
    # A call of its own: an earlier server would pass over a new field, and delete every version.
    version = codes_pb2.DeleteCodeVersionRequest(
        name=name, fingerprint=as_text("fingerprint", fingerprint)
    )
    return Call("DeleteCodeVersion", version, lambda _: None, done_already="FINGERPRINT_MISMATCH")


def set_code_owner(name: str, owner: str) -> Call[None]:
    """The call of `Client.set_code_owner`."""
    request = codes_pb2.SetCodeOwnerRequest(
        name=as_text("the name", name), owner=as_text("the owner", owner)
    )
    return Call("SetCodeOwner", request, lambda _: None)


def backup_codes() -> Call[str]:
    """The call of `Client.backup_codes`."""
    return Call("BackupCodes", codes_pb2.BackupCodesRequest(), lambda response: response.line)


def restore_codes(backup: str) -> Call[list[str]]:
    """The call of `Client.restore_codes`."""
    request = codes_pb2.RestoreCodesRequest(backup=as_text("the backup", backup))
    inputs.check_size(request.ByteSize())
    return Call("RestoreCodes", request, lambda response: list(response.restored))


def analyze_code(code: str, bit_error_rates: Iterable[float]) -> Call[Analysis]:
    """The call of `Client.analyze_code`."""
    rates = as_numbers("bit_error_rates", bit_error_rates)
    request = codes_pb2.AnalyzeCodeRequest(code=as_text("the code", code), bit_error_rates=rates)
    return Call("AnalyzeCode", request, answers.analysis)


def identify_code(
    words: Iterable[str | BytesLike | Sequence[int]], messages: Iterable[str | BytesLike] | None
) -> Call[Identification]:
    """The call of `Client.identify_code`."""
    if isinstance(words, str | bytes):
        raise InvalidInputError("give a list of words, and not one string")
    given: list[Any] = [word if isinstance(word, str) else _as_symbols(word) for word in words]
    if all(isinstance(word, str) for word in given):
        request = codes_pb2.IdentifyCodeRequest(words=as_texts("a word", given))
    elif all(isinstance(word, bytes) for word in given):
        request = codes_pb2.IdentifyCodeRequest(binary_words=given)
    else:
        raise InvalidInputError("the words must all be text, or all be bytes or lists of symbols")
    if isinstance(messages, str | bytes):
        raise InvalidInputError("give a list of messages, and not one string")
    if messages is not None:
        texts = [each if isinstance(each, str) else repr(bytes(list(each))) for each in messages]
        if len(texts) != len(given):
            raise InvalidInputError(f"there are {len(given)} words, but {len(texts)} messages")
        request.messages.extend(as_texts("a message", texts))

    def read(response: codes_pb2.IdentifyCodeResponse) -> Identification:
        if response.messages_read != len(request.messages):
            raise InvalidInputError("the server is too old to take messages: upgrade it")
        return answers.identification(response)

    return Call("IdentifyCode", request, read)


def _as_symbols(word: Any) -> bytes | None:
    """A copy of the word's values, or None if they do not each fit a byte."""
    try:
        return bytes(list(word))
    except (TypeError, ValueError):
        return None


def simulate(
    codes: str | Iterable[str], model: str, options: Mapping[str, Any]
) -> Call[SimulationPoint]:
    """The call of `Client.simulate`."""
    inputs.check_options(options, SimulateOptions)
    request = channel_pb2.SimulateRequest(
        codes=as_texts("a code", codes),
        model=as_text("the model", model),
        values=as_numbers("values", options.get("values", ())),
        decoders=as_texts("a decoder", options.get("decoders", ())),
    )
    _set_counts(request, options, ("frame_size", "interleave"), bits=32)
    _set_counts(request, options, ("target_errors", "max_bits", "seed"), bits=64)
    return Call("Simulate", request, partial(answers.simulation_point, SimulationPoint))


def simulate_groups(
    groups: str | Iterable[str], model: str, options: Mapping[str, Any]
) -> Call[GroupSimulationPoint]:
    """The call of `Client.simulate_groups`."""
    inputs.check_options(options, SimulateGroupsOptions)
    request = channel_pb2.SimulateGroupsRequest(
        groups=as_texts("a group", groups),
        model=as_text("the model", model),
        values=as_numbers("values", options.get("values", ())),
    )
    if options.get("trace") is not None:
        request.trace = _as_trace(options["trace"])
    _set_counts(request, options, ("depth",), bits=32)
    _set_counts(request, options, ("target_errors", "max_datagrams", "seed"), bits=64)
    return Call("SimulateGroups", request, partial(answers.simulation_point, GroupSimulationPoint))


def _as_trace(given: Any) -> bytes:
    marks = list(given) if isinstance(given, Iterable) else []
    if not marks or not all(mark in (0, 1) for mark in marks):
        raise InvalidInputError("a trace must have a true or a false for each datagram")
    return bytes(map(bool, marks))


def _set_counts(request: Any, options: Mapping[str, Any], names: Iterable[str], bits: int) -> None:
    for name in names:
        if options.get(name) is not None:
            low = 0 if name == "seed" else 1
            setattr(request, name, as_count(name, options[name], low, bits))


def set_model(model: str, direction: str | None) -> Call[ProxyModels]:
    """The call of `Client.set_model`."""
    request = proxy_pb2.SetModelRequest(
        model=as_text("the model", model), direction=as_text("direction", direction or "")
    )
    return Call("SetModel", request, partial(answers.to_result, ProxyModels))


def proxy_counts() -> Call[ProxyCounts]:
    """The call of `Client.proxy_counts`."""
    return Call("GetCounts", proxy_pb2.GetCountsRequest(), answers.proxy_counts)


def recommend(
    bit_error_rate: float | str, frame_size: int, target: float, options: Mapping[str, Any]
) -> Call[list[Recommendation]]:
    """The call of `Client.recommend`."""
    request = channel_pb2.RecommendRequest(frame_size=as_count("frame_size", frame_size, low=1))
    if isinstance(bit_error_rate, str) and "(" in bit_error_rate:
        request.model = as_text("the model", bit_error_rate)
        [request.target] = as_numbers("target", [target])
    else:
        numbers: list[Any] = [bit_error_rate, target]
        request.bit_error_rate, request.target = as_numbers("bit_error_rate and target", numbers)
    inputs.check_options(options, RecommendOptions)
    if options.get("burst") is not None:
        [request.burst] = as_numbers("burst", [options["burst"]])
    if options.get("baud") is not None:
        request.baud = as_count("baud", options["baud"], low=1)

    def read(response: channel_pb2.RecommendResponse) -> list[Recommendation]:
        if (request.HasField("burst") or request.baud) and not response.knows_bursts_and_lines:
            raise InvalidInputError("the server is too old to take burst or baud: upgrade it")
        if request.model and not response.knows_models:
            raise InvalidInputError("the server is too old to take a model: upgrade it")
        return answers.ranking(Recommendation, response)

    return Call("Recommend", request, read)


def export_code(code: str, options: Mapping[str, Any]) -> Call[ExportedCode]:
    """The call of `Client.export_code`."""
    inputs.check_options(options, ExportOptions)
    request = codes_pb2.ExportCodeRequest(code=as_text("the code", code))
    for name, value in options.items():
        is_number = name in ("max_payload", "interleave")
        low = 1 if name == "interleave" else 0
        setattr(request, name, as_count(name, value, low) if is_number else as_text(name, value))
    return Call(
        "ExportCode",
        request,
        lambda response: ExportedCode(dict(response.files), list(response.notes)),
    )


def recommend_groups(
    loss: float, target: float, options: Mapping[str, Any]
) -> Call[list[GroupRecommendation]]:
    """The call of `Client.recommend_groups`."""
    inputs.check_options(options, GroupOptions)
    request = packets_pb2.RecommendGroupsRequest()
    _set_link(request, loss, target, options.get("burst"))
    _set_counts(request, options, ("max_group", "depth"), bits=32)
    return Call("RecommendGroups", request, partial(answers.ranking, GroupRecommendation))


def recommend_windows(
    loss: float, target: float, options: Mapping[str, Any]
) -> Call[list[WindowRecommendation]]:
    """The call of `Client.recommend_windows`."""
    inputs.check_options(options, WindowOptions)
    request = packets_pb2.RecommendWindowsRequest()
    _set_link(request, loss, target, options.get("burst"))
    _set_counts(request, options, ("max_window",), bits=32)
    return Call("RecommendWindows", request, partial(answers.ranking, WindowRecommendation))


def _set_link(request: Any, loss: float, target: float, burst: float | None) -> None:
    [request.loss] = as_numbers("loss", [loss])
    [request.target] = as_numbers("target", [target])
    if burst is not None:
        [request.burst] = as_numbers("burst", [burst])


def health() -> Call[bool]:
    """The standard health check, through messages of the same shape, to spare a dependency."""

    def read(response: bytes) -> bool:
        return wrappers_pb2.Int32Value.FromString(response).value == _SERVING

    return Call("Check", empty_pb2.Empty(), read)
