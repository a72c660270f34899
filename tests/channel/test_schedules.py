"""A link that changes, tells the truth, and pickles."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest

from fecd.channel import Link
from fecd.channel.models import Trace
from fecd.coding import CodingError
from tests.support import brute
from tests.support.processes import ROOT

FRAMES = [np.random.default_rng(size).bytes(size) for size in range(40, 100)]
EVERY_KIND = [
    "bsc(0.01..0.1) + bec(0.2..0.01)",
    "gilbert_elliott(0.01..0.02, 0.1) + burst(5..30, 0.002) + exact(0..3, 23)",
    "awgn(esn0=0..5, soft=true)",
    "rayleigh(esn0=3..9)",
    "rician(esn0=9, k=0..5, doppler=0.001..0.02, modulation=psk8, soft=true)",
    "awgn(esn0=3..9, modulation=qam64)",
    "slip(0.01..0.05) + chatter(0.5, 1..9)",
    "loss(0.1..0.3, burst=3) + duplicate(0.2) + reorder(0.2) + delay(9..20, 5)",
    "rate_limit(1e4..1e5, limit=3..40)",
]


def levels(arrivals):
    return [round(each.truth.snr_db[0], 3) for each in arrivals]


def levels_at(link, times):
    return levels([link.send([b"x"], now)[0] for now in times])


def test_a_ramp_in_frames_reaches_both_ends_and_the_last_step_goes_on():
    link = Link(schedule="2 frames awgn(esn0=9)\n5 frames awgn(esn0=-2..8) # up", truth=True)
    assert levels(link.send([b"x"] * 9)) == [9, 9, -2, 0.5, 3, 5.5, 8, 8, 8]


def test_time_is_that_of_send_from_the_first_frame_and_the_model_follows():
    schedule = "2 frames awgn(esn0=1)\n4s awgn(esn0=10..20)\n1s awgn(esn0=2)\n1s awgn(esn0=3)"
    link = Link("awgn(esn0=0)", schedule=schedule, truth=True)
    assert levels_at(link, [900, 1000, 1000, 1001, 1003, 1005.5, 1006]) == [
        1,
        1,
        10,
        12.5,
        17.5,
        3,
        0,
    ]
    link = Link(schedule="10s awgn(esn0=0..10)", truth=True)
    assert levels_at(link, [500, 503, 499, 1e9]) == [0, 3, 0, 10]


def test_a_loop_keeps_time_over_any_pause():
    link = Link(schedule="1s awgn(esn0=0..4)\n1s awgn(esn0=9)", loop=True, truth=True)
    assert levels_at(link, [0, 1, 2.25, 2e12 + 0.5, 2e12 + 1]) == [0, 9, 1, 2, 9]
    link = Link(schedule="1 frame awgn(esn0=1)\n2 frames awgn(esn0=2)", loop=True, truth=True)
    assert levels(link.send([b"x"] * 7)) == [1, 2, 2, 1, 2, 2, 1]


def test_a_step_is_a_set_model_and_that_ends_a_schedule():
    scheduled = Link(schedule="60 frames bsc(0.1)\n60 frames bec(0.1)\n1 frame bsc(0.5)", seed=1)
    by_hand = Link("bsc(0.1)", seed=1)
    first = by_hand.send(FRAMES)
    by_hand.set_model("bec(0.1)")
    assert scheduled.send(FRAMES) + scheduled.send(FRAMES) == first + by_hand.send(FRAMES)
    with pytest.raises(CodingError):
        scheduled.set_model("bsc(2)")
    scheduled.set_model("bsc(0)")
    assert [each.data for each in scheduled.send(FRAMES)] == FRAMES


def test_ramps_move_rates_whole_numbers_and_units():
    flips = [a.bits_flipped for a in Link(schedule="5 frames exact(0..4, 8)").send([bytes(9)] * 5)]
    assert flips == [0, 9, 18, 27, 36]
    delayed = Link(schedule="3 frames delay(500ms..1.5s)").send([b""] * 3)
    assert [each.delay_seconds for each in delayed] == [0.5, 1, 1.5]
    noisy = Link(schedule="3 frames bsc(0..10%)", seed=1).send([bytes(50_000)] * 3)
    assert [each.bits_flipped / 400_000 for each in noisy] == pytest.approx(
        [0, 0.05, 0.1], rel=0.03
    )


@pytest.mark.parametrize(
    ("model", "length"),
    [("burst(100, 0.001..0.0011)", 111), ("gilbert_elliott(0.002..0.0021, 0.01, 0, 1)", 100)],
)
def test_a_burst_outlasts_the_frames_of_a_ramp(model, length):
    arrivals = Link(schedule=f"3000 frames {model}", seed=1).send([bytes(8)] * 3000)
    bits = brute.unpacked(b"".join(each.data for each in arrivals)).astype(int)
    assert bits.sum() / np.count_nonzero(np.diff(bits) == 1) == pytest.approx(length, rel=0.15)


def test_a_queue_and_a_trace_outlast_a_step():
    link = Link(schedule="2 frames rate_limit(8)\n2 frames rate_limit(16) + bsc(0)")
    assert [each.delay_seconds for each in link.send([b"x"] * 4)] == [1, 2, 2.5, 3]
    link = Link(schedule="1 frame bsc(0)", loop=True, trace=Trace(np.array([False, False, True])))
    assert [each.lost for each in link.send([b"x"] * 6)] == [False, False, True] * 2


@pytest.mark.parametrize("model", EVERY_KIND)
def test_a_copy_carries_on_with_the_same_damage_however_frames_are_batched(model):
    def fresh():
        return Link(schedule=f"45 frames {model}", loop=True, seed=5, truth=True)

    link = fresh()
    arrivals = link.send(FRAMES[:20])
    for number, frame in enumerate(FRAMES[20:], 20):
        link = pickle.loads(pickle.dumps(link))
        arrivals += link.send([frame], first_id=number)
    assert arrivals == fresh().send(FRAMES)
    assert copy.deepcopy(link).send(FRAMES) == link.send(FRAMES)


@pytest.mark.parametrize("model", EVERY_KIND)
def test_the_truth_turns_what_was_sent_into_what_arrived_and_changes_nothing(model):
    schedule = f"60 frames bsc(0.02) + {model}"
    told = Link(schedule=schedule, seed=1, truth=True).send(FRAMES)
    plain = Link(schedule=schedule, seed=1).send(FRAMES)
    assert [(a.data, a.llrs, None) for a in told] == [(a.data, a.llrs, a.truth) for a in plain]
    for sent, arrival in zip(FRAMES, told, strict=True):
        truth = arrival.truth
        flipped, erased = brute.unpacked(truth.flipped), brute.unpacked(truth.erased)
        assert (flipped.sum(), erased.sum()) == (arrival.bits_flipped, arrival.bits_erased)
        assert (truth.snr_db is None) == ("esn0" not in model)
        expected = list(np.packbits((brute.unpacked(sent) ^ flipped) & (1 - erased)))
        for place, change in sorted(truth.slips, key=lambda slip: (-slip[0], slip[1])):
            expected[place : place + (change < 0)] = [None] * (change > 0)
        if not arrival.lost:
            assert all(e in (None, byte) for e, byte in zip(expected, arrival.data, strict=True))


def test_slips_count_from_the_frame_that_was_sent_whatever_came_before_them():
    sent = bytes(range(200))
    link = Link("chatter(1, 20) + slip(0.05) + slip(0.05)", seed=2, truth=True)
    for arrival in link.send([sent] * 20):
        slips = arrival.truth.slips
        assert len(arrival.data) == len(sent) + sum(change for _, change in slips)
        for place in set(sent) - {place for place, change in slips if change < 0}:
            shift = sum(change for at, change in slips if at <= place)
            assert arrival.data[place + shift] == place


@pytest.mark.parametrize(("modulation", "bits"), [("qpsk", 2), ("psk8", 3), ("qam64", 6)])
def test_each_symbol_is_told_once_with_the_frame_that_it_starts_in(modulation, bits):
    def told(frames):
        model = f"rayleigh(esn0=3, doppler=0.01, modulation={modulation})"
        link = Link(model, seed=1, truth=True)
        arrivals = link.send(frames[:2]) + link.send(frames[2:])
        return [list(each.truth.snr_db or []) for each in arrivals]

    sizes = [1, 1, 0, 2, 70_000, 5]
    parts = told(list(map(bytes, sizes)))
    [whole] = told([bytes(sum(sizes))])
    assert np.concatenate(parts).tolist() == whole
    assert list(np.cumsum(list(map(len, parts)))) == list(np.ceil(8 * np.cumsum(sizes) / bits))


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        ("# nothing", "holds no step"),
        ("1s bsc(0)\n\n2.5 frames bsc(0)", "line 3: a step lasts a whole number of frames"),
        ("0 frames bsc(0)", "whole number"),
        ("1s bsc(0..2)", "line 1: .*2"),
        ("1s bsc(1..10%)", "both ends"),
        ("1s delay(1...5)", "two dots"),
        ("1s delay(1..2..3)", "two dots"),
        ("1s awgn(esn0=1, modulation=qpsk..psk8)", "two numbers"),
        ("1s down()", "use fecd proxy"),
        ("2 connections bsc(0)", "only fecd proxy"),
        ("1s upstream bsc(0)", "only fecd proxy"),
        (Path("/no/such/file"), "cannot read"),
        (["1s bsc(0)"], "text or a Path"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_cause(schedule, words):
    with pytest.raises(CodingError, match=words):
        Link(schedule=schedule)


@pytest.mark.parametrize("name", ["satellite-pass", "city-drive"])
def test_the_example_schedules_have_good_times_and_bad(name):
    link = Link(schedule=ROOT / "examples" / "schedules" / f"{name}.txt", seed=1)
    flips = np.array([each.bits_flipped for each in link.send([bytes(16)] * 6000)])
    rates = flips.reshape(-1, 200).mean(axis=1) / 128
    assert rates.min() < 1e-3 and rates.max() > 2e-2
