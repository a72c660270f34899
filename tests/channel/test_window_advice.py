"""The formulas for sliding windows, against the real code; and both through the service."""

import json

import pytest

from fecd.channel import GroupPoint
from fecd.channel.advice.windows import WindowOdds
from fecd.client import InvalidInputError
from tests.support.processes import run_fecd


def simulated(scheme, model, datagrams):
    run = GroupPoint(scheme, model, target_errors=10**9, max_datagrams=datagrams).start(seed=1)
    while run.progress < 1:
        run.step()
    return run.report()


@pytest.mark.parametrize(
    ("loss", "burst", "parity", "window"), [(0.1, None, 5, 16), (0.05, 3, 6, 32)]
)
def test_the_bound_is_above_what_the_real_code_loses_and_not_far_above(loss, burst, parity, window):
    model = f"loss({loss}, burst={burst})" if burst else f"loss({loss})"
    seen = simulated(f"{5 * parity}%/{window}", model, 100_000)["packet_loss"]
    assert seen.errors > 100
    assert seen.rate < WindowOdds(loss, burst, parity, window).packet_loss < 15 * seen.rate


@pytest.mark.parametrize(
    ("loss", "parity", "window", "wait"),
    [(0.1, 8, 32, 2.0), (0.05, 5, 64, 2.8), (0.05, 3, 64, 7.2)],
)
def test_the_mean_wait_is_that_of_a_simulated_ideal_code(loss, parity, window, wait):
    assert WindowOdds(loss, None, parity, window).mean_wait == pytest.approx(wait, rel=0.07)


def test_the_service_simulates_and_recommends_windows_beside_groups(fec):
    points = fec.simulate_groups(["10+4", "40%/32"], "loss(0.1)", max_datagrams=40_000, seed=1)
    waits = {point.group: point.mean_wait for point in points if point.done}
    assert waits == {"10+4": pytest.approx(4.5, rel=0.1), "40%/32": pytest.approx(2, rel=0.1)}
    [best, *_], [group, *_] = fec.recommend_windows(0.05, 1e-6), fec.recommend_groups(0.05, 1e-6)
    assert (best.window, best.packet_loss <= 1e-6, group.mean_wait) == (
        64,
        True,
        (group.data - 1) / 2,
    )
    assert best.overhead < group.overhead
    assert fec.recommend_windows(0.8, 1e-6, max_window=16) == []
    assert fec.recommend_windows(0, 0)[0].overhead == 0.05
    with pytest.raises(InvalidInputError, match="no depth"):
        list(fec.simulate_groups("25%", "loss(0.1)", depth=2))


def test_the_commands_take_windows(server):
    flags = "--json", "--server", server
    [point] = json.loads(
        run_fecd(
            "simulate",
            "loss(0.1)",
            "--overhead",
            "40%",
            "--window",
            32,
            "--max-datagrams",
            5000,
            *flags,
        ).out
    )
    ranking = json.loads(
        run_fecd("recommend", "--loss", "5%", "--sliding", "--max-group", 32, *flags).out
    )
    assert (point["group"], ranking[0]["window"]) == ("40%/32", 32)


@pytest.mark.slow
def test_a_matrix_of_columns_alone_loses_what_its_formula_says(server):
    seen = simulated("4x5 columns", "loss(0.05)", 200_000)["packet_loss"]
    assert seen.rate == pytest.approx(0.05 * (1 - 0.95**5), rel=0.1)  # three standard errors
    [point] = json.loads(
        run_fecd(
            "simulate",
            "loss(0.1)",
            "--matrix",
            "5X5",
            "--max-datagrams",
            5000,
            "--json",
            "--server",
            server,
        ).out
    )
    table = run_fecd(
        "recommend",
        "--loss",
        0.2,
        "--max-group",
        32,
        "--target",
        0.01,
        "--matrix",
        "5x5",
        "--server",
        server,
    ).out
    assert (point["group"], table.split()[-5:-3], table.split()[-1]) == (
        "5x5",
        ["5x5", "40%"],
        "no",
    )
