"""The service as a client in any language sees it."""

import grpc
import numpy as np
import pytest
from google.rpc import error_details_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from grpc_status import rpc_status

from fecd.client import InvalidInputError, LimitError, UncorrectableError
from fecd.coding import parse_code
from fecd.v1 import frames_pb2 as pb
from fecd.v1.service_pb2_grpc import FecServiceStub
from tests.support import brute


@pytest.fixture(scope="module")
def channel(server):
    with grpc.insecure_channel(server, [("grpc.max_receive_message_length", 17 << 20)]) as opened:
        yield opened


@pytest.fixture(scope="module")
def stub(channel):
    return FecServiceStub(channel)


@pytest.mark.parametrize(
    "name", ["hamming-7-4", "GOLAY-23-12", "secded-72-64", "hamming(4).shorten(3).extend()"]
)
@pytest.mark.parametrize("depth", [1, 5])
def test_frames_are_those_of_the_format_page(fec, name, depth):
    payloads = [b"", b"A", b"AB", b"AB\0", bytes(range(200))]
    frames = [brute.checked_frame(parse_code(name), payload, depth) for payload in payloads]
    assert [fec.encode(name, payload, interleave=depth) for payload in payloads] == frames
    assert list(fec.encode_stream(name, payloads, interleave=depth)) == frames
    assert [
        result.payload for result in fec.decode_stream(name, frames, interleave=depth)
    ] == payloads


def test_two_errors_in_a_hamming_block_are_miscorrected_and_never_given_as_payload(fec, stub):
    frame = brute.flipped(fec.encode("hamming-7-4", b"hello"), 7 * 17, 7 * 17 + 1)
    result = fec.decode("hamming-7-4", frame)
    assert (result.ok, result.outcome, result.corrected, result.uncorrectable) == (
        False,
        "miscorrected",
        1,
        0,
    )
    with pytest.raises(UncorrectableError):
        _ = result.payload
    answer = stub.Decode(pb.DecodeRequest(code="hamming-7-4", frame=frame)).result
    assert (answer.ok, answer.payload, answer.best_effort[1:]) == (False, b"", b"ello")


@pytest.mark.parametrize(
    ("fields", "status", "reason", "words"),
    [
        ({"code": "golay-24-21"}, "NOT_FOUND", "CODE_NOT_FOUND", "did you mean golay-24-12"),
        ({"code": ""}, "INVALID_ARGUMENT", "INVALID_INPUT", "no code"),
        ({"code": "hamming(11)"}, "RESOURCE_EXHAUSTED", "LIMIT_EXCEEDED", "11"),
        ({"code": "__import__('os')"}, "INVALID_ARGUMENT", "INVALID_INPUT", "unknown code family"),
        ({"code": "golay(" + "[" * 10**7}, "RESOURCE_EXHAUSTED", "LIMIT_EXCEEDED", "limit"),
        ({"fingerprint": "00"}, "FAILED_PRECONDITION", "FINGERPRINT_MISMATCH", "'00'"),
        (
            {"decoding": {"radius": 4}},
            "INVALID_ARGUMENT",
            "INVALID_INPUT",
            "radius 4 is more than this code's t = 3",
        ),
        ({"decoding": {"mode": 9}}, "INVALID_ARGUMENT", "INVALID_INPUT", "9"),
        (
            {"framing": {"interleave": 65536}},
            "RESOURCE_EXHAUSTED",
            "LIMIT_EXCEEDED",
            "65536, over the limit of 65535",
        ),
        (
            {"frame": bytes(2**24 + 1)},
            "RESOURCE_EXHAUSTED",
            "LIMIT_EXCEEDED",
            "16777217, over the limit of 16777216",
        ),
        (
            {"frame": b"abc", "erasures": b"a"},
            "INVALID_ARGUMENT",
            "INVALID_INPUT",
            "mask has 1 bytes",
        ),
        ({"llrs": b"abc"}, "INVALID_ARGUMENT", "INVALID_INPUT", "float32"),
    ],
    ids=range(12),
)
def test_a_refusal_has_a_status_a_stable_reason_and_its_cause(stub, fields, status, reason, words):
    with pytest.raises(grpc.RpcError) as caught:
        stub.Decode(pb.DecodeRequest(**{"code": "golay-24-12", **fields}))
    info = error_details_pb2.ErrorInfo()
    rpc_status.from_call(caught.value).details[0].Unpack(info)
    assert (caught.value.code().name, info.reason, info.domain) == (status, reason, "fecd")
    assert words in caught.value.details()


def test_a_stream_answers_each_frame_by_id_and_goes_on_past_bad_ones(fec, stub):
    good = fec.encode("golay-24-12", b"good")
    requests = [
        pb.DecodeStreamRequest(
            code="golay-24-12", first_id=10, frames=[good, b"", bytes(24), good[:-1]]
        ),
        pb.DecodeStreamRequest(first_id=14, frames=[good, good], erasures=[b"short", b""]),
        pb.DecodeStreamRequest(
            code="parity-9-8", first_id=16, frames=[fec.encode("parity-9-8", b"other")]
        ),
    ]
    answers = {
        response.first_id + i: result.payload
        or result.error.reason
        or pb.Outcome.Name(result.outcome)
        for response in stub.DecodeStream(iter(requests))
        for i, result in enumerate(response.results)
    }
    damaged = ["OUTCOME_MISCORRECTED", "OUTCOME_MISCORRECTED", "OUTCOME_UNCORRECTABLE"]
    assert answers == dict(enumerate([b"good", *damaged, "INVALID_INPUT", b"good", b"other"], 10))


def test_the_largest_frame_passes_and_one_byte_more_is_refused(fec):
    payload = np.random.default_rng(0).bytes(2**23 - 8)
    frame = fec.encode("hamming-8-4", payload)
    assert len(frame) == 2**24
    assert fec.decode("hamming-8-4", frame).payload == payload
    stream = fec.encode_stream("hamming-8-4", [payload + b"!", bytes(2**24 + 1), b"after"])
    for size in ("16777218", "16777217"):
        with pytest.raises(LimitError, match=size):
            next(stream)
    assert list(stream) == [brute.checked_frame(parse_code("hamming-8-4"), b"after")]


def test_erasures_and_ratios_work_on_checked_interleaved_streams(fec):
    frame = fec.encode("golay-24-12", b"hello world", interleave=4)
    mask = b"\xff\xff\xff\xf0" + bytes(len(frame) - 4)  # seven bits of each of four blocks
    wiped = bytes(a | b for a, b in zip(frame, mask, strict=True))
    results = list(fec.decode_stream("golay-24-12", [(wiped, mask), frame], interleave=4))
    assert [(result.payload, result.detected) for result in results] == [
        (b"hello world", 4),
        (b"hello world", 0),
    ]
    ratios = 4.0 - 8.0 * brute.unpacked(frame)
    ratios[:20] *= -0.1  # five faint errors in each
    [result] = fec.decode_soft_stream("golay-24-12", [ratios], interleave=4)
    assert (result.payload, result.bits_corrected) == (b"hello world", 20)
    assert fec.decode_soft(
        "golay-24-12", (ratios * np.where(abs(ratios) > 1, np.inf, 1)).tolist(), interleave=4
    ).ok
    for bad, words in [([float("nan")] * 24, "NaN"), ([1.0] * 23, "23 ratios")]:
        with pytest.raises(InvalidInputError, match=words):
            fec.decode_soft("golay-24-12", bad)


def test_health_and_reflection_are_served(channel):
    for service in ("", "fecd.v1.FecService"):
        answer = health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(service=service)
        )
        assert answer.status == answer.SERVING
    database = ProtoReflectionDescriptorDatabase(channel)
    assert "fecd.v1.FecService" in database.get_services()
    assert database.FindFileContainingSymbol("fecd.v1.DecodedFrame").name == "fecd/v1/frames.proto"
