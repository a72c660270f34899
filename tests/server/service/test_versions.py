"""A code that is replaced while it is in use. Expected frames come from the library's own `Codec`."""

import asyncio
import itertools
import queue
import time

import grpc
import numpy as np
import pytest

from fecd.client import Client, ConflictError, InvalidInputError
from fecd.coding import Codec, parse_code
from fecd.packets import Receiver, Sender
from fecd.server import embedded
from fecd.server.service.registry import Registry
from fecd.v1 import frames_pb2 as pb
from fecd.v1.service_pb2_grpc import FecServiceStub
from tests.support.processes import scrape

SPECS = ["hamming(3)", "golay()", "bch(31, 21)", "reed_solomon(15, 11)", "hamming(4).extend()"]
PRINTS = [parse_code(spec).fingerprint for spec in SPECS]
FRAMES = [Codec(spec).encode(b"payload") for spec in SPECS]
EARLIER = "fecd_earlier_version_frames_total"
_numbers = itertools.count()


@pytest.fixture
def name(fec):
    """A name whose newest version is the first of SPECS."""
    return fec.register_code(f"code{next(_numbers)}", spec=SPECS[0]).name


def replace(fec, name, *versions):
    for version in versions:
        fec.register_code(name, spec=SPECS[version], replace=True)


def damaged(frame):
    return bytes([frame[0] ^ 0x80]) + frame[1:]


def test_the_newest_encodes_and_the_last_three_still_decode(server, connect, name):
    fec = connect(server)
    with pytest.raises(ConflictError, match="replace"):
        fec.register_code(name, spec=SPECS[1])
    replace(fec, name, 1, 2, 3, 4)
    code = fec.get_code(name)
    assert (code.spec, code.earlier) == (SPECS[4], PRINTS[3:0:-1])
    assert fec.encode(name, b"payload") == FRAMES[4]

    frames = list(map(damaged, FRAMES))
    singly = [fec.decode(name, frame) for frame in frames]
    assert [result.ok for result in singly] == [False, True, True, True, True]
    assert (
        singly[1:]
        == [Codec(spec).decode(frame) for spec, frame in zip(SPECS, frames, strict=True)][1:]
    )
    assert singly[0] == Codec(SPECS[4]).decode(frames[0])
    assert list(fec.decode_many(name, frames * 10)) == singly * 10
    assert list(fec.decode_stream(name, [(each, bytes(len(each))) for each in frames])) == singly
    assert list(fec.decode_stream(name, frames[1:2])) == singly[1:2]

    total = scrape(server.metrics)
    assert total("fecd_frames_decoded_total", code=name) == 5 * 12 + 1
    assert total("fecd_frames_decoded_total", code=name, outcome="corrected") == 4 * 12 + 1
    assert [total(EARLIER, code=name, fingerprint=each) for each in PRINTS] == [0, 13, 12, 12, 0]


def test_ratios_and_options_that_fit_only_some_versions(fec, name):
    replace(fec, name, 1, 2)
    ratios = 1.0 - 2.0 * np.unpackbits(np.frombuffer(FRAMES[0], np.uint8))
    assert fec.decode_soft(name, ratios).payload == b"payload"
    assert fec.decode(name, FRAMES[1], radius=2).payload == b"payload"
    assert fec.decode(name, FRAMES[0], radius=2).ok  # which is more than its t


def test_a_radius_outlives_a_replacement_with_a_smaller_t(fec, name):
    with pytest.raises(InvalidInputError, match="more than this code's t"):
        fec.decode(name, FRAMES[0], radius=2)
    replace(fec, name, 1)
    two_errors, three_errors = (bytes([FRAMES[1][0] ^ flips]) + FRAMES[1][1:] for flips in (3, 7))
    frames = queue.Queue()
    stream = fec.decode_stream(name, iter(frames.get, None), radius=2)
    for version in (1, 4):
        replace(fec, name, version)
        expected = {damaged(FRAMES[version]): True, two_errors: True, three_errors: False}
        for frame, is_good in expected.items():
            frames.put(frame)
            assert next(stream).ok == fec.decode(name, frame, radius=2).ok == is_good
    frames.put(None)
    fec.delete_code(name, fingerprint=PRINTS[1])
    assert fec.decode(name, damaged(FRAMES[4]), radius=2).ok


def test_a_raw_frame_has_only_the_newest(fec, name):
    replace(fec, name, 1)
    word = Codec(SPECS[0]).encode(b"payload", raw=True)
    assert fec.decode(name, word, raw=True) == Codec(SPECS[1]).decode(word, raw=True)


def test_a_fingerprint_means_that_version_while_it_is_kept(server, connect, name):
    fec = connect(server)
    replace(fec, name, 1)
    assert fec.encode(name, b"payload", fingerprint=PRINTS[0]) == FRAMES[0]
    assert fec.get_code(name, fingerprint=PRINTS[0]).n == 7
    for pinned in (0, 1):
        results = fec.decode_many(name, FRAMES[:2], fingerprint=PRINTS[pinned])
        assert results.ok == [pinned == 0, pinned == 1]
    assert scrape(server.metrics)(EARLIER, code=name) == 3

    fec.delete_code(name, fingerprint=PRINTS[0])
    assert not fec.decode(name, FRAMES[0]).ok
    for call in (fec.delete_code, fec.get_code):
        with pytest.raises(ConflictError):
            call(name, fingerprint=PRINTS[0])
    with pytest.raises(InvalidInputError):
        fec.delete_code(name, fingerprint="")
    assert fec.get_code(name).fingerprint == PRINTS[1]


def test_going_back_keeps_each_version_once(fec, name):
    replace(fec, name, 1, 0, 0)
    assert fec.get_code(name).earlier == [PRINTS[1]]


@pytest.mark.parametrize("versions", [[0], [0, 1]])
def test_the_newest_version_cannot_be_deleted_by_its_fingerprint(fec, name, versions):
    replace(fec, name, *versions)
    before = fec.get_code(name)
    with pytest.raises(ConflictError, match="newest version") as caught:
        fec.delete_code(name, fingerprint=before.fingerprint)
    assert (caught.value.reason, fec.get_code(name)) == ("VERSION_IS_NEWEST", before)


def test_the_loser_of_two_replacements_is_told_so(server, fec, name, monkeypatch):
    def overtake():
        monkeypatch.undo()
        with Client(server) as other:
            replace(other, name, 2)

    async def meanwhile(_):
        await asyncio.to_thread(overtake)

    monkeypatch.setattr(Registry, "wait_for_other_workers", meanwhile)
    with pytest.raises(ConflictError, match="another caller") as caught:
        replace(fec, name, 1)
    assert (caught.value.reason, fec.get_code(name).fingerprint) == ("CHANGED_MEANWHILE", PRINTS[2])


def test_a_version_decodes_everywhere_before_it_encodes_anywhere(server, fec, name, monkeypatch):
    seen = []

    def look():
        with Client(server) as other:
            seen.append((other.encode(name, b"payload"), other.decode(name, FRAMES[1]).ok))

    async def meanwhile(registry):
        await registry._pools.algebra.run(look)

    monkeypatch.setattr(Registry, "wait_for_other_workers", meanwhile)
    replace(fec, name, 1)
    assert seen == [(FRAMES[0], True)]


def test_open_streams_follow_the_name_unless_they_are_pinned(fec, name):
    inputs = [queue.Queue() for _ in range(5)]
    sources = [iter(each.get, None) for each in inputs]
    streams = [
        fec.encode_stream(name, sources[0]),
        fec.encode_stream(name, sources[1], fingerprint=PRINTS[0]),
        fec.decode_stream(name, sources[2]),
        fec.protect(sources[3], code=name, data=100),
        fec.recover(sources[4], code=name),
    ]

    def answer(stream, item):
        inputs[stream].put(item)
        return next(streams[stream])

    for version in (0, 1):
        replace(fec, name, version)
        assert (answer(0, b"payload"), answer(1, b"payload")) == (FRAMES[version], FRAMES[0])
        assert answer(2, FRAMES[0]).ok and answer(2, FRAMES[version]).ok
        assert Receiver(code=SPECS[version]).receive(answer(3, b"packet")) == [b"packet"]
        for spec in SPECS[: version + 1]:
            assert answer(4, Sender(code=spec).send(b"packet")[0]) == b"packet"

    fec.delete_code(name, fingerprint=PRINTS[0])
    with pytest.raises(ConflictError):
        answer(1, b"payload")
    for each in inputs:
        each.put(None)


def test_a_stream_that_resumes_follows_the_name_past_every_kept_version(connect):
    with embedded(max_connection_age=0.05) as address:
        fec = connect(address)
        fec.register_code("mine", spec=SPECS[0])
        payloads = queue.Queue()
        stream = fec.encode_stream("mine", iter(payloads.get, None))
        for versions in ([0], [1, 2, 3, 4]):
            replace(fec, "mine", *versions)
            time.sleep(0.1)
            payloads.put(b"payload")
            assert next(stream) == FRAMES[versions[-1]]
        payloads.put(None)


def test_an_earlier_client_resumes_with_what_it_was_sent(server, fec, name):
    with grpc.insecure_channel(server) as channel:
        stub = FecServiceStub(channel)

        def encode(fingerprint):
            request = pb.EncodeStreamRequest(
                code=name, fingerprint=fingerprint, first_id=9, payloads=[b"payload"]
            )
            [response] = stub.EncodeStream(iter([request]))
            return response.fingerprint, response.results[0].frame

        assert encode("") == (PRINTS[0], FRAMES[0])
        replace(fec, name, 1)
        assert encode(PRINTS[0]) == (PRINTS[0], FRAMES[0])
        sent, _ = encode("")
        replace(fec, name, 2)
        assert encode(sent)[1] == FRAMES[2]

        request = pb.DecodeStreamRequest(
            code=name, fingerprint=PRINTS[0], first_id=9, frames=FRAMES[:3]
        )
        [response] = stub.DecodeStream(iter([request]))
        assert [result.ok for result in response.results] == [True] * 3


@pytest.mark.parametrize("spec", ["bch(15, 7)", "golay-24-12", "hamming(3).offset('1000001')"])
def test_the_spec_that_is_kept_gives_the_very_code(fec, spec):
    offset = "1" * parse_code(spec).n
    code = fec.register_code(f"code{next(_numbers)}", spec=spec, offset=offset)
    assert code.spec.startswith(spec)
    assert parse_code(code.spec).fingerprint == code.fingerprint
