import numpy as np
import pytest

from fecd.coding import Codec, CodingError
from fecd.coding.decoders.soft import soft_method
from tests.support import brute


def messages_of(result, blocks, k):
    return brute.unpacked(result.best_effort, blocks * k).reshape(blocks, k)


@pytest.mark.parametrize(
    "name",
    [
        "hamming-7-4",
        "golay-24-12",
        "bch-31-16",
        "teletext-hamming-8-4",
        "reed-muller-32-6",
        "parity-9-8",
    ],
)
def test_every_mix_of_erasures_and_errors_within_d_decodes(name):
    codec, rng, blocks = Codec(name), np.random.default_rng(1), 400
    code = codec.code
    for erasures in range(code.d + 1):
        for errors in range((code.d - erasures + 1) // 2 or 1):
            messages = rng.integers(0, 2, (blocks, code.k), np.uint8)
            order = rng.random((blocks, code.n)).argsort(axis=1)
            erased, wrong = order < erasures, (order >= erasures) & (order < erasures + errors)
            words = (
                brute.encode(code, messages) ^ wrong ^ (erased & (rng.random(erased.shape) < 0.5))
            )
            result = codec.decode(brute.packed(words), raw=True, erasures=brute.packed(erased))
            if erasures == code.d:
                assert result.uncorrectable == blocks
                continue
            assert result.payload == brute.packed(messages)
            assert (result.corrected, result.bits_corrected) == (
                blocks * (erasures + errors > 0),
                blocks * errors,
            )


def test_beyond_the_guarantee_bounded_gives_up_and_complete_finds_a_nearest_codeword():
    codec, rng, blocks = Codec("bch-15-5"), np.random.default_rng(2), 800
    words = rng.integers(0, 2, (blocks, 15), np.uint8)
    erased = rng.random((blocks, 15)).argsort(axis=1) < rng.integers(0, 9, (blocks, 1))
    distances = brute.distances(codec.code, words, erased)
    options = {"raw": True, "erasures": brute.packed(erased)}
    bounded = codec.decode(brute.packed(words), **options)
    assert bounded.uncorrectable == (2 * distances.min(axis=1) + erased.sum(axis=1) >= 7).sum()
    complete = codec.decode(brute.packed(words), mode="complete", **options)
    chosen = messages_of(complete, blocks, 5) @ (1 << np.arange(5)[::-1])
    assert np.array_equal(distances[np.arange(blocks), chosen], distances.min(axis=1))


def test_detect_mode_corrects_no_erasure():
    codec = Codec("golay-24-12")
    result = codec.decode(bytes(6), raw=True, mode="detect", erasures=brute.flipped(bytes(6), 30))
    assert (result.detected, result.uncorrectable) == (1, 1)


def soft_channel(code, blocks, sigma, seed):
    rng = np.random.default_rng(seed)
    messages = rng.integers(0, 2, (blocks, code.k), np.uint8)
    return messages, (
        1 - 2.0 * brute.encode(code, messages) + rng.normal(0, sigma, (blocks, code.n))
    ).astype("f4")


@pytest.mark.parametrize(
    ("name", "method", "sigma"),
    [
        ("golay-24-12", "exhaustive", 0.9),
        ("hamming-7-4", "exhaustive", 1),
        ("teletext-hamming-8-4", "exhaustive", 1),
        ("bch(63, 16).shorten(3)", "exhaustive", 1.3),
        ("reed-muller-32-6", "hadamard", 1.5),
        ("golay-23-12", "exhaustive", 3),
        ("reed_muller(1, 8)", "hadamard", 4),
    ],
)
def test_soft_decoding_is_maximum_likelihood(name, method, sigma):
    codec = Codec(name)
    code = codec.code
    assert soft_method(code) == method
    _, llrs = soft_channel(code, 800, sigma, 3)
    codewords = brute.encode(code, brute.all_words(code.k))
    best = (llrs.astype(float) @ (1 - 2.0 * codewords).T).argmax(axis=1)
    result = codec.decode_soft(llrs.ravel(), raw=True)
    assert result.payload == brute.packed(brute.all_words(code.k)[best])
    flips = codewords[best] != (llrs < 0)
    assert (result.detected, result.bits_corrected) == (flips.any(axis=1).sum(), flips.sum())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "scale", [1e-38, 5e37, [1e8] + [1] * 23], ids=["tiny", "huge", "one dwarfs the rest"]
)
def test_soft_decoding_stays_maximum_likelihood_at_the_edges_of_single_precision(scale):
    codec = Codec("golay-24-12")
    llrs = (soft_channel(codec.code, 800, 0.9, 5)[1] * np.array(scale)).astype("f4")
    best = (
        llrs.astype(float) @ (1 - 2.0 * brute.encode(codec.code, brute.all_words(12))).T
    ).argmax(axis=1)
    assert codec.decode_soft(llrs.ravel(), raw=True).payload == brute.packed(
        brute.all_words(12)[best]
    )


def test_chase_decoding_beats_hard_decoding():
    codec = Codec("bch-63-45")
    assert soft_method(codec.code) == "chase"
    messages, llrs = soft_channel(codec.code, 800, 0.55, 4)
    soft = messages_of(codec.decode_soft(llrs.ravel(), raw=True), 800, 45)
    hard = messages_of(codec.decode(brute.packed(llrs < 0), raw=True), 800, 45)
    assert 5 * (soft != messages).any(axis=1).sum() < (hard != messages).any(axis=1).sum()


def test_infinity_is_certainty():
    codec = Codec("repetition-3-1")
    assert codec.decode_soft([-np.inf, 1e30, 1e30], raw=True, bits=1).payload == b"\x80"
    assert not codec.decode_soft([-np.inf, np.inf, 1], raw=True, bits=1).ok


def test_ratios_that_say_nothing_are_not_good_data():
    result = Codec("golay-24-12").decode_soft([0.0] * 48, raw=True)
    assert (result.ok, result.uncorrectable) == (False, 2)


@pytest.mark.parametrize("name", ["hamming-7-4", "golay-23-12", "parity(3)", "bch-31-21"])
@pytest.mark.parametrize("depth", [1, 5])
def test_both_work_on_checked_interleaved_frames(name, depth):
    codec = Codec(name)
    for size in range(12):
        frame = codec.encode(bytes(range(size)), interleave=depth)
        mask = brute.flipped(bytes(len(frame)), 9)
        assert codec.decode(
            brute.flipped(frame, 9), interleave=depth, erasures=mask
        ).payload == bytes(range(size))
        llrs = 4.0 - 8 * brute.unpacked(frame)
        llrs[9] *= -0.1
        padded = codec.decode_soft(llrs, interleave=depth)
        assert (padded.payload, padded.bits_corrected) == (bytes(range(size)), 1)
        assert codec.decode_soft(llrs[: padded.blocks * codec.code.n], interleave=depth) == padded


@pytest.mark.parametrize(
    ("llrs", "message"),
    [
        ([1.0] * 23 + [np.nan], "23 is NaN"),
        ([1.0] * 25, "25 ratios"),
        ([1.0] * 32, "32"),
        ("x", "str"),
    ],
)
def test_bad_ratios_are_refused(llrs, message):
    with pytest.raises(CodingError, match=message):
        Codec("golay-24-12").decode_soft(llrs, raw=True)
