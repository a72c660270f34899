import math
from fractions import Fraction

import numpy as np
import pytest

from fecd.coding import parse_code
from fecd.coding.algebra import probability
from fecd.coding.analysis import analyze
from fecd.coding.decoders import pick_decoder
from fecd.coding.kernels import select_kernel
from tests.support import brute


def analysis_of(code, *rates):
    return analyze(code, pick_decoder(code).build(code, select_kernel()), rates)


@pytest.mark.parametrize(("n", "k"), [(5, 2), (8, 4), (8, 6), (12, 3), (12, 9)])
def test_analysis_agrees_with_enumeration(n, k):
    code = brute.random_code(np.random.default_rng(n + k), n, k)
    found = analysis_of(code, 0.1)
    codewords = brute.encode(code, brute.all_words(k))
    weights = codewords.sum(axis=1, dtype=int)
    assert found.weight_distribution == tuple(np.bincount(weights, minlength=n + 1))
    least = brute.distances(code, brute.all_words(n)).min(axis=1)
    assert found.coset_leader_weights == tuple(np.bincount(least) >> k)
    [chances] = found.error_probabilities
    assert chances.undetected == pytest.approx(sum(0.1**w * 0.9 ** (n - w) for w in weights[1:]))
    assert chances.block_error_complete == pytest.approx(
        1 - sum(0.1**w * 0.9 ** (n - w) for w in least) / 2**k
    )
    for syndrome, leader in found.syndrome_table:
        assert syndrome == brute.text_of(
            brute.matrix(code.parity_check) @ brute.bits_of(leader) % 2
        )
        assert leader.count("1") == least[int(leader, 2)]
    if n <= 8:
        assert found.codewords == found.standard_array[0] == tuple(map(brute.text_of, codewords))
        assert len({word for row in found.standard_array for word in row}) == 2**n


def test_the_golay_code_is_perfect_and_its_extension_is_not():
    golay, extended = analysis_of(parse_code("golay-23-12")), analysis_of(parse_code("golay-24-12"))
    assert (golay.perfect, golay.hamming_bound, golay.singleton_bound, extended.perfect) == (
        True,
        3,
        12,
        False,
    )
    assert [count for count in extended.weight_distribution if count] == [1, 759, 2576, 759, 1]
    assert extended.coset_leader_weights == (1, 24, 276, 2024, 1771)


def test_long_codes_have_exact_weights():
    weights = parse_code("hamming-1023-1013").weight_distribution
    assert (sum(weights), weights[3], weights[4]) == (
        2**1013,
        1023 * 1022 // 6,
        1023 * 1022 * 1020 // 24,
    )


def test_what_is_too_costly_is_unknown():
    code = parse_code("reed_muller(3, 8)")
    found = analysis_of(code)
    assert (
        code.d,
        code.t,
        found.weight_distribution,
        found.coset_leader_weights,
        found.perfect,
    ) == (None,) * 5


def test_tiny_probabilities_keep_their_precision():
    p = Fraction(1, 10**7)
    block = sum(math.comb(24, w) * p**w * (1 - p) ** (24 - w) for w in range(4, 25))
    assert probability.more_than(3, 24, 1e-7) == pytest.approx(float(block), rel=1e-12, abs=0)
    assert probability.at_least_one(float(block), 100) == pytest.approx(
        float(1 - (1 - block) ** 100), rel=1e-12, abs=0
    )
    assert (probability.more_than(3, 24, 0), probability.more_than(3, 24, 1)) == (0, 1)
