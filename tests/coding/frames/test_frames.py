import array

import numpy as np
import pytest

from fecd.coding import (
    Codec,
    CodingError,
    LimitError,
    LinearCode,
    UncorrectableError,
    available_kernels,
)
from tests.support import brute

CODES = [
    "hamming-7-4",
    "golay-24-12",
    "golay-23-12",
    "parity(3)",
    "parity(7)",
    "hamming-127-120",
    "odd-parity-9-8",
]


@pytest.fixture(params=available_kernels())
def kernel(request):
    return request.param


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("depth", [1, 2, 5, 64])
@pytest.mark.sampled(40)
def test_checked_frames_follow_the_documented_format(kernel, name, depth):
    codec, rng = Codec(name, kernel=kernel), np.random.default_rng(1)
    for size in [*range(20), 300]:
        payload = rng.bytes(size)
        frame = codec.encode(payload, interleave=depth)
        assert frame == brute.checked_frame(codec.code, payload, depth)
        assert len(frame) == codec.frame_size(size, interleave=depth)
        assert codec.decode(frame, interleave=depth).payload == payload


@pytest.mark.parametrize("name", CODES)
def test_raw_frames_are_bare_codewords(kernel, name):
    codec, rng = Codec(name, kernel=kernel), np.random.default_rng(2)
    for size in range(20):
        payload = rng.bytes(size)
        bits = np.pad(brute.unpacked(payload), (0, -8 * size % codec.code.k))
        frame = codec.encode(payload, raw=True)
        assert frame == brute.packed(brute.encode(codec.code, bits.reshape(-1, codec.code.k)))
        result = codec.decode(frame, raw=True, size=size)
        assert (result.payload, result.blocks) == (payload, len(bits) // codec.code.k)
        assert codec.decode(frame, raw=True).payload.rstrip(b"\0") == payload.rstrip(b"\0")


def test_two_errors_in_any_hamming_block_are_caught_by_the_check(kernel):
    codec = Codec("hamming-7-4", kernel=kernel)
    frame = codec.encode(b"hello")
    for block in range(26):
        result = codec.decode(brute.flipped(frame, 7 * block + 1, 7 * block + 5))
        assert (result.ok, result.outcome, result.uncorrectable) == (False, "miscorrected", 0)
    with pytest.raises(UncorrectableError):
        _ = result.payload


def test_a_miscorrection_in_the_padding_is_caught(kernel):
    codec = Codec("hamming-15-11", kernel=kernel)
    frame = codec.encode(b"")  # 64 bits, so the last two of 66 are padding
    codeword = np.flatnonzero(brute.bits_of(codec.code.generator[-1]))
    assert codec.decode(brute.flipped(frame, *(75 + codeword))).outcome == "miscorrected"


@pytest.mark.parametrize("name", [*CODES, "opentitan-hsiao-inv-72-64"])
def test_a_dead_link_is_never_valid(kernel, name):
    codec = Codec(name, kernel=kernel)
    for size in range(40):
        for byte in (b"\0", b"\xff"):
            assert not codec.decode(byte * size, mode="complete").ok


def test_not_even_an_offset_makes_zeros_valid(kernel):
    plain = Codec("secded-72-64")
    offset = brute.text_of(brute.unpacked(plain.encode(b"")))
    codec = Codec(LinearCode.from_matrices(plain.code.generator, offset=offset), kernel=kernel)
    assert codec.encode(b"") == bytes(9)
    assert not codec.decode(bytes(9)).ok


@pytest.mark.parametrize("name", CODES)
def test_a_cut_or_lengthened_frame_is_not_ok(kernel, name):
    codec = Codec(name, kernel=kernel)
    frame = codec.encode(b"some text\0\0\0\0")
    for other in [
        *(frame[:size] for size in range(len(frame))),
        *(frame + bytes(extra) for extra in range(1, 20)),
    ]:
        assert not codec.decode(other).ok


def test_a_raw_frame_cut_inside_a_codeword_is_not_ok(kernel):
    codec = Codec("golay-24-12", kernel=kernel)
    result = codec.decode(codec.encode(b"abc", raw=True)[:-1], raw=True)
    assert (result.ok, result.blocks, result.detected, result.uncorrectable) == (False, 2, 1, 1)


@pytest.mark.parametrize(
    ("name", "depth"), [("hamming-7-4", 9), ("golay-24-12", 4), ("golay-23-12", 70)]
)
@pytest.mark.parametrize("size", [0, 1, 45])
@pytest.mark.parametrize("raw", [False, True])
def test_interleaving_corrects_a_burst_anywhere(name, depth, size, raw):
    codec, payload = Codec(name), bytes(range(size))
    frame, burst = codec.encode(payload, raw=raw, interleave=depth), depth * codec.code.t
    for start in range(8 * len(frame)):
        damaged = brute.flipped(frame, *range(start, min(start + burst, 8 * len(frame))))
        assert (
            codec.decode(damaged, raw=raw, interleave=depth, size=size if raw else None).payload
            == payload
        )


def test_any_buffer_is_taken_as_its_bytes():
    codec, numbers = Codec("golay-24-12"), array.array("H", [1, 2, 3])
    assert codec.encode(numbers) == codec.encode(numbers.tobytes())
    assert codec.encode(memoryview(b"abcdef")[::2]) == codec.encode(b"ace")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "fast"}, "'fast'"),
        ({"radius": 4}, "radius 4 .* t = 3"),
        ({"radius": -1}, "-1"),
        ({"radius": 1, "mode": "detect"}, "needs mode bounded"),
        ({"interleave": 0}, "interleave .* 0"),
        ({"interleave": 70_000}, "70000.*65535"),
        ({"size": 3}, "raw frames"),
        ({"raw": True, "size": 4}, "3 bytes.*4 bytes"),
        ({"erasures": b"\0"}, "1 bytes.*6"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(CodingError, match=message):
        Codec("golay-24-12").decode(bytes(6), **options)


def test_text_and_oversized_frames_are_refused():
    with pytest.raises(CodingError, match=r"must be bytes.*encode\(\)"):
        Codec("golay-24-12").encode("text")
    with pytest.raises(LimitError, match="16777216"):
        Codec("repetition(1024)").encode(bytes(20_000))


def test_a_code_too_large_to_decode_completely_says_so():
    codec = Codec("reed_muller(2, 7)")
    frame = codec.encode(b"hello")
    assert codec.decode(frame).payload == b"hello"
    assert codec.decode(brute.flipped(frame, 3)).payload == b"hello"
    with pytest.raises(LimitError, match="n - k = 99 and k = 29"):
        codec.decode(frame, mode="complete")
