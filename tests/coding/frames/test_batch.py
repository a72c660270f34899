"""Frames that lie in one buffer are coded as they would be by themselves."""

import array
import random

import pytest

from fecd.coding import Codec, available_kernels, make_decoder, make_encoder, parse_code
from fecd.coding.frames import Batch, Decoding, Framing
from fecd.coding.kernels import select_kernel

CODE = "golay-24-12"


@pytest.mark.parametrize("kernel", available_kernels())
@pytest.mark.parametrize("size", [1, 40, 3000])
@pytest.mark.parametrize("interleave", [1, 5])
def test_a_batch_with_gaps_gives_the_frames_and_results_of_single_calls(kernel, size, interleave):
    options = parse_code(CODE), select_kernel(kernel), Framing(interleave=interleave)
    single = Codec(CODE, kernel="numpy")
    payloads = Batch.cut(random.Random(size).randbytes(9 * size + size // 2), size)
    frames = [single.encode(each, interleave=interleave) for each in payloads.items()]
    joined = bytearray(make_encoder(*options).encode_joined(payloads, b"mark"))
    assert joined == b"".join(b"mark" + frame for frame in frames)

    joined[6] ^= 1
    joined[-8:] = bytes(range(8))
    bounds = [sum(4 + len(frame) for frame in frames[:end]) for end in range(len(frames) + 1)]
    received = Batch.between(memoryview(joined), bounds, skip=4)
    results = make_decoder(*options, Decoding()).decode_columns(received).results()
    assert results == [single.decode(each, interleave=interleave) for each in received.items()]
    assert results[0].outcome == "corrected"


@pytest.mark.parametrize(("starts", "sizes"), [([3], [2]), ([2**32 - 1], [2]), ([0, 1], [1])])
def test_the_c_reads_nothing_outside_a_batch(starts, sizes):
    batch = Batch(b"four", array.array("I", starts), array.array("I", sizes))
    with pytest.raises(ValueError, match="inconsistent"):
        make_encoder(parse_code(CODE), select_kernel("portable"), Framing()).encode_joined(batch)
