import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from fecd.channel import coding_gains
from fecd.client import InvalidInputError
from fecd.coding import Codec


def finished(fec, *arguments, seed=1, **options):
    return [point for point in fec.simulate(*arguments, seed=seed, **options) if point.done]


def tail(n, t, p):
    return sum(math.comb(n, w) * p**w * (1 - p) ** (n - w) for w in range(t + 1, n + 1))


@pytest.mark.parametrize(
    ("code", "n", "t"), [("hamming-7-4", 7, 1), ("golay-23-12", 23, 3), ("golay-24-12", 24, 3)]
)
def test_block_error_rates_agree_with_theory(fec, code, n, t):
    for point in finished(fec, code, "bsc(x)", values=[0.02, 0.08], target_errors=2000):
        blocks, exact = point.block_errors, tail(n, t, point.value)
        assert blocks.theory == pytest.approx(exact)
        assert blocks.rate == pytest.approx(exact, rel=4 / math.sqrt(blocks.errors))
        assert blocks.low < blocks.rate < blocks.high
        if n % 2:  # a perfect code never gives up
            assert (
                point.miscorrected_blocks.errors + point.undetected_blocks.errors == blocks.errors
            )


def test_the_truth_tells_miscorrected_from_undetected(fec):
    two, three = finished(fec, "hamming-7-4", "exact(x, 7)", values=[2, 3])
    assert (two.miscorrected_blocks.rate, two.undetected_blocks.errors) == (1, 0)
    assert three.undetected_blocks.rate == pytest.approx(7 / 35, abs=0.01)


def test_no_errors_gives_a_bound_and_not_a_rate(fec):
    [point] = finished(fec, "golay-24-12", "bsc(0)", max_bits=10**6)
    blocks = point.block_errors
    assert (blocks.rate, blocks.low, blocks.high) == (
        None,
        0,
        pytest.approx(1 - 0.025 ** (1 / blocks.trials)),
    )


def test_intervals_cover_the_truth_when_errors_come_in_bursts(fec):
    """With no correction, the bit error rate is the channel's: 1/2 in the bad state, which holds
    1/51 of the time.
    """
    model = "gilbert_elliott(0.0001, 0.005)"
    points = finished(fec, ["parity-9-8"] * 100, model, max_bits=400_000, target_errors=10**6)
    estimates = [point.bit_errors for point in points]
    assert sum(e.low <= 0.5 / 51 <= e.high for e in estimates) >= 88
    assert sum(abs(e.rate - 0.5 / 51) <= 2 * math.sqrt(e.rate / e.trials) for e in estimates) < 40
    assert all(e.high < 4 * e.rate for e in estimates)


def test_soft_golay_beats_hard_by_more_than_one_and_a_half_decibels(fec):
    [hard] = finished(fec, "golay-24-12", "awgn(ebn0=6.0)", target_errors=1000)
    [soft] = finished(fec, "golay-24-12", "awgn(ebn0=4.5)", decoders=["soft"], target_errors=150)
    assert soft.block_errors.high < hard.block_errors.low
    assert soft.bit_errors.high < hard.bit_errors.low
    assert hard.block_errors.theory == pytest.approx(
        tail(24, 3, math.erfc(math.sqrt(10**0.6 / 2)) / 2)
    )


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("bsc(x)", {"values": [0.1, 2]}, "is 2"),
        ("bsc(x)", {}, "no values"),
        ("bsc(0.1)", {"values": [1, 2]}, "no x"),
        ("bsc(0.1)", {"decoders": ["soft"]}, "ratios"),
        ("loss(0.1)", {}, "whole frames"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_point_runs(fec, model, options, words):
    with pytest.raises(InvalidInputError, match=words):
        next(fec.simulate("golay-24-12", model, **options))


def test_recommendations_are_exact_at_tiny_rates_and_ranked_by_overhead(fec):
    ranking = fec.recommend(1e-6, 100, 1e-15)
    golay = next(entry for entry in ranking if entry.code == "golay-24-12")
    assert golay.frame_loss == pytest.approx(
        float(1 - (1 - tail(24, 3, Fraction(1, 10**6))) ** 72), rel=1e-9, abs=0
    )
    assert (golay.coded_size, golay.overhead) == (216, pytest.approx(1.16))
    assert [entry.overhead for entry in ranking] == sorted(entry.overhead for entry in ranking)
    assert "hamming-7-4" not in [entry.code for entry in ranking]


@pytest.mark.parametrize(
    ("code", "model", "n", "t", "p"),
    [
        ("bch(63, 36)", "bsc(0.05)", 63, 5, 0.05),
        ("p25-rs-24-16", "bsc(0.02)", 24, 4, 1 - 0.98**6),
        ("p25-rs-24-16", "bec(0.05)", 24, 8, 1 - 0.95**6),
    ],
)
def test_long_codes_are_simulated_with_the_radius_that_they_have(fec, code, model, n, t, p):
    [rate] = [point.block_errors for point in fec.simulate(code, model, seed=1) if point.done]
    assert rate.theory == pytest.approx(float(tail(n, t, Fraction(p))))
    assert rate.rate == pytest.approx(rate.theory, abs=4 * math.sqrt(rate.theory / rate.trials))


def test_recommend_fits_a_long_code_to_the_frame_and_lists_equivalent_codes_once(fec):
    best, *others = fec.recommend(1e-3, 1500, 1e-6)
    codec = Codec(best.code)
    assert (best.overhead < 0.05, best.coded_size) == (True, len(codec.encode(bytes(1500))))
    survives = sum(
        math.comb(codec.code.n, w) * 1e-3**w * 0.999 ** (codec.code.n - w)
        for w in range(codec.radius + 1)
    )
    assert best.frame_loss == pytest.approx(1 - survives, rel=1e-4) and best.frame_loss <= 1e-6
    assert any(entry.code.startswith("reed_solomon") for entry in others)
    [golay] = [entry for entry in fec.recommend(1e-6, 100, 1e-9) if "golay-24-12" in entry.code]
    assert "m17-golay-24-12" in golay.equivalents


def test_one_long_burst_does_not_end_a_point(fec):
    [point] = finished(fec, "golay-24-12", "gilbert_elliott(1e-6, 1e-5)", max_bits=20_000_000)
    assert point.frame_errors.errors > 100 > point.events
    assert (point.cut_short, point.block_errors.trials > 830_000) == (True, True)
    [plain] = finished(fec, "golay-24-12", "bsc(0.05)")
    assert (plain.cut_short, plain.events) == (False, plain.frame_errors.errors)


@pytest.mark.parametrize("decoder", ["bounded", "complete", "detect"])
@pytest.mark.parametrize(
    "code", ["hamming-8-4", "bch(15, 7)", "reed_muller(1, 3)", "hamming(3).offset('0000101')"]
)
def test_the_theory_of_bit_errors_equals_a_sum_over_every_pattern(fec, code, decoder):
    codec, p = Codec(code), 0.07
    n, k = codec.code.n, codec.code.k
    patterns = np.array(list(itertools.product([0, 1], repeat=n)), np.uint8)
    message = np.arange(k, dtype=np.uint8) % 2
    wrong = (
        codec.decode_bits(patterns ^ codec.encode_bits(message), mode=decoder).messages != message
    ).sum(axis=1)
    weights = patterns.sum(axis=1, dtype=int)
    [point] = finished(fec, code, f"bsc({p})", decoders=[decoder])
    assert point.bit_errors.theory == pytest.approx(
        (wrong * p**weights * (1 - p) ** (n - weights)).sum() / k
    )
    assert point.bit_errors.rate == pytest.approx(point.bit_errors.theory, rel=0.1)


def test_the_uncoded_line_and_the_gain_are_the_textbooks(fec):
    """Bare BPSK needs 9.59 dB for 1e-5, and the hard-decided Golay code gains about 2.15 dB there."""
    points = finished(
        fec, ["golay-23-12", "hamming-7-4"], "awgn(ebn0=x)", values=[6, 7, 7.5, 8], max_bits=10**4
    )
    assert points[0].bit_errors.uncoded == pytest.approx(2.388e-3, rel=1e-3)
    assert points[0].block_errors.uncoded == pytest.approx(1 - (1 - 2.388e-3) ** 12, rel=1e-3)
    golay, hamming = coding_gains(points, "awgn(ebn0=x)", 1e-5)
    assert (golay.uncoded_ebn0, golay.gain) == (
        pytest.approx(9.588, abs=1e-3),
        pytest.approx(2.15, abs=0.06),
    )
    assert hamming.gain is None


@pytest.mark.parametrize(
    ("model", "depth"), [("loss(x)", 1), ("loss(x, burst=3)", 1), ("loss(x, burst=3)", 4)]
)
def test_groups_under_loss_agree_with_theory(server, connect, model, depth):
    sweep = connect(server).simulate_groups(
        ["10+4"], model, values=[0.1], depth=depth, seed=1, target_errors=2000
    )
    [point] = [point for point in sweep if point.done]
    for estimate in (point.packet_loss, point.group_loss):
        assert estimate.rate == pytest.approx(estimate.theory, rel=0.1)
    assert point.packet_loss.uncoded == 0.1
    if "burst" not in model:
        assert point.group_loss.theory == pytest.approx(tail(14, 4, 0.1))
        assert point.packet_loss.theory == pytest.approx(0.1 * tail(13, 3, 0.1))
