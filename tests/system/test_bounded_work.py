"""No request holds a worker's event loop for long.

The server times each step of its loop in processor time, which a busy machine does not stretch.
"""

import base64
import contextlib
import json
import random
import urllib.error
import urllib.request

import grpc
import pytest

from fecd.coding import Codec
from fecd.framing import Framer
from fecd.packets import Sender
from fecd.v1 import channel_pb2, codes_pb2, frames_pb2, messages_pb2, packets_pb2, service_pb2
from tests.support.processes import fecd_after, listening

# Each step should take a few tens of milliseconds at most. This allows for a machine three times as slow.
LONGEST_STEP_SECONDS = 0.2
TIME_EACH_STEP = """import asyncio, time
def timed(handle, run=asyncio.Handle._run):
    began = time.thread_time()
    run(handle)
    seconds = time.thread_time() - began
    if seconds > 0.02:
        print("long step", seconds, flush=True)
asyncio.Handle._run = timed
pass"""
GOLAY = "golay-24-12"
MIB = 1 << 20
NOISE = random.Random(1).randbytes(16 * MIB)
MOST = 65536


def line(code, data, size):
    options = messages_pb2.LineOptions(code=code)
    starts = range(0, len(data), size)
    return [
        messages_pb2.DeframeRequest(options=options, chunks=[data[at : at + size]]) for at in starts
    ]


def start_of(code):
    return Framer(code).send(bytes(255))[:7]


def one_rebuild(sender, count, lost):
    """Each datagram in a message, with the last rebuilding many."""
    datagrams = sender.send_many([NOISE[:60_000]] * count) + sender.flush()
    return [packets_pb2.RecoverRequest(datagrams=[each], ordered=True) for each in datagrams[lost:]]


def repeated(message, times):
    return message.SerializeToString() * times


def framed(code, sizes):
    messages = [messages_pb2.Message(payload=bytes(size)) for size in sizes]
    return messages_pb2.FrameRequest(options={"code": code}, messages=messages)


CASES = {
    "Encode large": lambda: frames_pb2.EncodeRequest(code=GOLAY, payload=NOISE[: 7 * MIB]),
    "Encode deep": lambda: frames_pb2.EncodeRequest(
        code="bch(1023, 513)", framing={"interleave": 65535}
    ),
    "Encode long name": lambda: frames_pb2.EncodeRequest(code="a" * 16 * MIB),
    "Encode long spec": lambda: frames_pb2.EncodeRequest(code="a(" * 8 * MIB),
    "Decode large": lambda: frames_pb2.DecodeRequest(code=GOLAY, frame=NOISE),
    "Decode details": lambda: frames_pb2.DecodeRequest(
        code=GOLAY, frame=NOISE[: 3 * MOST], decoding={"details": True}
    ),
    "Decode soft": lambda: frames_pb2.DecodeRequest(code="bch(255, 131)", llrs=bytes(4 * 2040)),
    "Decode soft ties": lambda: frames_pb2.DecodeRequest(code=GOLAY, int8_llrs=bytes(24 * 880)),
    "Decode long trellis": lambda: frames_pb2.DecodeRequest(
        code="convolutional(32000, [0o561, 0o753])", frame=NOISE[:20_000]
    ),
    "Decode biting tail": lambda: frames_pb2.DecodeRequest(
        code="convolutional(1024, [0o561, 0o753], tail=biting)", frame=NOISE[:2560]
    ),
    "DecodeStream soft": lambda: frames_pb2.DecodeStreamRequest(
        code=GOLAY, int8_llrs=[bytes(24)] * MOST, framing={"raw": True}
    ),
    "Decode burst": lambda: frames_pb2.DecodeRequest(
        code="bch(1023, 993)", frame=NOISE[:1023], decoding={"mode": frames_pb2.MODE_BURST}
    ),
    "Decode complete": lambda: frames_pb2.DecodeRequest(
        code="bch(255, 13)", frame=NOISE[:255], decoding={"mode": frames_pb2.MODE_COMPLETE}
    ),
    "EncodeStream empty": lambda: repeated(frames_pb2.EncodeStreamRequest(payloads=[b""]), 8 * MIB),
    "EncodeStream sizes": lambda: frames_pb2.EncodeStreamRequest(
        code=GOLAY, payloads=[*map(bytes, range(5700)), *[b""] * 59000]
    ),
    "DecodeStream sizes": lambda: frames_pb2.DecodeStreamRequest(
        code=GOLAY, frames=[*map(bytes, range(5700)), *[b""] * 59000]
    ),
    "DecodeStream masks": lambda: frames_pb2.DecodeStreamRequest(
        code=GOLAY, frames=[NOISE[:3]] * MOST, erasures=[b"\1\0\0"] * MOST, framing={"raw": True}
    ),
    "Frame empty": lambda: repeated(messages_pb2.FrameRequest(messages=[{}]), 8 * MIB),
    "Frame empty small": lambda: repeated(messages_pb2.FrameRequest(messages=[{}]), MIB // 2),
    "Frame many": lambda: framed(GOLAY, [0] * MOST),
    "Frame sizes": lambda: framed("reed_solomon(255, 15)", range(256)),
    "Deframe slow": lambda: line(
        "reed_solomon(255, 15)", start_of("reed_solomon(255, 15)") + NOISE[:5000], 64
    ),
    "Deframe starts": lambda: line(GOLAY, start_of(GOLAY) * 1000, 600),
    "Deframe large": lambda: line(GOLAY, NOISE, 16 * MIB),
    "Deframe markers": lambda: line(
        "ccsds(1784, interleave=8)", bytes.fromhex("1acffc1d") * 20_000, MIB
    ),
    "Deframe downlink": lambda: line("ccsds(223, convolutional=ccsds)", NOISE[: 4 * MIB], 4 * MIB),
    "Protect many": lambda: packets_pb2.ProtectRequest(packets=[b""] * MOST, overhead=4),
    "Protect wide": lambda: packets_pb2.ProtectRequest(
        packets=[NOISE[:60_000]] * 128, data=128, parity=127, envelope={"code": GOLAY}
    ),
    "Recover group": lambda: one_rebuild(Sender(128, 127), 128, 127),
    "Recover window": lambda: one_rebuild(Sender(overhead=1, window=128), 128, 100),
    "Transmit many": lambda: channel_pb2.TransmitRequest(
        model="delay(100) + duplicate(1)", frames=[b"x"] * MOST
    ),
    "Transmit long model": lambda: channel_pb2.TransmitRequest(model="bsc(0) + " * MIB),
    "Transmit soft": lambda: channel_pb2.TransmitRequest(
        model="awgn(esn0=3, soft=true)", frames=[NOISE[: MIB // 4]]
    ),
    "Transmit fading": lambda: channel_pb2.TransmitRequest(
        model="rician(esn0=3, k=2, doppler=0.5, modulation=fsk, soft=true)", frames=[b"x"] * 500
    ),
    "Transmit truth": lambda: channel_pb2.TransmitRequest(
        model="awgn(esn0=3, modulation=qam64)",
        truth=True,
        frames=[NOISE[: MIB // 4], *[b"x"] * 5000],
    ),
    "Transmit slips": lambda: channel_pb2.TransmitRequest(
        model="slip(1) + chatter(1, 256)", truth=True, frames=[NOISE[:39_000], *[b"x"] * 500]
    ),
    "Transmit long schedule": lambda: channel_pb2.TransmitRequest(schedule="1s bsc(0)\n" * MIB),
    "Transmit many steps": lambda: channel_pb2.TransmitRequest(
        schedule="1s bsc(0..1)\n" * 5000, frames=[b"x"]
    ),
    "Transmit dear steps": lambda: channel_pb2.TransmitRequest(
        schedule="1 frame exact(9, 1000000)", loop=True, frames=[b"x"] * 40
    ),
    "Transmit new models": lambda: [
        channel_pb2.TransmitRequest(model=f"rayleigh(esn0={i}, doppler=0.1)", frames=[b"x"])
        for i in range(100)
    ],
    "AnalyzeCode rates": lambda: codes_pb2.AnalyzeCodeRequest(
        code=GOLAY, bit_error_rates=[0.1] * 2 * MIB
    ),
    "AnalyzeCode long": lambda: codes_pb2.AnalyzeCodeRequest(code="hamming(10)"),
    "GetCode long": lambda: codes_pb2.GetCodeRequest(code="repetition(1024)"),
    "ListCodes all": codes_pb2.ListCodesRequest,
    "RegisterCode wide": lambda: codes_pb2.RegisterCodeRequest(
        name="a", generator=["1" * 16 * MIB]
    ),
    "DeleteCode long": lambda: codes_pb2.DeleteCodeRequest(name="a" * 16 * MIB),
    "DeleteCodeVersion long": lambda: codes_pb2.DeleteCodeVersionRequest(
        name="a", fingerprint="a" * 16 * MIB
    ),
    "SetCodeOwner long": lambda: codes_pb2.SetCodeOwnerRequest(name="a", owner="a" * 16 * MIB),
    "BackupCodes all": codes_pb2.BackupCodesRequest,
    "RestoreCodes lines": lambda: codes_pb2.RestoreCodesRequest(backup="0\n" * MIB),
    "IdentifyCode many": lambda: codes_pb2.IdentifyCodeRequest(
        binary_words=[NOISE[:250]] * MOST, messages=["0"] * MOST
    ),
    "ExportCode long": lambda: codes_pb2.ExportCodeRequest(code="bch(255, 131)"),
    "Simulate values": lambda: channel_pb2.SimulateRequest(
        codes=[GOLAY], model="bsc(x)", values=[0.1] * 2 * MIB
    ),
    "Simulate points": lambda: channel_pb2.SimulateRequest(
        codes=[GOLAY], model="bsc(x)", values_text="0:0.0999:0.0001", max_bits=2000
    ),
    "SimulateGroups trace": lambda: channel_pb2.SimulateGroupsRequest(
        groups=["10+4"], trace=bytes(16 * MIB), max_datagrams=1000
    ),
    "Recommend burst": lambda: channel_pb2.RecommendRequest(
        bit_error_rate=0.001, frame_size=1000, target=0.01, burst=4
    ),
    "Recommend model": lambda: channel_pb2.RecommendRequest(
        model="burst(30, 0.00002)", frame_size=1000, target=0.01
    ),
    "RecommendGroups wide": lambda: packets_pb2.RecommendGroupsRequest(
        loss=0.1, target=1e-6, max_group=64
    ),
    "RecommendWindows wide": lambda: packets_pb2.RecommendWindowsRequest(loss=0.1, target=1e-2),
}
JSON_CASES = {
    "Decode large": lambda: {"code": GOLAY, "frame": base64.b64encode(NOISE).decode()},
    "Decode details": lambda: {
        "code": GOLAY,
        "frame": base64.b64encode(Codec(GOLAY).encode(NOISE[:90_000])).decode(),
        "decoding": {"details": True},
    },
    "IdentifyCode many": lambda: {"words": ["x"] * 49_000},
}


@pytest.fixture(scope="module")
def timed_server():
    flags = "--listen", "127.0.0.1:0", "--metrics", "off", "--http", "127.0.0.1:0"
    with listening(
        "serve", *flags, "--store", ":memory:", program=fecd_after(TIME_EACH_STEP)
    ) as server:
        yield server


@contextlib.contextmanager
def with_no_long_step(server):
    before = len(server.log())
    yield
    log = server.log()[before:]
    steps = [float(each.split()[-1]) for each in log.splitlines() if each.startswith("long step")]
    print(f"longest step: {max(steps, default=0):.3f} s")
    assert max(steps, default=0) < LONGEST_STEP_SECONDS
    assert "traceback" not in log


def test_every_call_has_a_case():
    methods = service_pb2.DESCRIPTOR.services_by_name["FecService"].methods_by_name
    assert {case.split()[0] for case in CASES} == set(methods)


@pytest.mark.parametrize("case", CASES)
def test_over_grpc(timed_server, case):
    made = CASES[case]()
    requests = made if isinstance(made, list) else [made]
    messages = [each if isinstance(each, bytes) else each.SerializeToString() for each in requests]
    options = [("grpc.max_receive_message_length", -1)]
    with (
        with_no_long_step(timed_server),
        grpc.insecure_channel(timed_server.address, options) as channel,
    ):
        call = channel.stream_stream(f"/fecd.v1.FecService/{case.split()[0]}")(iter(messages))
        with contextlib.suppress(grpc.RpcError):
            list(call)
        print(call.code().name, (call.details() or "")[:80])
        assert call.code().name in ("OK", "INVALID_ARGUMENT", "RESOURCE_EXHAUSTED", "NOT_FOUND")


@pytest.mark.parametrize("case", JSON_CASES)
def test_as_json(timed_server, case):
    url = f"http://{timed_server.facts['http']}/fecd.v1.FecService/{case.split()[0]}"
    body = json.dumps(JSON_CASES[case]()).encode()
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    with with_no_long_step(timed_server):
        try:
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).read()
        except urllib.error.HTTPError as refusal:
            assert refusal.code == 400
