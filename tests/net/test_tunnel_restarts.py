"""An end that restarts delivers nothing twice, and counts as lost nothing from before it."""

import itertools
import json
import random

import pytest

from fecd.net.tunnel.outgoing import Outgoing
from fecd.net.tunnel.settings import Groups, SlidingWindow
from fecd.packets import Hold, Offer, Sender, StartAnswer, StartQuery, TimedReceiver
from fecd.packets.wire import STAMP, Envelope
from tests.support.processes import ROOT
from tests.support.simulated_tunnel import SimulatedTunnel


def on_request(seconds):
    return {"scheme": SlidingWindow(None), "deadline_seconds": seconds, "hold_seconds": seconds}


SETTINGS = {
    "no flags": {"moves_to_window": True},
    "10+4": {"scheme": Groups()},
    "1+3": {"scheme": Groups(1, 3)},
    "interleaved": {"scheme": Groups(3, 3, depth=3)},
    "auto groups": {"scheme": Groups(parity=None)},
    "25%": {"scheme": SlidingWindow(0.25)},
    "400%": {"scheme": SlidingWindow(4)},
    "auto": {"scheme": SlidingWindow(None)},
    "slow flush": {"scheme": SlidingWindow(1, window=8), "flush_seconds": 3},
    "no hold": {"scheme": SlidingWindow(2), "hold_seconds": 0},
    "pieces": {"scheme": SlidingWindow(2), "always_splits": True, "datagram_bytes": 80},
    "120 ms": on_request(0.12),
    "5000 ms": on_request(5),
}
every_setting = pytest.mark.parametrize("name", SETTINGS)


def tunnel_for(name, **link):
    return SimulatedTunnel(SETTINGS[name], SETTINGS[name], **link)


def is_own_datagram_of(packet):
    return lambda datagram: datagram[10] == 0 and packet in datagram


def search(name, seed, restarts):
    """Restarts either end at random moments, on a random link. Gives the tunnel and what it sent.

    A link that repeats and reorders datagrams does so by less than the time that a restart takes.
    """
    rng = random.Random(f"{name} {seed}")
    spread = rng.choice([0, 0, 0.01])
    loss = rng.choice([0, 0.1, 0.3])
    tunnel = tunnel_for(
        name, loss=loss, delay=rng.choice([0.001, 0.02, 0.3]), spread=spread, seed=seed
    )
    tunnel.echoes = True
    tunnel.paths = ["one", "two"] if spread else ["one"]
    is_one_way = rng.random() < 0.2
    tunnel.drops_on_way_back = lambda _: is_one_way
    sent = []
    for _ in range(restarts):
        for _ in range(rng.randint(0, 4)):
            packets = [b"%70d" % (len(sent) + n) for n in range(rng.choice([1, 1, 2, 5]))]
            tunnel.send(packets)
            sent += packets
            tunnel.wait(rng.choice([0.002, 0.03, 0.03, 0.3, 3]) * rng.random())
        is_far = rng.random() < 0.7
        end = tunnel.far if is_far else tunnel.near
        if rng.random() < 0.5:  # or else it crashes
            end.close(tunnel.now)
        if not loss and not spread:
            assert end.receiver.counts.lost == 0, (name, seed)
        down = spread + rng.choice([0, 0, 0.05, 2]) * rng.random()
        if is_far:
            tunnel.restart_far(down)
        else:
            tunnel.restart_near(down)
            tunnel.wait(down)
    tunnel.wait(6)
    return tunnel, sent


def repeats(tunnel):
    return sum(len(each) - len(set(each)) for each in (tunnel.packets, tunnel.echoed))


def check_search(name, seeds):
    sent_count = delivered_count = 0
    for seed in seeds:
        tunnel, sent = search(name, seed, restarts=25)
        assert repeats(tunnel) == 0, seed
        assert set(tunnel.echoed) <= set(tunnel.packets) <= set(sent), seed
        sent_count += len(sent)
        delivered_count += len(tunnel.packets)
    assert delivered_count > sent_count / 3


@every_setting
def test_random_restarts_repeat_no_packet(name):
    check_search(name, range(2))


@pytest.mark.slow
@every_setting
def test_100000_random_restarts_repeat_no_packet(name):
    check_search(name, range(308))  # of 25 restarts each, for 13 settings


@pytest.mark.parametrize("name", ["400%", "5000 ms"])
def test_the_search_catches_a_sender_that_calls_old_packets_new(name, monkeypatch):
    def lie(_, query, now):
        return StartAnswer(query.session, query.nonce, 0)

    monkeypatch.setattr(Outgoing, "_answer_start_query", lie)
    assert any(repeats(search(name, seed, restarts=25)[0]) for seed in range(10))


@every_setting
@pytest.mark.parametrize("pause", [0, 2, 30])
@pytest.mark.parametrize("is_answered", [True, False], ids=["two ways", "one way"])
def test_what_came_before_a_restart_is_neither_repeated_nor_lost(name, pause, is_answered):
    tunnel = tunnel_for(name)
    tunnel.drops_on_way_back = lambda _: not is_answered
    sent = tunnel.stream(0.2, 100, size=20)
    tunnel.wait(0.011)
    tunnel.restart_far()
    tunnel.wait(pause)
    sent += tunnel.stream(0.2, 100, size=20)
    tunnel.wait(12)
    counts = tunnel.far.receiver.counts
    assert tunnel.packets == sent
    assert (counts.delivered, counts.lost, counts.damaged) == (20, 0, 0)


@pytest.mark.parametrize("name", ["no flags", "400%", "120 ms"])
@pytest.mark.parametrize("packets", [[b"gone"], [b"gone", b"kept"]])
def test_a_sessions_first_packet_is_rebuilt_once_its_sender_vouches_for_it(name, packets):
    tunnel = tunnel_for(name)
    tunnel.drops = is_own_datagram_of(b"gone")
    tunnel.wait(0.1)
    tunnel.send(packets)
    tunnel.wait(0.1)
    assert tunnel.packets == packets


def test_with_no_answer_it_rebuilds_nothing_before_the_first_packet_that_came():
    tunnel = tunnel_for("400%")
    tunnel.drops = is_own_datagram_of(b"gone")
    tunnel.drops_on_way_back = lambda _: True
    tunnel.wait(60)
    tunnel.send([b"gone", b"kept"])
    tunnel.wait(3)
    assert tunnel.delivered == [(pytest.approx(60.21), b"kept")]  # after the hold
    assert tunnel.far.receiver.counts.lost == 0


def test_an_answer_to_the_end_before_a_restart_is_not_believed():
    sender = Sender(data=1, parity=1)
    _, parity = sender.send(b"packet")
    before, after = TimedReceiver(Hold(1)), TimedReceiver(Hold(1))
    for receiver in (before, after):
        receiver.receive_batch([parity], 0)
    [query] = before.unsure_starts.take_queries(0)
    answer = sender.send_report(StartAnswer(query.session, query.nonce, 0))
    for receiver in (before, after):
        receiver.receive_batch([answer], 0)
    assert (before.close(), after.close()) == ([b"packet"], [])


@pytest.mark.parametrize(("size", "most_held"), [(1, 256), (60_000, (4 << 20) // 60_000)])
def test_sessions_that_wait_for_an_answer_hold_bounded_memory(size, most_held):
    receiver = TimedReceiver(Hold(1))
    for _ in range(300):
        receiver.receive_batch(Sender().send_many([b"lost", bytes(size)])[1:], 0)
    assert receiver.held_packets == most_held
    assert len(receiver.close()) == 300


def test_the_golden_start_query_and_answer_are_still_written():
    golden = json.loads((ROOT / "tests/golden/tunnel-starts-v1.json").read_text())
    query, answer = StartQuery(b"abcdef", b"nonce!", 1500), StartAnswer(b"abcdef", b"nonce!", 20)
    assert Sender().send_report(query).hex() == golden["query"]
    assert Sender().send_report(answer).hex() == golden["answer"]


def stray(kind, session, number):
    """A datagram with a good CRC, which the session's sender never wrote."""
    if kind == "offer":
        return Sender().send_report(Offer(session, number, deadline_ms=120, echo=0))
    first_byte, shape, row = {
        "packet": (0x21, (63, 255, 0), 0),
        "parity": (0x21, (63, 255, 0), 1),
        "wide parity": (0x11, (59, 1, 16), 1),  # of 60 packets, 17 apart
    }[kind]
    first = number - 1000 if kind == "wide parity" else number
    seal = Envelope(None, None, None).kernel.seal
    return seal(STAMP.pack(first_byte, session, *shape), row, first, [b"stray"])[0]


@pytest.mark.parametrize("name", ["120 ms", "no flags", "no hold"])
@pytest.mark.parametrize("kind", ["offer", "packet", "parity", "wide parity"])
def test_no_single_datagram_moves_the_window_far(name, kind):
    for pause, copies in itertools.product([0, 5], [1, 2]):
        tunnel = tunnel_for(name)
        sent = tunnel.stream(0.5, 100, size=20)
        datagram = stray(kind, tunnel.near._outgoing.sender.session, len(sent) + 1000)
        tunnel.far.from_link("home", [datagram] * copies, tunnel.now)
        tunnel.wait(pause)
        sent += tunnel.stream(3, 100, size=20)
        tunnel.wait(3)
        assert (tunnel.packets, tunnel.far.receiver.counts.lost) == (sent, 0)
