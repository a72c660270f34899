"""Other libraries' layouts through the service, both clients and the command."""

import asyncio
import base64
import random
from dataclasses import replace

import grpc
import pytest
import reedsolo

import fecd.stream
from fecd.client import AsyncClient, InvalidInputError
from fecd.coding import Codec, CodingError
from fecd.server import embedded
from fecd.server.service import frame_messages
from fecd.v1 import frames_pb2 as pb
from fecd.v1.service_pb2_grpc import FecServiceStub
from tests.support.http import call
from tests.support.processes import run_fecd

CODE = "reed_solomon(255, 245)"
SHORT = {"raw": True, "tail": "shorten"}
PAYLOAD = random.Random(1).randbytes(300)
FRAME = bytes(reedsolo.RSCodec(10).encode(PAYLOAD))
ERASED = [3, 17, *range(300, 310)]


def spoilt(frame, places):
    return bytes(byte ^ 0xFF * (place in places) for place, byte in enumerate(frame))


DAMAGED = spoilt(FRAME, ERASED)


def test_every_call_of_a_client_takes_the_options(server, connect):
    fec = connect(server)
    assert fec.encode(CODE, PAYLOAD, **SHORT) == FRAME
    assert fec.encode_many(CODE, [PAYLOAD] * 40, **SHORT) == [FRAME] * 40
    assert list(fec.encode_stream(CODE, [PAYLOAD, b""], **SHORT)) == [FRAME, b""]
    ratios = [1.0 - 2 * int(bit) for byte in FRAME for bit in f"{byte:08b}"]
    results = [
        fec.decode(CODE, DAMAGED, erased=ERASED, **SHORT),
        fec.decode_soft(CODE, ratios, **SHORT),
        *fec.decode_many(CODE, [FRAME] * 40, **SHORT),
        *fec.decode_many(CODE, [FRAME, DAMAGED], erased=[None, ERASED], **SHORT),
        *fec.decode_stream(CODE, [FRAME, (DAMAGED, ERASED)], **SHORT),
    ]
    assert {result.payload for result in results} == {PAYLOAD}
    assert fec.decode(CODE, DAMAGED, **SHORT).outcome == "uncorrectable"

    dealt = fec.encode("fx25-rs-48-32", PAYLOAD[:64], raw=True, interleave=2, deal=True)
    assert dealt[:64] == PAYLOAD[:64]
    with pytest.raises(InvalidInputError, match="for raw frames"):
        fec.encode(CODE, PAYLOAD, deal=True)
    with pytest.raises(InvalidInputError, match="outside the frame"):
        fec.decode(CODE, FRAME, erased=[320], **SHORT)
    with pytest.raises(InvalidInputError, match="not pad or shorten"):
        fec.decode(CODE, FRAME, raw=True, tail="short")


def test_bound_codecs_take_the_options(server, fec):
    async def with_asyncio():
        async with AsyncClient(server) as client:
            codec = client.codec(CODE, **SHORT)
            assert await asyncio.gather(codec.encode(PAYLOAD), codec.encode(b"")) == [FRAME, b""]
            many = await codec.decode_many([DAMAGED], erased=[ERASED])
            return [await codec.decode(DAMAGED, erased=ERASED), *many]

    codec = fec.codec(CODE, **SHORT)
    assert codec.encode(PAYLOAD) == FRAME
    results = [codec.decode(DAMAGED, erased=ERASED), *codec.decode_many([DAMAGED], erased=[ERASED])]
    assert [each.payload for each in results + asyncio.run(with_asyncio())] == [PAYLOAD] * 4


@pytest.mark.parametrize("options", [{"deal": True}, {"tail": "shorten", "bit_order": "lsb"}])
def test_a_server_that_ignores_deal_and_tail_is_found_out(connect, monkeypatch, options):
    read = frame_messages.read_framing
    monkeypatch.setattr(
        frame_messages,
        "read_framing",
        lambda message: replace(read(message), deal=False, tail="pad"),
    )
    with embedded() as address:
        fec = connect(address)
        for attempt in (fec.encode, fec.decode):
            with pytest.raises(InvalidInputError, match="too old for deal and tail"):
                attempt(CODE, FRAME, raw=True, **options)
        for attempt in (fec.encode_many, fec.decode_many, fec.encode_stream, fec.decode_stream):
            with pytest.raises(InvalidInputError, match="too old for deal and tail"):
                list(attempt(CODE, [FRAME], raw=True, **options))


def test_json_takes_a_tail_and_positions():
    request = {
        "code": CODE,
        "framing": {"raw": True, "tail": "TAIL_SHORTEN"},
        "frame": base64.b64encode(DAMAGED).decode(),
        "erased": ERASED,
    }
    with embedded(http="127.0.0.1:0") as server:
        answer = call(server.http, "Decode", request).json
        with_both = call(server.http, "Decode", request | {"erasures": request["frame"]})
    assert base64.b64decode(answer["result"]["payload"]) == PAYLOAD
    assert (answer["rearranged"], answer["erasedApplied"], answer["repacked"]) == (
        True,
        True,
        False,
    )
    assert (with_both.status, "not both" in with_both.json["message"]) == (400, True)


def test_bad_positions_refuse_only_their_own_frame_of_a_stream(server):
    lists = [ERASED, [320], [], range(70000)]
    request = pb.DecodeStreamRequest(
        code=CODE,
        framing=pb.Framing(raw=True, tail=pb.TAIL_SHORTEN),
        frames=[DAMAGED, FRAME, FRAME, FRAME],
        erased=[pb.ErasedBytes(positions=positions) for positions in lists],
    )
    with grpc.insecure_channel(server) as channel:
        responses = list(FecServiceStub(channel).DecodeStream(iter([request])))
    results = [result for response in responses for result in response.results]
    assert all(response.erased_applied and response.rearranged for response in responses)
    assert [result.payload for result in results] == [PAYLOAD, b"", PAYLOAD, b""]
    assert [result.error.reason for result in results] == [
        "",
        "INVALID_INPUT",
        "",
        "LIMIT_EXCEEDED",
    ]


@pytest.mark.parametrize("is_remote", [False, True])
def test_the_command_reads_and_writes_reedsolos_files(server, is_remote):
    flags = ["--raw", "--code", CODE, "--tail", "shorten", *["--server", server] * is_remote]
    data = random.Random(2).randbytes(20_000)
    coded = bytes(reedsolo.RSCodec(10).encode(data))
    assert run_fecd("encode", *flags, stdin=data).stdout == coded
    erased = [3, *range(4070, 4090), *range(len(coded) - 10, len(coded))]
    damaged = spoilt(coded, erased)
    listed = ["--erased", ",".join(map(str, erased[1:])), "--erased", "3"]
    assert run_fecd("decode", *flags, *listed, stdin=damaged).stdout == data
    assert "DAMAGED" in run_fecd("decode", *flags, stdin=damaged, status=1).err


@pytest.mark.parametrize("code", ["ccsds-dual-rs-255-223", "hamming-15-11"])
@pytest.mark.parametrize("file_format", ["packed", "i8"])
def test_a_dealt_file_is_one_long_frame(code, file_format):
    flags = "--raw", "--code", code, "--interleave", 5, "--deal", "--tail", "shorten"
    data = random.Random(3).randbytes(9001)
    coded = run_fecd("encode", *flags, "--output-format", file_format, stdin=data).stdout
    if file_format == "packed":
        assert coded == Codec(code).encode(data, interleave=5, deal=True, **SHORT)
    assert run_fecd("decode", *flags, "--input-format", file_format, stdin=coded).stdout == data


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("encode --deal", "are for --raw"),
        ("decode --tail shorten", "are for --raw"),
        ("decode --erased 3", "is for --raw"),
        ("decode --raw --erased 3;4", "such as 3,17"),
        ("decode --raw --erased 3,3", "twice"),
        ("decode --raw --erased 6", "outside the input, which has 6 bytes"),
        ("decode --raw --erased 3 --input-format i8", "soft input takes no erasures"),
        ("encode --raw --tail shorten --interleave 2", "needs deal"),
    ],
)
def test_the_command_refuses_what_makes_no_sense(arguments, words):
    assert words in run_fecd(*arguments.split(), stdin=bytes(6), status=2).err


def test_a_code_with_no_short_tail_is_refused_before_a_file_is_made(tmp_path):
    with pytest.raises(CodingError, match="start with their message"):
        fecd.stream.open(tmp_path / "out", "wb", code="reed-muller-8-4", **SHORT)
    assert not list(tmp_path.iterdir())
