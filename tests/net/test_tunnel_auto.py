"""`auto` adds parity on a lossy link, and takes it away on a full one."""

import statistics

import pytest

from fecd.net.tunnel.settings import Groups, SlidingWindow
from tests.support.simulated_tunnel import SimulatedTunnel

pytestmark = pytest.mark.slow

both_kinds = pytest.mark.parametrize(
    "scheme", [Groups(parity=None), SlidingWindow(None)], ids=["group", "window"]
)


def run(tunnel, seconds, per_second, size=20, burst=1):
    """The datagrams for each packet, the mean wait in the queue, and the share that was lost."""
    start = len(tunnel.on_the_wire)
    sent = tunnel.stream(seconds, per_second, size, burst)
    wire = tunnel.on_the_wire[start:]
    tunnel.wait(0.6)
    missing = set(sent) - set(tunnel.packets)
    return (
        len(wire) / len(sent),
        statistics.mean(queued for *_, queued in wire),
        len(missing) / len(sent),
    )


@pytest.mark.parametrize(
    ("loss", "parities"), [(0, [1]), (0.05, [4, 5, 6]), (0.2, [10, 11, 12, 13])]
)
def test_groups_settle_on_the_parity_that_the_loss_needs(loss, parities):
    tunnel = SimulatedTunnel({"scheme": Groups(parity=None)}, loss=loss)
    run(tunnel, 4, 2000, burst=10)
    assert tunnel.metric("in", "fecd_tunnel_group", part="parity") in parities


@pytest.mark.parametrize(
    ("loss", "least", "most"), [(0, 1, 1.08), (0.05, 1.15, 1.3), (0.2, 1.45, 1.75)]
)
def test_a_window_settles_on_the_overhead_that_the_loss_needs(loss, least, most):
    tunnel = SimulatedTunnel({"scheme": SlidingWindow(None)}, loss=loss)
    run(tunnel, 2, 2000, burst=5)
    cost, _, lost = run(tunnel, 2, 2000, burst=5)
    assert least < cost < most and lost < 0.002, (cost, lost)  # a window fails in lumps


@both_kinds
@pytest.mark.parametrize("fullness", [0.8, 0.85, 0.92])
def test_it_backs_off_on_a_link_that_its_own_parity_fills(scheme, fullness):
    tunnel = SimulatedTunnel({"scheme": scheme}, rate=4e6, queue=0.05)
    cost, queued, lost = run(tunnel, 15, fullness * 4e6 / 9600, size=1200)
    assert cost < 1.35 and queued < 0.015 and lost < 0.02, (cost, queued, lost)
    cost, queued, lost = run(tunnel, 5, fullness * 4e6 / 9600, size=1200)
    assert queued < 0.005 and lost < 0.005, (cost, queued, lost)


@pytest.mark.parametrize("fullness", [0.8, 0.85, 0.92])
def test_a_window_backs_off_on_a_link_with_almost_no_queue(fullness):
    tunnel = SimulatedTunnel({"scheme": SlidingWindow(None)}, rate=4e6, queue=0.004)
    cost, _, lost = run(tunnel, 15, fullness * 4e6 / 9600, size=1200)
    assert cost < 1.35 and lost < 0.02, (cost, lost)


@both_kinds
def test_it_adds_little_to_a_link_that_the_packets_alone_overfill(scheme):
    tunnel = SimulatedTunnel({"scheme": scheme}, rate=1e6)
    cost, _, _ = run(tunnel, 30, 110, size=1200)
    assert cost < 1.2


@both_kinds
@pytest.mark.parametrize("seed", range(3))
def test_a_link_that_gets_worse_gets_more_parity(scheme, seed):
    tunnel = SimulatedTunnel({"scheme": scheme}, loss=0.03, seed=seed)
    run(tunnel, 2, 500, burst=5)
    tunnel.loss = 0.25
    run(tunnel, 5, 500, burst=5)
    assert run(tunnel, 2, 500, burst=5)[2] < 0.005


@both_kinds
def test_on_a_link_both_lossy_and_nearly_full_it_uses_the_room_that_there_is(scheme):
    tunnel = SimulatedTunnel({"scheme": scheme}, rate=4e6, loss=0.03)
    cost, queued, lost = run(tunnel, 30, 333, size=1200)
    assert 1.08 < cost < 1.25 and queued < 0.015 and lost < 0.025, (cost, queued, lost)


@pytest.mark.parametrize("seed", range(3))
def test_a_queue_that_does_not_overflow_costs_a_lossy_link_none_of_its_parity(seed):
    """TCP keeps such a queue."""
    tunnel = SimulatedTunnel({"scheme": SlidingWindow(None)}, loss=0.05, seed=seed)
    tunnel.stream(1, 1000, size=20, burst=5)
    tunnel.delay += 0.05
    _, _, lost = run(tunnel, 5, 1000, burst=5)
    assert tunnel.metric("in", "fecd_tunnel_backoffs_total") == 0 and lost < 0.002


def test_it_still_backs_off_on_a_lossy_link_whose_queue_overflows():
    tunnel = SimulatedTunnel({"scheme": SlidingWindow(None)}, rate=4e6, loss=0.02)
    tunnel.stream(3, 200)
    tunnel.stream(5, 420)
    cost, _, _ = run(tunnel, 10, 420, size=1200)
    assert tunnel.metric("in", "fecd_tunnel_backoffs_total") > 0 and cost < 1.1


@both_kinds
@pytest.mark.parametrize("seed", range(3))
def test_jitter_and_heavy_random_loss_are_not_taken_for_a_full_link(scheme, seed):
    tunnel = SimulatedTunnel({"scheme": scheme}, loss=0.25, delay=0.03, jitter=0.015, seed=seed)
    run(tunnel, 10, 500, burst=5)
    assert tunnel.metric("in", "fecd_tunnel_backoffs_total") == 0


@both_kinds
@pytest.mark.parametrize("packets_before", [3000, 10_000])
@pytest.mark.parametrize("loss_after", [0, 0.3])
def test_it_measures_afresh_when_the_other_end_restarts(scheme, packets_before, loss_after):
    tunnel = SimulatedTunnel({"scheme": scheme})
    run(tunnel, packets_before / 4000, 4000, burst=20)
    tunnel.restart_far()
    tunnel.loss = loss_after
    first, _, _ = run(tunnel, 1, 2000, burst=20)
    then, _, lost = run(tunnel, 1, 2000, burst=20)
    assert (then > 1.7 and lost < 0.002) if loss_after else max(first, then) < 1.3, (
        first,
        then,
        lost,
    )
