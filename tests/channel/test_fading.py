"""Fading against Clarke's and Rice's formulas, as the truth reports it."""

import functools
import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

from fecd.channel import Link
from fecd.channel.models.clarke import ClarkeProcess

DOPPLER = 0.005
SYMBOLS = 4_000_000


def powers_of(arrivals, esn0=0):
    return 10 ** ((np.concatenate([each.truth.snr_db for each in arrivals]) - esn0) / 10)


@functools.cache
def envelope(k):
    link = Link(f"rician(esn0=0, k={k}, doppler={DOPPLER})", seed=1, truth=True)
    return np.sqrt(powers_of(link.send([bytes(SYMBOLS // 8)])))


def rice(k):
    return stats.rice(math.sqrt(2 * k), scale=math.sqrt(0.5 / (k + 1)))


@pytest.mark.parametrize("k", [0, 1, 6])
def test_the_envelope_has_rices_distribution(k):
    assert stats.kstest(envelope(k)[::40], rice(k).cdf).statistic < 0.01
    assert (envelope(k).astype(float) ** 2).mean() == pytest.approx(1, abs=0.025)


@pytest.mark.parametrize("doppler", [0.004, 0.05, 0.5])
def test_the_gains_autocorrelation_is_bessels(doppler):
    process = ClarkeProcess(np.random.default_rng(1))
    gains = np.concatenate([process.take(10_000, doppler) for _ in range(round(3 / doppler))])
    for cycles in (0, 0.1, 0.25, 0.383, 0.5, 0.61, 1, 2.5, 5):
        lag = round(cycles / doppler)
        measured = np.mean(gains[lag:] * gains[: len(gains) - lag].conj(), dtype=complex)
        assert measured == pytest.approx(special.j0(2 * math.pi * doppler * lag), abs=0.025)


@pytest.mark.parametrize(("k", "level"), [(0, 0.1), (0, 0.3), (0, 1), (0, 1.5), (6, 0.5), (6, 1)])
def test_fades_come_as_often_and_last_as_long_as_rice_says(k, level):
    bessel = special.i0(2 * level * math.sqrt(k * (k + 1)))
    rate = math.sqrt(2 * math.pi * (k + 1)) * DOPPLER * level
    rate *= math.exp(-k - (k + 1) * level**2) * bessel
    is_faded = envelope(k) < level
    fades = np.count_nonzero(is_faded[1:] & ~is_faded[:-1])
    assert fades / SYMBOLS == pytest.approx(rate, rel=0.05)
    assert is_faded.sum() / fades == pytest.approx(rice(k).cdf(level) / rate, rel=0.05)


def test_the_process_does_not_repeat():
    power = envelope(0)[::20].astype(float) ** 2
    power -= power.mean()
    correlation = np.fft.irfft(abs(np.fft.rfft(power, 2 * len(power))) ** 2)[: len(power)]
    assert abs(correlation[2000:]).max() < 0.06 * correlation[0]


def test_its_state_does_not_grow():
    link = Link("rayleigh(esn0=9, doppler=0.05)", seed=1)
    for _ in range(30):
        link.send([bytes(10_000)])
        assert len(pickle.dumps(link)) < 100_000


def test_a_link_starts_at_a_random_depth_and_stays_there_with_no_doppler():
    links = [Link("rayleigh(esn0=0, doppler=0)", seed, truth=True) for seed in range(300)]
    powers = np.array([powers_of(link.send([bytes(2)])) for link in links])
    assert (powers == powers[:, :1]).all()
    assert stats.kstest(powers[:, 0], "expon").pvalue > 0.01


def test_the_errors_fall_in_the_fades():
    [arrival] = Link("rayleigh(esn0=5, doppler=0.001)", seed=1, truth=True).send([bytes(100_000)])
    chances = stats.norm.sf(np.sqrt(2 * powers_of([arrival])))
    wrong = np.unpackbits(np.frombuffer(arrival.truth.flipped, np.uint8))
    for chosen in (chances > 0.2, chances < 0.01):
        expected = chances[chosen].sum()
        assert wrong[chosen].sum() == pytest.approx(expected, abs=4 * math.sqrt(expected))


def test_a_fade_carries_on_through_a_ramp_a_step_and_a_new_model():
    frames = [bytes(30)] * 10
    steady = Link("rayleigh(esn0=0, doppler=0.01)", seed=4, truth=True).send(frames * 3)
    schedule = "10 frames rayleigh(esn0=0..9, doppler=0.01)\n1h rayleigh(esn0=20, doppler=0.01)"
    link = Link(schedule=schedule, seed=4, truth=True)
    moved = link.send(frames * 2)
    link.set_model("bsc(0.1) + rician(esn0=-5, k=0, doppler=0.01)")
    moved += link.send(frames)
    levels = np.repeat([*range(10), *[20] * 10, *[-5] * 10], 240)
    assert powers_of(moved, levels) == pytest.approx(powers_of(steady), rel=1e-4)


def test_a_change_of_speed_makes_no_jump():
    link = Link(schedule="200 frames rayleigh(esn0=0, doppler=0..0.002)", seed=1, truth=True)
    steps = abs(np.diff(np.sqrt(powers_of(link.send([bytes(50)] * 200)))))
    assert steps.max() < 0.05
    assert steps[-8000:].mean() > 5 * steps[:8000].mean()
