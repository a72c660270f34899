import numpy as np
import pytest

from fecd.coding import Codec, CodingError, available_kernels
from tests.support.soft import noisy_int8

SIZES = [40, 3, 40, 0, 40, 41, 3, 40] * 3


@pytest.mark.parametrize("kernel", available_kernels())
@pytest.mark.parametrize("code", ["golay-23-12", "hamming-7-4", "bch-63-45", "reed_solomon(12, 8)"])
@pytest.mark.parametrize("options", [{}, {"interleave": 3}, {"raw": True, "bit_order": "lsb"}])
def test_a_batch_of_int8_gives_what_numpy_makes_of_each_frames_floats(kernel, code, options):
    frames = noisy_int8(code, SIZES, **options)
    reference = Codec(code, kernel="numpy")
    expected = [reference.decode_soft(each.astype(float), **options) for each in frames]
    assert len({each.outcome for each in expected}) > 1
    mixed = [
        each.astype(np.float32) if place % 5 == 0 else each for place, each in enumerate(frames)
    ]
    assert list(Codec(code, kernel=kernel).decode_soft_many(mixed, **options)) == expected


def test_convolutional_frames_that_share_the_lanes_keep_their_own_counts():
    codec = Codec("convolutional(100, [0o171, 0o133])")
    frames = noisy_int8(codec.code, SIZES)
    assert list(codec.decode_soft_many(frames)) == list(map(codec.decode_soft, frames))


def test_an_array_that_is_filled_again_is_read_each_time():
    codec = Codec("golay-24-12")
    frames = noisy_int8(codec.code, [10] * 4)

    def refilled():
        array = np.empty_like(frames[0])
        for each in frames:
            array[:] = each
            yield array

    assert codec.decode_soft_many(refilled()) == codec.decode_soft_many(frames)


def test_a_frame_that_does_not_fit_is_refused():
    with pytest.raises(CodingError, match="25 ratios do not fit"):
        Codec("golay-24-12").decode_soft_many([np.ones(24), np.ones(25)], raw=True)
