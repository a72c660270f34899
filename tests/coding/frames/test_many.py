"""Many frames in one call give just what single calls do, in the library and through both clients."""

import itertools
import pickle
import random
from functools import partial

import pytest

from fecd.channel import Link
from fecd.coding import Codec, available_kernels
from fecd.server import embedded
from fecd.values import FecError, UncorrectableError
from tests.support.processes import scrape

CODES = [
    "hamming-7-4",
    "golay-24-12",
    "secded-72-64",
    "bch-63-45",
    "repetition-3-1",
    "reed-muller-32-6",
    "teletext-hamming-24-18",  # with an offset, and not message first
    "dvb-rs-204-188",
]


def traffic(codec, seed, count=150, **options):
    """Payloads of many sizes, and their frames after noise. Some are cut short, or far too long to stage."""
    rng = random.Random(seed)
    sizes = rng.choices([0, 1, 5, 8, 24, 63, 64, 64, 64, 64, 200, 3000], [10] * 11 + [2], k=count)
    payloads = [rng.randbytes(size) for size in sizes]
    frames = [codec.encode(payload, **options) for payload in payloads]
    noise = Link(f"bsc({[0, 0.0005, 0.004, 0.03][seed % 4]})", seed=seed)
    received = [arrival.data for arrival in noise.send(frames)]
    for place in rng.sample(range(count), 3):
        received[place] = rng.choice(
            [received[place][:-1], bytes(len(received[place])), b"\xff" * 9]
        )
    return payloads, frames, received


@pytest.mark.parametrize("kernel", [name for name in available_kernels() if name != "numpy"])
@pytest.mark.parametrize("code", CODES)
def test_staged_frames_have_the_bytes_and_counts_of_lone_ones(code, kernel):
    codec = Codec(code, kernel=kernel)
    for seed, raw, mode in itertools.product(
        range(4), [False, True], ["bounded", "detect", "burst"]
    ):
        payloads, frames, received = traffic(codec, seed, raw=raw)
        assert codec.encode_many(payloads, raw=raw) == frames
        expected = [codec.decode(frame, raw=raw, mode=mode) for frame in received]
        assert list(codec.decode_many(received, raw=raw, mode=mode)) == expected


@pytest.mark.parametrize(
    "options", [{}, {"interleave": 4}, {"raw": True, "bit_order": "lsb", "align": True}]
)
@pytest.mark.sampled(2)
def test_the_clients_and_the_numpy_path_agree_with_the_library(options, connect, server):
    codec, fec = Codec("hamming-12-8"), connect(server)
    payloads, frames, received = traffic(codec, 2, 60, **options)
    assert fec.encode_many("hamming-12-8", map(bytearray, payloads), **options) == frames

    masks = [None, *(b"\x80".ljust(len(frame), b"\0")[: len(frame)] for frame in received[1:])]
    for extra in ({}, {"erasures": masks, "details": True}):
        expected = codec.decode_many(received, **options, **extra)
        assert expected == fec.decode_many("hamming-12-8", received, **options, **extra)
        assert expected == Codec("hamming-12-8", kernel="numpy").decode_many(
            received, **options, **extra
        )
    assert expected[5] == codec.decode(received[5], erasures=masks[5], details=True, **options)


def test_damaged_data_is_never_among_the_payloads():
    codec = Codec("golay-24-12")
    good, bad = codec.encode_many([b"good", b"bad"])
    results = codec.decode_many([good, bytes([bad[0] ^ 15]) + bad[1:]])
    assert (results.ok, bool(results.ok), results.uncorrectable) == ([True, False], False, [0, 1])
    with pytest.raises(UncorrectableError, match="the first is frame 1"):
        _ = results.payloads
    assert results[:1].payloads == [b"good"]
    assert pickle.loads(pickle.dumps(results)) == results


def test_a_large_batch_is_split_and_counted_exactly(connect):
    payloads = [number.to_bytes(4) for number in range(9000)] + [bytes(900_000)] * 3
    with embedded(metrics="127.0.0.1:0", max_frames_per_message=2048) as address:
        fec = connect(address, link="bulk")
        frames = [
            bytes([frame[0] ^ 3]) + frame[1:] for frame in fec.encode_many("golay-24-12", payloads)
        ]
        results = fec.decode_many("golay-24-12", frames)
        total = scrape(address.metrics)
    assert (results.payloads, set(results.bits_corrected)) == (payloads, {2})
    assert total("fecd_bits_corrected_total") == total("fecd_link_bits_corrected_total") == 2 * 9003
    assert total("fecd_blocks_decoded_total") == sum(results.blocks)
    assert (
        total("fecd_bytes_decoded_total")
        == total("fecd_bytes_encoded_total")
        == sum(map(len, payloads))
    )


def test_bad_batches_are_refused_whole(connect, server):
    fec, codec = connect(server), Codec("golay-24-12")
    assert (
        fec.encode_many("golay-24-12", [])
        == codec.encode_many([])
        == fec.decode_many("golay-24-12", []).payloads
    )
    for encode_many in (partial(fec.encode_many, "golay-24-12"), codec.encode_many):
        with pytest.raises(Exception, match="one payload in each entry"):
            encode_many(b"one payload")
        with pytest.raises(Exception, match="over the limit"):
            encode_many([b"fits", bytes(9 << 20)])
    with pytest.raises(FecError, match="unknown code"):
        fec.decode_many("nothing", [])
