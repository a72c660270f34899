"""The heartbeat and the verdict together, on the simulated clock."""

import itertools
import json
import random

import pytest

from fecd.net.tunnel.settings import SlidingWindow
from fecd.packets import Heartbeat, HeartbeatFlags
from fecd.packets.controls import read_control
from fecd.packets.wire import Envelope
from tests.support.processes import ROOT
from tests.support.simulated_tunnel import SimulatedTunnel

BEATING = {"heartbeat_seconds": 1, "moves_to_window": True}
# The packets in each second.
FLOWS = {
    "idle": lambda rng: itertools.repeat(0),
    "steady": lambda rng: itertools.repeat(20),
    "slow": lambda rng: itertools.cycle([1] + [0] * rng.randrange(2, 20)),
    "bursty": lambda rng: iter(lambda: rng.choice([0, 0, 0, 0, 1, 60]), None),
    "short": lambda rng: itertools.chain([2], itertools.repeat(0)),
    "flapping": lambda rng: itertools.cycle([20] * rng.randrange(1, 6) + [0] * rng.randrange(1, 9)),
}


def each_in_turn(rng):
    for flow in itertools.cycle(FLOWS.values()):
        yield from itertools.islice(flow(rng), 100)


def with_flow(flow, seed, **link):
    """A tunnel, and a function that gives both ends' states for each of some seconds."""
    rng = random.Random(seed)
    tunnel = SimulatedTunnel(BEATING, BEATING, seed=seed, **link)
    tunnel.echoes = rng.random() < 0.5
    tunnel.wait(rng.random())  # so that the judge's checks fall anywhere among the ticks
    counts = FLOWS.get(flow, each_in_turn)(rng)

    def send():
        if count := next(counts):
            tunnel.stream(0.9, count / 0.9, size=20)

    def states(seconds):
        found = tunnel.verdicts(seconds, send)
        states.reasons = [" ".join(end["reasons"]) for end in found[-1]]
        tunnel.on_the_wire.clear(), tunnel.replies.clear(), tunnel.delivered.clear()
        return [tuple(end["state"] for end in ends) for ends in found]

    return tunnel, states


def cut(tunnel, out=True, back=True):
    tunnel.drops = lambda _: out
    tunnel.drops_on_way_back = lambda _: back


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize("seeds", [2, pytest.param(40, marks=pytest.mark.slow)])
def test_no_end_is_ok_five_seconds_into_a_cut_and_both_then_fail(flow, seeds):
    for seed in range(seeds):
        rng = random.Random(seed)
        link = {"loss": rng.choice([0, 0.05]), "delay": rng.choice([0.001, 0.05, 0.3])}
        tunnel, states = with_flow(flow, seed, **link)
        assert states(rng.randrange(6, 30))[-1] == ("ok", "ok"), seed
        for _ in range(2):  # a link that flaps
            cut(tunnel)
            during = states(12)
            assert "ok" not in itertools.chain(*during[4:]), seed
            assert during[-1] == ("failing", "failing"), seed
            assert all("heartbeats have had no answer" in reason for reason in states.reasons)
            cut(tunnel, out=False, back=False)
            assert any(states(1) == [("ok", "ok")] for _ in range(90)), seed


@pytest.mark.parametrize("seconds", [600, pytest.param(86_400, marks=pytest.mark.slow)])
@pytest.mark.timeout(3600)
def test_a_sound_link_that_loses_five_percent_is_never_failing(seconds):
    _, states = with_flow("each in turn", seed=1, loss=0.05, delay=0.04, jitter=0.01)
    seen = [each for _ in range(seconds // 100) for each in itertools.chain(*states(100))]
    assert "failing" not in seen
    assert seen.count("ok") > 0.95 * len(seen)


@pytest.mark.parametrize("flow", ["idle", "steady"])
@pytest.mark.parametrize("way", ["out", "back"])
def test_a_cut_one_way_fails_both_ends(flow, way):
    tunnel, states = with_flow(flow, seed=1)
    states(10)
    cut(tunnel, out=way == "out", back=way == "back")
    during = states(12)
    assert "ok" not in itertools.chain(*during[4:]) and during[-1] == ("failing", "failing")
    assert ("ours do not reach it" in states.reasons[1]) == (way == "back")


def test_a_one_way_link_stays_unknown_and_is_not_asked_more_often():
    tunnel, states = with_flow("steady", seed=1)
    cut(tunnel, out=False)
    tunnel.restart_near()
    assert {near for near, _ in states(60)} == {"unknown"}
    assert tunnel.metric("in", "fecd_tunnel_heartbeats_total", outcome="sent") <= 62


@pytest.mark.parametrize("end", ["near", "far"])
def test_an_end_that_is_swapped_for_one_with_no_heartbeat_raises_no_alarm(end):
    tunnel, states = with_flow("steady", seed=1)
    states(10)
    setattr(tunnel, f"_{end}_options", {})
    getattr(tunnel, f"restart_{end}")()
    later = states(30)
    assert "failing" not in itertools.chain(*later) and later[-1] == ("ok", "ok")


def test_a_stop_or_a_restart_of_in_is_no_failure_of_out():
    tunnel, states = with_flow("idle", seed=1)
    states(10)
    tunnel.restart_near()
    assert {far for _, far in states(10)} == {"ok"}
    tunnel.near.close(tunnel.now)
    tunnel.wait(0.1)
    cut(tunnel)
    assert "failing" not in [far for _, far in states(30)]


def test_the_slower_end_decides_and_an_idle_link_costs_little():
    tunnel = SimulatedTunnel(BEATING, {"heartbeat_seconds": 30})
    found = tunnel.verdicts(600)
    assert {end["state"] for ends in found[60:] for end in ends} == {"ok"}
    assert len(tunnel.on_the_wire) <= 22
    assert {len(datagram) for _, datagram, _ in tunnel.on_the_wire} == {27}


def test_replayed_heartbeats_confirm_nothing():
    tunnel, states = with_flow("idle", seed=1)
    tunnel.wait(10)
    sent = [datagram for _, datagram, _ in tunnel.on_the_wire]
    answers = [datagram for _, datagram in tunnel.replies]
    states(1)
    cut(tunnel)
    for datagram, answer in zip(sent, answers, strict=True):
        tunnel.far.from_link("elsewhere", [datagram], tunnel.now)
        tunnel.near.from_link("peer", [answer], tunnel.now)
        last = states(1)[-1]
    assert last == ("failing", "failing")


def test_both_ends_know_whether_the_service_takes_deliveries():
    tunnel, states = with_flow("short", seed=1)
    states(5)
    assert tunnel.metric("in", "fecd_tunnel_service_up") == 1
    tunnel.far_settings.metrics.dropped("unreachable")
    assert states(60)[-1] == ("failing", "failing")
    assert all("service behind" in reason for reason in states.reasons)
    tunnel.send([b"it is back"])
    assert states(3)[-1] == ("ok", "ok")


def test_the_stored_heartbeat_still_reads():
    sample = json.loads((ROOT / "tests/golden/tunnel-heartbeat-v1.json").read_text())
    *_, fields = Envelope(None, None, None).kernel.unseal(
        [bytes.fromhex(sample["datagram"])], 0, b"", 0, 0
    )
    flags = HeartbeatFlags.IS_ANSWER | HeartbeatFlags.SERVICE_REFUSES
    assert read_control(*fields) == Heartbeat(b"clock!", b"echoed", 30_000, flags)


@pytest.mark.parametrize("heartbeat", [1, None])
@pytest.mark.parametrize("scheme", [{"moves_to_window": True}, {"scheme": SlidingWindow(None)}])
@pytest.mark.parametrize("back", [True, False])
def test_cuts_neither_raise_autos_parity_nor_pass_for_a_full_link(heartbeat, scheme, back):
    options = {"heartbeat_seconds": heartbeat, **scheme}
    tunnel = SimulatedTunnel(options, options, loss=0.05)

    def datagrams_for_each_packet():
        tunnel.on_the_wire.clear()
        packets = tunnel.stream(0.5, 200, size=20)
        return len(tunnel.on_the_wire) / len(packets)

    tunnel.stream(1, 200, size=20)
    usual = datagrams_for_each_packet()
    for _ in range(2):
        cut(tunnel, back=back)
        tunnel.stream(9, 10, size=20)
        cut(tunnel, out=False, back=False)
        tunnel.stream(12, 2, size=20)
        assert datagrams_for_each_packet() == pytest.approx(usual, rel=0.15)
    assert tunnel.metric("in", "fecd_tunnel_backoffs_total") == 0


def test_packets_that_a_cut_lost_are_put_down_to_it_and_later_ones_are_not():
    tunnel, states = with_flow("steady", seed=1)
    states(10)
    cut(tunnel)
    states(12)
    cut(tunnel, out=False, back=False)
    reasons = "".join(states.reasons[1] for _ in range(10) if states(1))
    assert "lost while the link was cut, 240 of them" in reasons and "parity" not in reasons
    assert states(1) == [("ok", "ok")]

    cut(tunnel)
    tunnel.stream(0.5, 1000, size=20)  # too short for the heartbeat to see
    cut(tunnel, out=False, back=False)
    states(4)
    assert "Send more parity" in states.reasons[1]
