import asyncio
import itertools
import math

import numpy as np
import pytest

from fecd.channel import DelayLine, Link
from fecd.channel.delay_line import MAX_QUEUED_FRAMES
from fecd.coding import Codec, CodingError
from tests.support import brute

BITS = 4_000_000
BIT_MODELS = [
    "bsc(0.02)",
    "bec(0.1)",
    "gilbert_elliott(0.001, 0.05, error_good=0.001)",
    "burst(20, 0.001, density=0.5)",
    "exact(3, 23)",
    "awgn(ebn0=2, rate=0.5, soft=true)",
    "rayleigh(esn0=5, soft=true)",
    "awgn(esn0=0, soft=true) + bsc(0.01) | bec(0.01)",
    "awgn(esn0=9, modulation=qam64, soft=true)",
    "rayleigh(esn0=5, modulation=fsk, soft=true)",
    "rayleigh(esn0=5, doppler=0.003, soft=true) + bec(0.01)",
    "rician(esn0=9, k=2, doppler=0.2, modulation=psk8, soft=true)",
    "rician(esn0=9, k=2, modulation=qam16)",
]


def q(x):
    return math.erfc(x / math.sqrt(2)) / 2


def errors(model):
    [arrival] = Link(model, seed=1).send([bytes(BITS // 8)])
    bits = brute.unpacked(arrival.data)
    assert arrival.bits_flipped == bits.sum()
    return bits


def run_lengths(flags):
    edges = np.flatnonzero(np.diff(flags, prepend=0, append=0))
    return edges[1::2] - edges[::2]


def fates(model, count=40_000):
    return [arrival.fate for arrival in Link(model, seed=1).send([bytes(125)] * count)]


@pytest.mark.parametrize(
    ("model", "rate"),
    [
        *[(f"bsc({p})", p) for p in (0, 0.001, 0.02, 0.5, 0.9, 1)],
        *[(f"awgn(ebn0={db})", q(math.sqrt(2 * 10 ** (db / 10)))) for db in (0, 4, 7)],
        ("awgn(ebn0=4, rate=0.5)", q(math.sqrt(10**0.4))),
        ("awgn(esn0=4)", q(math.sqrt(2 * 10**0.4))),
        ("rayleigh(ebn0=10)", (1 - math.sqrt(10 / 11)) / 2),
        ("bsc(0.1) + bsc(0.1)", 0.18),
    ],
)
def test_independent_errors_come_at_the_rate_of_the_formula(model, rate):
    bits = errors(model)
    assert bits.mean() == pytest.approx(rate, abs=4 * math.sqrt(rate * (1 - rate) / BITS))
    assert (bits[::2] & bits[1::2]).mean() == pytest.approx(
        rate**2, abs=4 * math.sqrt(2 * rate**2 / BITS)
    )


def test_gilbert_elliott_has_its_mean_burst_length_and_rate():
    bits = errors("gilbert_elliott(0.005, 0.05, error_bad=1)")
    assert run_lengths(bits).mean() == pytest.approx(1 / 0.05, rel=0.03)
    assert bits.mean() == pytest.approx(1 / 11, rel=0.04)
    assert errors("gilbert_elliott(0.005, 0.05, 0.01, 0.3)").mean() == pytest.approx(
        (0.3 + 0.1) / 11, rel=0.04
    )


def test_bursts_have_their_length():
    lengths = run_lengths(errors("burst(17, 0.001)"))[:-1]
    assert not (lengths % 17).any()
    assert lengths.sum() / BITS == pytest.approx(17 / (17 + 999), rel=0.06)


def test_exact_puts_w_errors_anywhere_in_each_n_bits():
    blocks = errors("exact(3, 25)").reshape(-1, 25)
    assert set(blocks.sum(axis=1)) == {3}
    assert blocks.mean(axis=0) == pytest.approx(3 / 25, rel=0.03)


def test_erasures_are_marked_and_flip_nothing():
    [arrival] = Link("bec(0.1)", seed=1).send([b"\xff" * (BITS // 8)])
    assert np.array_equal(brute.unpacked(arrival.data), 1 - brute.unpacked(arrival.erasures))
    assert (arrival.bits_erased / BITS, arrival.bits_flipped) == (pytest.approx(0.1, rel=0.01), 0)


@pytest.mark.parametrize("model", ["awgn(esn0=0, soft=true)", "rayleigh(esn0=3, soft=true)"])
def test_ratios_are_true_log_likelihoods(model):
    [arrival] = Link(model, seed=1).send([bytes(BITS // 8)])
    llrs = np.frombuffer(arrival.llrs, "<f4")
    assert np.array_equal(llrs < 0, brute.unpacked(arrival.data))
    assert (llrs[abs(abs(llrs) - 2) < 0.1] < 0).mean() == pytest.approx(
        1 / (1 + math.exp(2)), rel=0.04
    )


@pytest.mark.parametrize("model", BIT_MODELS)
def test_the_same_seed_gives_the_same_damage_however_the_data_is_cut(model):
    data = np.random.default_rng(1).bytes(150_000)
    cuts = [0, 0, 1, 2, 9, 1000, 70_000, 70_001, len(data)]
    [whole], link = Link(model, seed=7).send([data]), Link(model, seed=7)
    parts = [link.send([data[a:b]])[0] for a, b in itertools.pairwise(cuts)]
    for field in ("data", "erasures", "llrs"):
        assert b"".join(getattr(part, field) for part in parts) == getattr(whole, field)
    assert sum(part.bits_flipped for part in parts) == whole.bits_flipped
    assert Link(model, seed=8).send([data])[0].data != whole.data


def test_frame_faults_come_at_their_rates():
    mixed = fates("loss(0.1) + duplicate(0.2) + reorder(0.3)")
    rates = [
        np.mean([getattr(fate, name) for fate in mixed])
        for name in ("lost", "duplicated", "held_back")
    ]
    assert rates == pytest.approx([0.1, 0.2, 0.3], abs=0.01)
    lost = np.array([fate.lost for fate in fates("loss(0.2, burst=5)")], int)
    assert (lost.mean(), run_lengths(lost).mean()) == pytest.approx((0.2, 5), rel=0.1)


def test_delay_and_rate_limit_set_when_frames_are_due():
    due = np.array([fate.due for fate in fates("delay(20, jitter_ms=5)")])
    assert (due.min(), due.mean(), due.max()) == pytest.approx((0.015, 0.020, 0.025), rel=0.01)
    assert [fate.due for fate in fates("rate_limit(2000)", 3)] == pytest.approx([0.5, 1, 1.5])


def test_the_delay_line_is_bounded():
    async def fill():
        line, link, count = DelayLine(), Link("delay(60000)"), 0
        while not line.full:
            line.put(link.send([b""] * 64))
            count += 64
        return count

    assert asyncio.run(fill()) == MAX_QUEUED_FRAMES


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("bsc(1.5)", "1.5"),
        ("bec(-0.1)", "-0.1"),
        ("bsc(nan)", "nan"),
        ("bsc(q=0.1)", "'q'"),
        ("bcs(0.1)", "did you mean bsc"),
        ("bsc", "missing"),
        ("exact(9, 8)", "w is 9"),
        ("awgn(ebn0=1, esn0=1)", "either"),
        ("delay(1e9)", "ms"),
    ],
)
def test_a_bad_model_is_refused_by_name(model, words):
    with pytest.raises(CodingError, match=words):
        Link(model)


def test_interleaving_rescues_a_burst_that_defeats_the_plain_code():
    golay, payload = Codec("golay-24-12"), bytes(range(256)) * 8
    for depth, survives in [(1, False), (16, True)]:
        [arrival] = Link("burst(48, 0.0001)", seed=2).send(
            [golay.encode(payload, interleave=depth)]
        )
        assert arrival.bits_flipped >= 48
        result = golay.decode(arrival.data, interleave=depth)
        assert (result.ok, result.best_effort == payload) == (survives, survives)
