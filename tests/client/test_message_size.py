"""A server with a low max_message_bytes, and clients that cut their messages to fit it."""

import json
import random
import urllib.error
import urllib.request

import pytest

from fecd.client import LimitError
from fecd.coding import Codec
from fecd.framing import Framer
from fecd.packets import Receiver
from fecd.server import embedded

CODE = "golay-24-12"
LIMIT = 64 << 10
PAYLOADS = [random.Random(seed).randbytes(1000) for seed in range(600)]
FRAMES = Codec(CODE).encode_many(PAYLOADS)
NAMES_THE_SETTING = "max_message_bytes"


@pytest.fixture(scope="module")
def small():
    with embedded(max_message_bytes="64KiB", http="127.0.0.1:0") as address:
        yield address


def test_batches_are_cut_to_fit(small, connect):
    assert connect(small).encode_many(CODE, PAYLOADS) == FRAMES
    masks = [bytes(len(frame)) for frame in FRAMES]
    assert connect(small).decode_many(CODE, FRAMES, erasures=masks).payloads == PAYLOADS


def test_streams_are_cut_to_fit_even_those_that_cannot_resume(small, connect):
    assert list(connect(small).encode_stream(CODE, PAYLOADS)) == FRAMES
    assert [each.data for each in connect(small).transmit("bsc(0)", FRAMES)] == FRAMES
    assert Receiver().receive_many(list(connect(small).protect(PAYLOADS))) == PAYLOADS
    framer = Framer(CODE)
    line = b"".join(framer.send(payload[:200]) for payload in PAYLOADS)
    assert len(line) > 3 * LIMIT
    messages = connect(small).deframe(CODE, [line])
    assert [each.payload for each in messages] == [payload[:200] for payload in PAYLOADS]


@pytest.mark.parametrize("place", [0, 1])
def test_a_frame_that_cannot_fit_is_refused_in_its_turn(small, connect, place):
    frames = FRAMES[:2]
    frames.insert(place, bytes(LIMIT + 1))
    results = list(connect(small).decode_stream(CODE, frames))
    refusal = results.pop(place).error
    assert isinstance(refusal, LimitError) and NAMES_THE_SETTING in str(refusal)
    assert [result.payload for result in results] == PAYLOADS[:2]


@pytest.mark.parametrize(
    "call",
    [
        lambda fec: fec.decode(CODE, bytes(LIMIT)),
        lambda fec: fec.decode_many(CODE, [FRAMES[0], bytes(LIMIT)]),
        lambda fec: list(fec.transmit("bsc(0)", [bytes(LIMIT)])),
        lambda fec: fec.encode(CODE, bytes(LIMIT // 2)),  # whose frame could not be sent back
    ],
)
def test_any_other_call_names_the_setting(small, connect, call):
    fec = connect(small)
    with pytest.raises(LimitError, match=NAMES_THE_SETTING):
        call(fec)
    assert fec.decode(CODE, FRAMES[0]).payload == PAYLOADS[0]


def test_a_client_follows_a_limit_that_was_raised(connect):
    with embedded(max_message_bytes=LIMIT) as address:
        fec = connect(address)
        assert fec.encode_many(CODE, PAYLOADS) == FRAMES
    with embedded(listen=address):
        assert fec.encode_many(CODE, [bytes(LIMIT)]) == [Codec(CODE).encode(bytes(LIMIT))]


def test_the_http_door_has_the_same_limit(small):
    body = json.dumps({"code": CODE, "frame": "A" * 2 * LIMIT}).encode()
    url = f"http://{small.http}/fecd.v1.FecService/Decode"
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    with pytest.raises(urllib.error.HTTPError) as caught:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    assert NAMES_THE_SETTING in caught.value.read().decode()
