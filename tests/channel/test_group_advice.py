import itertools
import json
import math

import pytest

from fecd.channel import GroupOdds, recommend_groups
from tests.support.processes import refusal, run_fecd


def enumerated(data, parity, loss, burst, depth):
    """Over every pattern of losses on the wire, of which each depth-th datagram is the group's."""
    after = (loss / (1 - loss) / burst, 1 - 1 / burst) if burst else (loss, loss)
    total = 0
    for pattern in itertools.product([0, 1], repeat=(data + parity - 1) * depth + 1):
        chances = [loss, *(after[lost] for lost in pattern)]
        chance = math.prod(p if lost else 1 - p for p, lost in zip(chances, pattern, strict=False))
        total += chance * sum(pattern[::depth][:data]) * (sum(pattern[::depth]) > parity)
    return total / data


@pytest.mark.parametrize(
    "case",
    [
        (5, 3, 0.1, None, 1),
        (6, 2, 0.05, 3, 1),
        (3, 2, 0.2, 4, 2),
        (4, 0, 0.3, 2, 1),
        (1, 3, 1e-6, None, 3),
    ],
)
def test_the_odds_equal_an_enumeration(case):
    assert GroupOdds(*case[2:]).packet_loss(*case[:2]) == pytest.approx(
        enumerated(*case), rel=1e-9, abs=0
    )


def test_the_cheapest_group_comes_first_and_all_meet_the_target():
    def loss(data, parity):
        others = data + parity - 1
        return 0.05 * sum(
            math.comb(others, j) * 0.05**j * 0.95 ** (others - j) for j in range(parity, others + 1)
        )

    ranking = recommend_groups(0.05, 1e-4, max_group=30)
    assert ranking[0].overhead == min(
        m / k for k in range(1, 31) for m in range(31 - k) if loss(k, m) <= 1e-4
    )
    assert [entry.packet_loss for entry in ranking] == pytest.approx(
        [loss(e.data, e.parity) for e in ranking]
    )
    assert max(entry.packet_loss for entry in ranking) <= 1e-4


def test_the_command_ranks_groups_or_says_why_not():
    [best, *_] = json.loads(
        run_fecd("recommend", "--loss", 0.05, "--target", 1e-4, "--burst", 2, "--json").out
    )
    del best["windows"]
    assert best == vars(recommend_groups(0.05, 1e-4, burst=2)[0])
    assert "no group meets" in refusal("recommend", "--loss", 0.5, "--max-group", 4, status=1)
    assert "probability" in refusal("recommend", "--loss", 5)
    assert (
        "--depth goes with --loss"
        in run_fecd("recommend", "--ber", 0.1, "--depth", 2, status=2).err
    )
