from functools import partial

import numpy as np
import pytest

from fecd.channel import Link
from fecd.coding import Codec, CodingError
from tests.support import brute

HAMMING = Codec("hamming-8-4")


@pytest.mark.parametrize("kind", [int, float, bool, np.int8, list])
@pytest.mark.parametrize("shape", [(), (0,), (5,), (2, 3, 2)])
def test_any_shape_and_type_of_array_is_encoded_and_decoded(kind, shape):
    messages = np.random.default_rng(1).integers(0, 2, (*shape, 4))
    if kind is list and not messages.size:
        kind = int  # an empty list has no last axis
    words = HAMMING.encode_bits(messages.tolist() if kind is list else messages.astype(kind))
    assert np.array_equal(words, brute.encode(HAMMING.code, messages))
    words[..., 2] ^= 1
    for result in (
        HAMMING.decode_bits(words.tolist() if kind is list else words.astype(kind)),
        HAMMING.decode_bits(1.0 - 2.0 * words, soft=True),
    ):
        assert np.array_equal(result.messages, messages)
        assert np.array_equal(result.ok, np.ones(shape)) and np.array_equal(
            result.bits_corrected, np.ones(shape)
        )


def test_each_word_has_its_own_verdict():
    result = HAMMING.decode_bits(
        [[0] * 8, [1, 1] + [0] * 6, [1, 1] + [0] * 6], erasures=[[0] * 8, [0] * 8, [1] + [0] * 7]
    )
    assert (result.ok.tolist(), result.bits_corrected.tolist()) == ([True, False, True], [0, 0, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: HAMMING.encode_bits([1, 0, 1]), r"shape \(3,\).*4 bits"),
        (lambda: HAMMING.encode_bits([[1, 0, 1, 1], [1, 0, 256, 0]]), r"256 at \(1, 2\)"),
        (lambda: HAMMING.encode_bits([[1, 0, 1, 1], [1]]), "one length"),
        (lambda: HAMMING.encode_bits("1011"), "must be numbers"),
        (lambda: HAMMING.decode_bits([-1.5] * 8), "soft=True"),
        (lambda: HAMMING.decode_bits([np.nan] * 8, soft=True), "NaN"),
        (lambda: HAMMING.encode([1, 0, 1, 1]), "encode_bits"),
    ],
)
def test_bad_arrays_are_named(call, message):
    with pytest.raises(CodingError, match=message):
        call()


@pytest.mark.filterwarnings("error")
def test_encode_warns_of_an_array_that_looks_like_bits(fec):
    for encode in (HAMMING.encode, partial(fec.encode, "hamming-8-4")):
        for kind in (bool, np.int64):
            with pytest.warns(UserWarning, match="encode_bits") as caught:
                encode(np.array([1, 0, 1, 1], kind))
            assert caught[0].filename == __file__
        assert encode(np.array([1, 0], np.uint8)) == encode(b"\1\0") and encode(np.array([2, 0]))


def test_what_a_link_gives_goes_straight_in():
    frame = HAMMING.encode(b"hello")
    [faded], [erased] = (
        Link(model, seed=1).send([frame]) for model in ("awgn(esn0=5, soft=true)", "bec(0.05)")
    )
    assert (
        HAMMING.decode_soft(faded.llrs).payload
        == HAMMING.decode(erased.data, erasures=erased.erasures).payload
        == b"hello"
    )
