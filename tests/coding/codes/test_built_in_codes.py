"""The contract that every built-in code keeps."""

import numpy as np
import pytest

from fecd.coding import BUILT_IN_NAMES, Codec, parse_code
from fecd.coding.codes.catalogue import STATED_DISTANCES
from tests.support import brute
from tests.support.processes import ROOT

GOLDEN = ROOT / "tests/golden"
BCH_DISTANCES = {
    (15, 7): 5,
    (15, 5): 7,
    (31, 21): 5,
    (31, 16): 7,
    (63, 51): 5,
    (63, 45): 7,
    (127, 113): 5,
    (255, 239): 5,
}

# See test_algebraic.py.
BINARY_NAMES = [name for name in BUILT_IN_NAMES if parse_code(name).d and "-rs-" not in name]

every_code = pytest.mark.parametrize("name", BINARY_NAMES)


STANDARD_DISTANCES = {
    **{
        "rds": 3,
        "modes-crc-112": 6,
        "modes-crc-56": 8,
        "qr-format": 7,
        "qr-version": 8,
        "ccsds": 4,
        "p25-bch": 23,
    },
    **{
        "p25-cyclic": 5,
        "gps": 4,
        "glonass": 4,
        "beidou": 3,
        "mipi": 4,
        "flex-bch-32": 6,
        "flex-bch-31": 5,
        "hdmi": 4,
    },
    **{
        "sarsat-bch-82": 7,
        "sarsat-bch-38": 5,
        "bluetooth-sync": 14,
        "edacs": 5,
        "tetra": 8,
        "lte-reed-muller-32": 10,
    },
    "lte-reed-muller-20": 4,
}


def published_distance(name, n, k):
    if known := [
        distance for start, distance in STANDARD_DISTANCES.items() if name.startswith(start)
    ]:
        return known[0]
    if name.startswith("bch"):
        return BCH_DISTANCES[n, k]
    if "golay" in name:
        return 7 if n == 23 else 8
    if name.startswith(("secded", "opentitan", "teletext", "bluetooth")):
        return 4
    if "hamming" in name:
        return 4 if n & (n - 1) == 0 else 3
    if name.startswith(("reed-muller", "simplex")):
        return (n + 1) // 2
    return n if name.startswith("repetition") else 2 if "parity" in name else 6


def decode_patterns(codec, weight, most):
    """Yields the messages, the damaged words and the result, for the patterns of one weight."""
    code, rng = codec.code, np.random.default_rng(weight)
    patterns = brute.error_patterns(code.n, weight, rng, most)
    messages = rng.integers(0, 2, (min(len(patterns), 4096), code.k), np.uint8)
    clean = brute.encode(code, messages)
    for start in range(0, len(patterns), len(messages)):
        positions = patterns[start : start + len(messages)]
        sent, words = messages[: len(positions)], clean[: len(positions)].copy()
        words[np.arange(len(words))[:, None], positions] ^= 1
        yield sent, words, codec.decode(brute.packed(words), raw=True, bits=sent.size)


@every_code
def test_size_and_distance_are_as_published(name):
    code = parse_code(name.upper())
    assert name.endswith(f"-{code.n}-{code.k}")
    assert code.d == published_distance(name, code.n, code.k)
    assert not (
        brute.matrix(code.generator).astype(int) @ brute.matrix(code.parity_check).T % 2
    ).any()


@every_code
@pytest.mark.sampled(20)
def test_every_pattern_up_to_t_is_corrected(name):
    codec = Codec(name)
    for weight in range(codec.radius + 1):
        for sent, words, result in decode_patterns(codec, weight, 1_000_000):
            assert result.payload == brute.packed(sent)
            hit = len(words) if weight else 0
            assert (result.blocks, result.corrected, result.bits_corrected) == (
                len(words),
                hit,
                weight * hit,
            )


@pytest.mark.parametrize(
    "name", [name for name in BINARY_NAMES if parse_code(name).d == 2 * Codec(name).radius + 2]
)
@pytest.mark.sampled(15)
def test_one_more_error_is_uncorrectable_where_d_is_even(name):
    codec = Codec(name)
    for _, words, result in decode_patterns(codec, codec.code.t + 1, 50_000):
        assert (result.ok, result.uncorrectable, result.corrected, result.bits_corrected) == (
            False,
            len(words),
            0,
            0,
        )


@pytest.mark.parametrize(
    "name", [name for name in BINARY_NAMES if int(name.rpartition("-")[2]) <= 12]
)
def test_any_word_decodes_as_brute_force_says(name):
    codec, rng = Codec(name), np.random.default_rng(3)
    code = codec.code
    words = brute.encode(code, rng.integers(0, 2, (600, code.k))) ^ (
        rng.random((600, code.n)) < rng.random((600, 1)) / 3
    )
    distances = brute.distances(code, words)
    least = distances.min(axis=1)
    for options, radius in [
        ({}, code.t),
        ({"radius": 0}, 0),
        ({"mode": "detect"}, 0),
        ({"mode": "complete"}, code.n),
    ]:
        result = codec.decode(brute.packed(words), raw=True, bits=600 * code.k, **options)
        within = least <= radius
        assert (result.detected, result.uncorrectable) == ((least > 0).sum(), (~within).sum())
        assert result.bits_corrected == least[within].sum()
        chosen = brute.unpacked(result.best_effort, 600 * code.k).reshape(600, -1) @ (
            1 << np.arange(code.k)[::-1]
        )
        assert np.array_equal(distances[np.arange(600), chosen][within], least[within])


def test_no_released_name_changes_its_matrix():
    released = dict(
        line.split()
        for path in GOLDEN.glob("fingerprints*.txt")
        for line in path.read_text().splitlines()
    )
    assert {name: parse_code(name).fingerprint for name in BUILT_IN_NAMES} == released


@pytest.mark.parametrize("name", STATED_DISTANCES)
def test_a_stated_distance_is_that_of_the_lightest_codeword(name):
    code = parse_code(name)
    weights = [weight for weight, count in enumerate(code.weight_distribution) if count]
    assert code.d == weights[1]
