"""The ends as state machines: order, the hold, slow flows, paths and the rate limit."""

import pytest

from fecd.net.tunnel.queueing import QueueDelay
from fecd.net.tunnel.settings import Groups, SlidingWindow
from tests.support.simulated_tunnel import SimulatedTunnel

SCHEMES = [Groups(), SlidingWindow(0.25)]
UNPROTECTED = {"scheme": Groups(1, 0)}


def is_parity(datagram):
    return datagram[10] > 0


@pytest.mark.parametrize("scheme", [Groups(10, 6), SlidingWindow(0.25)])
@pytest.mark.parametrize("seed", range(5))
def test_video_arrives_whole_and_in_order_at_five_percent_loss(scheme, seed):
    tunnel = SimulatedTunnel({"scheme": scheme}, loss=0.05, seed=seed)
    sent = tunnel.stream(10, 300, size=100, burst=12)
    tunnel.wait(1)
    assert tunnel.packets == sent
    assert tunnel.far.receiver.counts.recovered > 100
    assert tunnel.metric("out", "fecd_tunnel_link_loss_ratio") == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_clean_link_gains_no_delay(scheme):
    tunnel = SimulatedTunnel({"scheme": scheme})
    tunnel.stream(1, 100)
    assert [time for time, _ in tunnel.delivered] == pytest.approx(
        [0.01 * n for n in range(1, 101)][: len(tunnel.delivered)]
    )
    assert len(tunnel.delivered) >= 99


@pytest.mark.parametrize(("hold", "freed_at"), [(0.07, 0.08), (None, 0.21), (0, 0.01)])
def test_past_the_hold_it_moves_on_and_counts_the_gap(hold, freed_at):
    tunnel = SimulatedTunnel(UNPROTECTED, {"hold_seconds": hold})
    tunnel.drops = lambda datagram: b"gone" in datagram
    tunnel.send([b"first", b"gone", b"third"])
    tunnel.wait(3)
    assert tunnel.delivered == [(0.01, b"first"), (pytest.approx(freed_at), b"third")]
    assert tunnel.metric("out", "fecd_packets_total", outcome="lost") == 1
    assert tunnel.metric("out", "fecd_tunnel_gaps_skipped_total") == (hold != 0)


def test_a_packet_repaired_after_the_hold_is_dropped_and_auto_then_waits_longer():
    tunnel = SimulatedTunnel({"flush_seconds": 0.3, "scheme": Groups(10, 1)})
    tunnel.drops = lambda datagram: b"gone" in datagram and not is_parity(datagram)
    tunnel.wait(2)
    for _ in range(2):
        tunnel.send([b"gone", b"kept"])
        tunnel.wait(0.5)
    counts = tunnel.far.receiver.counts
    assert tunnel.packets == [b"kept", b"gone", b"kept"]
    assert (counts.lost, counts.late, counts.recovered, counts.delivered) == (1, 0, 1, 3)


def test_the_hold_comes_down_to_what_repairs_take():
    tunnel = SimulatedTunnel({"scheme": SlidingWindow(0.5)}, loss=0.05)
    sent = tunnel.stream(3, 5000, size=8, burst=5)
    tunnel.wait(1)
    assert tunnel.packets == sent
    assert tunnel.metric("out", "fecd_tunnel_hold_seconds") < 0.035


def test_a_lone_packet_costs_two_datagrams():
    tunnel = SimulatedTunnel({"scheme": SlidingWindow(0.25)}, loss=0.05)
    sent = tunnel.stream(20, 50, size=160)
    tunnel.wait(1)
    assert (tunnel.packets, len(tunnel.on_the_wire)) == (sent, 2 * len(sent))
    assert tunnel.metric("in", "fecd_tunnel_overhead_ratio") == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("length", [5, 8, 10])
@pytest.mark.parametrize("lost", [1, 2, 3])
def test_the_end_of_each_burst_is_repaired_with_no_later_traffic(length, lost):
    tunnel = SimulatedTunnel({"scheme": SlidingWindow(0.25)})
    tunnel.drops = lambda datagram: b"tail" in datagram and not is_parity(datagram)
    burst = [b"head"] * (length - lost) + [b"tail"] * lost
    for turn in range(1, 4):
        tunnel.send(burst)
        # One loss needs only the flush. More need the parity that follows a silence.
        tunnel.wait(0.021 if lost == 1 else 0.061)
        assert tunnel.packets == burst * turn
        tunnel.wait(0.5)


def test_a_new_address_or_a_second_path_is_the_same_sender_and_replies_follow_it():
    tunnel = SimulatedTunnel(UNPROTECTED, UNPROTECTED)
    for paths in (["home"], ["moved"], ["quick", "slow"]):
        tunnel.paths = paths
        tunnel.send([b"question"])
        tunnel.wait(0.1)
        tunnel.far.from_link("replayer", [tunnel.on_the_wire[0][1]], tunnel.now)
        tunnel.far.from_upstream(tunnel.flows[0], [b"answer"], tunnel.now)
    assert (len(tunnel.flows), tunnel.packets) == (1, [b"question"] * 3)
    answered_to = [origin for origin, datagram in tunnel.replies if b"answer" in datagram]
    assert answered_to == ["home", "moved", "quick"]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("per_second", "whole"), [(180, True), (400, False)])
def test_max_rate_holds_and_sheds_parity_before_packets(scheme, per_second, whole):
    tunnel = SimulatedTunnel({"scheme": scheme, "max_rate": 2e6})
    sent = tunnel.stream(10, per_second)
    tunnel.wait(1)
    bits = sum(8 * (len(datagram) + 28) for _, datagram, _ in tunnel.on_the_wire)
    dropped = tunnel.metric("in", "fecd_tunnel_drops_total", cause="over_rate")
    parity = sum(is_parity(datagram) for _, datagram, _ in tunnel.on_the_wire)
    assert 1.95e7 < bits < 2.03e7
    assert (dropped == 0, len(tunnel.packets) + dropped) == (whole, len(sent))
    assert tunnel.metric("in", "fecd_tunnel_parity_total", outcome="sent") == parity
    assert tunnel.metric("in", "fecd_tunnel_parity_total", outcome="shed") > 0
    assert tunnel.far.receiver.counts.lost == 0


@pytest.mark.parametrize("burst", [1, 2, 3])
def test_with_no_flags_a_light_flow_loses_nothing_at_five_percent_loss(burst):
    default = {"moves_to_window": True}
    tunnel = SimulatedTunnel(default, default, loss=0.05)
    tunnel.wait(1)
    sent = tunnel.stream(600, burst / 1.5, size=100, burst=burst)
    assert tunnel.packets == sent
    data_and_parity = [each for _, each, _ in tunnel.on_the_wire if len(each) > 100]
    assert len(data_and_parity) < 400 * (burst + 4)  # which is what 10+4 sends


def test_with_no_flags_a_lone_packet_on_a_clean_link_soon_costs_two_datagrams():
    tunnel = SimulatedTunnel({"moves_to_window": True})
    tunnel.stream(100, 2, size=100)
    before = len(tunnel.on_the_wire)
    sent = tunnel.stream(10, 2, size=100)
    assert sum(len(each) > 100 for _, each, _ in tunnel.on_the_wire[before:]) == 2 * len(sent)


@pytest.mark.parametrize("seed", range(3))
def test_a_link_with_no_queue_and_no_jitter_always_shows_its_own_round_trip(seed, monkeypatch):
    trips = []
    monkeypatch.setattr(QueueDelay, "add", lambda _, trip, now: trips.append(trip))
    tunnel = SimulatedTunnel({"scheme": Groups(parity=None)}, loss=0.03, delay=0.01, seed=seed)
    tunnel.stream(3, 500, size=20, burst=5)
    assert len(trips) > 20 and trips == pytest.approx([0.02] * len(trips), abs=0.0011)
