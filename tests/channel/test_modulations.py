"""Each modulation against its textbook formula, and its ratios against their meaning."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from fecd.channel import Link, parse_channel
from fecd.coding import CodingError
from tests.support import brute

BITS = {"bpsk": 1, "qpsk": 2, "psk8": 3, "qam16": 4, "qam64": 6, "fsk": 1}
SIZE = 150_000
q = stats.norm.sf


def psk8(snr):
    """From the density of the received phase, with Gray's count of wrong bits in each sector."""

    def density(phase):
        along = math.sqrt(2 * snr) * math.cos(phase)
        peak = along * math.exp(-snr * math.sin(phase) ** 2) * q(-along) / math.sqrt(2 * math.pi)
        return math.exp(-snr) / (2 * math.pi) + peak

    sector = math.pi / 4
    return sum(
        wrong / 3 * integrate.quad(density, (i - 0.5) * sector, (i + 0.5) * sector)[0]
        for i, wrong in enumerate([0, 1, 2, 2, 2, 2, 2, 1])
    )


def qam(weights, whole, energy):
    """Cho and Yoon's sums."""
    return lambda snr: (
        sum(w * q((2 * i + 1) * math.sqrt(snr / energy)) for i, w in enumerate(weights)) / whole
    )


FORMULAS = {
    "bpsk": lambda snr: q(math.sqrt(2 * snr)),
    "qpsk": lambda snr: q(math.sqrt(snr)),
    "psk8": psk8,
    "qam16": qam([3, 2, -1], 4, 5),
    "qam64": qam([7, 6, -1, 0, 1, 0, -1], 12, 21),
    "fsk": lambda snr: math.exp(-snr / 2) / 2,
}


def check_rate(model, rate):
    [arrival] = Link(model, seed=1).send([bytes(SIZE)])
    # A symbol's bits may be wrong together, which widens the spread.
    assert arrival.bits_flipped == pytest.approx(
        8 * SIZE * rate, abs=6 * math.sqrt(8 * SIZE * rate)
    )
    assert parse_channel(model).bit_models[0].bit_error_rate == pytest.approx(rate, rel=1e-5)


@pytest.mark.parametrize("modulation", BITS)
@pytest.mark.parametrize("ebn0", [-4, 2, 7])
def test_the_error_rate_is_that_of_the_formula(modulation, ebn0):
    snr = BITS[modulation] * 0.75 * 10 ** (ebn0 / 10)
    check_rate(f"awgn(ebn0={ebn0}, rate=0.75, modulation={modulation})", FORMULAS[modulation](snr))


@pytest.mark.parametrize("modulation", BITS)
@pytest.mark.parametrize("k", [0, 6])
def test_under_fading_it_is_the_mean_over_rices_distribution(modulation, k):
    amplitude = stats.rice(math.sqrt(2 * k), scale=math.sqrt(0.5 / (k + 1)))
    places, weights = np.polynomial.legendre.leggauss(48)
    places = 2 * (places + 1)
    rates = [FORMULAS[modulation](10 * place**2) for place in places]
    rate = 2 * (weights * amplitude.pdf(places)) @ rates
    name = f"rician(k={k}," if k else "rayleigh("
    check_rate(f"{name} esn0=10, modulation={modulation})", rate)


def test_fading_has_its_closed_forms():
    check_rate("rayleigh(esn0=10, modulation=fsk)", 1 / 12)
    check_rate("rician(esn0=10, k=3, modulation=fsk)", 4 / 18 * math.exp(-30 / 18))
    check_rate("rayleigh(esn0=10, modulation=qpsk)", (1 - math.sqrt(5 / 6)) / 2)


@pytest.mark.parametrize("modulation", BITS)
@pytest.mark.parametrize("model", ["awgn(esn0=2", "rician(esn0=6, k=1, doppler=0.01"])
def test_of_the_bits_with_ratio_l_one_in_one_plus_e_to_the_l_is_wrong(modulation, model):
    sent = np.random.default_rng(2).bytes(SIZE)
    [arrival] = Link(f"{model}, modulation={modulation}, soft=true)", seed=1).send([sent])
    ratios = np.array(arrival.ratios, float)
    received = brute.unpacked(arrival.data)
    assert np.array_equal(np.signbit(ratios), received)
    wrong = received != brute.unpacked(sent)
    for low in (0, 0.5, 1, 2, 3, 4):
        chosen = (abs(ratios) >= low) & (abs(ratios) < low + 1)
        expected = (1 / (1 + np.exp(abs(ratios[chosen])))).sum()
        assert expected > 100
        assert wrong[chosen].sum() == pytest.approx(expected, abs=4.5 * math.sqrt(expected))


@pytest.mark.parametrize("modulation", BITS)
def test_the_ends_of_the_range_give_a_coin_and_a_clean_link(modulation):
    def through(esn0):
        model = f"rician(esn0={esn0}, k=9, doppler=0.1, modulation={modulation}, soft=true)"
        [arrival] = Link(model, seed=1).send([bytes(10_000)])
        assert np.isfinite(arrival.ratios).all()
        return arrival.bits_flipped / 80_000

    assert (through(-100), through(100)) == (pytest.approx(0.5, abs=0.01), 0)


@pytest.mark.parametrize("modulation", BITS)
def test_the_errors_do_not_depend_on_the_data(modulation):
    model = f"rayleigh(esn0=8, doppler=0.01, modulation={modulation})"
    errors = [
        Link(model, seed=3, truth=True).send([data])[0].truth.flipped
        for data in (bytes(999), np.random.default_rng(1).bytes(999))
    ]
    assert errors[0] == errors[1] != bytes(999)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("awgn(esn0=3, modulation=qam32)", "not one of bpsk, qpsk"),
        ("awgn(esn0=3, doppler=0.1)", "no parameter 'doppler'"),
        ("rayleigh(esn0=3, doppler=80)", "over the symbol rate"),
        ("rayleigh(esn0=3, k=2)", "no parameter 'k'"),
        ("rician(esn0=3)", "'k'"),
        ("rician(esn0=3, k=-3)", "not in dB"),
    ],
)
def test_a_bad_radio_is_refused_by_name(model, words):
    with pytest.raises(CodingError, match=words):
        Link(model)
