"""Advice for links with bursts, and for serial lines."""

import itertools
import json
import random

import pytest

from fecd.channel import Link, recommend
from fecd.channel.advice.bursts import BitErrors
from fecd.coding import Codec, CodingError, parse_code
from fecd.framing import Deframer, Framer
from tests.support.processes import refusal, run_fecd

CODES = {name: parse_code(name) for name in ("golay-24-12", "hamming-7-4", "secded-72-64")}


def chances(rate, burst):
    """Of going bad, and of going good again."""
    return 2 * rate / (1 - 2 * rate) / burst, 1 / burst


@pytest.mark.parametrize(
    ("errors", "n", "width", "depth"), [(0, 4, 1, 1), (2, 8, 1, 1), (1, 4, 1, 3), (1, 3, 2, 2)]
)
def test_the_chance_of_too_many_errors_is_that_of_every_path(errors, n, width, depth):
    p_bad, p_good = chances(0.05, 3)
    moves = [[1 - p_bad, p_bad], [p_good, 1 - p_good]]
    expected = 0
    for states in itertools.product((0, 1), repeat=n * width * depth):
        chance = [0.9, 0.1][states[0]]
        for before, after in itertools.pairwise(states):
            chance *= moves[before][after]
        right = [0.5 ** sum(states[at : at + width]) for at in range(0, len(states), width * depth)]
        counts = [1.0] + [0.0] * n
        for each in right:
            counts = [
                stay * each + rise * (1 - each)
                for stay, rise in zip(counts, [0, *counts], strict=False)
            ]
        expected += chance * sum(counts[errors + 1 :])
    assert BitErrors(0.05, 3).more_than(errors, n, width, depth) == pytest.approx(expected)


@pytest.mark.parametrize("baud", [None, 9600])
@pytest.mark.sampled(1)
def test_the_first_choice_keeps_its_promise_under_bursts(baud):
    best = recommend(CODES, 0.004, 20, 0.05, burst=12, baud=baud)[0]
    link = Link("gilbert_elliott({}, {})".format(*chances(0.004, 12)), seed=1)
    payloads = [random.Random(index).randbytes(20) for index in range(3000)]
    if baud:
        wires = list(map(Framer(best.code, best.interleave).send, payloads))
        deframer = Deframer(best.code, best.interleave)
        good = len(
            deframer.receive(b"".join(each.data for each in link.send(wires))) + deframer.flush()
        )
        assert best.airtime_seconds == len(wires[0]) / 960
    else:
        codec = Codec(best.code)
        wires = [codec.encode(each, interleave=best.interleave) for each in payloads]
        good = sum(
            codec.decode(each.data, interleave=best.interleave).ok for each in link.send(wires)
        )
    assert len(wires[0]) == best.coded_size
    assert best.frame_loss / 4 < 1 - good / len(payloads) < 1.25 * best.frame_loss <= 1.25 * 0.05


def test_the_command_ranks_for_a_line_and_names_the_best_when_none_will_do():
    ranking = json.loads(run_fecd("recommend", "--ber", "1e-3", "--baud", 9600, "--json").out)
    losses = [each["frame_loss"] for each in ranking]
    assert losses == sorted(losses, reverse=True) and losses[0] <= 0.01
    assert "the best is" in refusal(
        "recommend", "--ber", "0.02", "--burst", 50, "--baud", 9600, status=1
    )
    with pytest.raises(CodingError, match="size"):
        recommend(CODES, 0.001, 256, 0.1, baud=9600)
