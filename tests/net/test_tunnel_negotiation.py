"""What an end does once the other shows that it can follow: the sliding window, and pieces."""

import json
import random

import pytest

from fecd.coding import CodingError
from fecd.net import Tunnel
from fecd.net.tunnel.pieces import Joiner, split
from fecd.net.tunnel.settings import Groups
from fecd.packets import Hold, Offer, Receiver, Request, TimedReceiver
from tests.support.processes import ROOT
from tests.support.simulated_tunnel import SimulatedTunnel

DEFAULT = {"moves_to_window": True}
GROUPS, WINDOW, HAS_PIECES = 0x11, 0x21, 0x04
GOLDEN = json.loads((ROOT / "tests/golden/tunnel-v1.json").read_text())


def kinds(tunnel, since=0.0):
    """The first bytes of the packets and parity that `in` has sent."""
    return {each[0] for time, each, _ in tunnel.on_the_wire if time >= since and each[0] != 0x12}


def answers_no_offer(tunnel):
    tunnel.far.receiver.answer = lambda *_: None


@pytest.mark.parametrize("seed", range(3))
def test_the_default_moves_to_the_window_with_no_packet_lost_and_no_new_flow(seed):
    tunnel = SimulatedTunnel(DEFAULT, DEFAULT, loss=0.03, seed=seed)
    tunnel.wait(2)
    sent = tunnel.stream(3, 500)
    tunnel.wait(1)
    assert (tunnel.packets, len(tunnel.flows)) == (sent, 1)
    assert (tunnel.on_the_wire[0][1][0], kinds(tunnel, since=3)) == (GROUPS, {WINDOW})
    assert tunnel.far.receiver.counts.damaged == 0


def test_the_default_stays_with_groups_while_no_offer_is_answered():
    tunnel = SimulatedTunnel(DEFAULT)
    answers_no_offer(tunnel)
    tunnel.stream(3, 200)
    assert kinds(tunnel) == {GROUPS}


def test_it_goes_back_to_groups_when_all_falls_silent_and_then_on_again():
    tunnel = SimulatedTunnel(DEFAULT)
    tunnel.stream(1, 200)
    tunnel.drops = lambda _: True
    tunnel.stream(5, 200)
    assert kinds(tunnel, since=5) == {GROUPS}
    tunnel.drops = lambda _: False
    sent = tunnel.stream(3, 200)
    tunnel.wait(1)
    assert kinds(tunnel, since=8) == {WINDOW} and tunnel.packets[-len(sent) :] == sent


def test_it_keeps_the_window_for_an_end_that_reports_but_no_longer_answers():
    tunnel = SimulatedTunnel(DEFAULT)
    tunnel.stream(1, 200)
    answers_no_offer(tunnel)
    tunnel.stream(6, 200)
    assert kinds(tunnel, since=1) == {WINDOW}


@pytest.mark.parametrize("hold", [None, 0])
def test_long_packets_cross_a_lossy_link_in_pieces_that_fit(hold):
    tunnel = SimulatedTunnel({"always_splits": True}, {"hold_seconds": hold}, loss=0.05)
    tunnel.wait(2)
    sent = tunnel.stream(5, 200, size=4000)
    tunnel.wait(5)
    assert max(len(datagram) for _, datagram, _ in tunnel.on_the_wire) <= 1472
    assert set(tunnel.packets) <= set(sent) and len(tunnel.packets) >= 995
    incomplete = tunnel.metric("out", "fecd_tunnel_drops_total", cause="incomplete")
    assert incomplete == len(sent) - len(tunnel.packets)


def test_with_no_flag_it_splits_only_while_the_other_end_answers(caplog):
    tunnel = SimulatedTunnel()
    sent = tunnel.stream(1, 100, size=3000)
    assert kinds(tunnel, since=0.1) == {GROUPS | HAS_PIECES} and not caplog.text
    answers_no_offer(tunnel)
    sent += tunnel.stream(5, 100, size=3000)
    tunnel.wait(1)
    assert kinds(tunnel, since=5) == {GROUPS} and tunnel.packets == sent
    assert "pass an MTU of 1500" in caplog.text


def test_a_packet_too_long_to_go_whole_is_counted():
    tunnel = SimulatedTunnel({"can_split": False})
    tunnel.send([bytes(65484), bytes(65483)])
    tunnel.wait(1)
    assert tunnel.packets == [bytes(65483)]
    assert tunnel.metric("in", "fecd_tunnel_drops_total", cause="oversized") == 1


def test_a_receiver_that_cannot_join_pieces_passes_none_on():
    tunnel = SimulatedTunnel({"always_splits": True})
    tunnel.stream(0.1, 100, size=3000)
    receiver = Receiver()
    assert not any(receiver.receive(datagram) for _, datagram, _ in tunnel.on_the_wire)


@pytest.mark.parametrize("seed", range(20))
def test_pieces_join_in_any_order(seed):
    rng = random.Random(seed)
    longest = rng.randint(44, 1500)
    packets = [rng.randbytes(rng.randint(longest + 1, 65_510)) for _ in range(3)]
    pieces = [each for number, one in enumerate(packets) for each in split(one, number, longest)]
    rng.shuffle(pieces)
    assert max(map(len, pieces)) <= longest
    assert sorted(Joiner(pytest.fail).join(b"s", pieces, 0)) == sorted(packets)


def test_pieces_that_no_sender_would_write_give_no_packet():
    first, second = split(bytes(100), 0, 70)
    other_count = split(bytes(100), 0, 50)[1]
    for pieces in ([first, first], [first, other_count], [second[:11]]):
        dropped = []
        assert (Joiner(dropped.append).join(b"s", pieces, 0), dropped) == ([], ["incomplete"])


def test_the_golden_pieces_still_join():
    tunnel = SimulatedTunnel()
    tunnel.wait(2)
    tunnel.far.from_link("home", list(map(bytes.fromhex, GOLDEN["pieces"]["datagrams"])), 2)
    assert [packet.hex() for packet in tunnel.packets] == GOLDEN["pieces"]["packets"]


def test_the_golden_offers_and_requests_still_read():
    receiver = TimedReceiver(Hold(0))
    receiver.receive_batch([bytes.fromhex(each) for each in GOLDEN["controls"].values()], 0)
    assert receiver.controls == [
        Offer(b"abcdef", 7, 120, 9),
        Offer(b"abcdef", 7, 200, 9, is_answer=True, parity_heard=3),
        Request(b"abcdef", [5, 6, 14]),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("queue", [0.0005, 0.004])
@pytest.mark.parametrize("fullness", [0.85, 0.92, 1.1])
def test_groups_do_not_flood_a_full_link_that_has_no_queue(queue, fullness):
    tunnel = SimulatedTunnel({"scheme": Groups(parity=None)}, rate=4e6, queue=queue)
    sent = tunnel.stream(30, fullness * 4e6 / 9600)
    assert len(tunnel.on_the_wire) < 1.7 * len(sent)


def test_an_mtu_with_no_room_is_refused():
    with pytest.raises(CodingError, match="from 400 to 65535, not 100"):
        Tunnel("in", peer="127.0.0.1:9", mtu=100)
    with pytest.raises(CodingError, match="too little room"):
        Tunnel("in", peer="127.0.0.1:9", mtu=400, code="repetition(9)")
