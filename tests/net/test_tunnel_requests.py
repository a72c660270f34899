"""Repair on request, on a simulated clock, with 20 ms each way."""

import random

import pytest

from fecd.net import Tunnel
from fecd.net.tunnel.settings import SlidingWindow
from fecd.packets import Offer, Request
from tests.support.processes import scrape, until
from tests.support.simulated_tunnel import SimulatedTunnel
from tests.support.udp import host_and_port, udp_socket

DELAY = 0.02
RATE = 500


def with_deadline(ms, **more):
    return {
        "scheme": SlidingWindow(None),
        "deadline_seconds": ms / 1000,
        "hold_seconds": ms / 1000,
        **more,
    }


def tunnel_for(ms, **link):
    return SimulatedTunnel(with_deadline(ms), with_deadline(ms), delay=DELAY, **link)


def carry(tunnel, seconds):
    """The share delivered, the bytes both ways for each byte, and the p99 of the added delay."""
    began = tunnel.now
    sent = tunnel.stream(seconds, RATE)
    tunnel.wait(3)  # a last packet that is lost for good takes up to 2 s to be counted
    places = {packet: place for place, packet in enumerate(sent)}
    arrivals = [(time, places[packet]) for time, packet in tunnel.delivered if packet in places]
    assert [place for _, place in arrivals] == sorted({place for _, place in arrivals})
    on_the_link = sum(len(each[1]) for each in tunnel.on_the_wire + tunnel.replies)
    delays = sorted(time - began - place / RATE - DELAY for time, place in arrivals)
    added = delays[len(delays) * 99 // 100]
    return len(arrivals) / len(sent), on_the_link / sum(map(len, sent)), added


def in_runs(loss, length):
    rng = random.Random(1)
    lost = False

    def drops(_):
        nonlocal lost
        lost = rng.random() < (1 - 1 / length if lost else loss / (1 - loss) / length)
        return lost

    return drops


@pytest.mark.parametrize(
    ("loss", "run", "ms", "least_delivered", "most_bytes"),
    [
        (0, 1, 120, 1, 1.04),
        (0.05, 1, 120, 0.9995, 1.12),
        (0.05, 3, 120, 0.9995, 1.12),
        (0.2, 1, 200, 0.999, 1.45),
    ],
)
@pytest.mark.sampled(2)
def test_it_delivers_within_the_deadline_for_few_bytes(loss, run, ms, least_delivered, most_bytes):
    tunnel = tunnel_for(ms, loss=loss if run == 1 else 0)
    if run > 1:
        tunnel.drops = in_runs(loss, run)
    tunnel.wait(2)  # an end that has just started knows nothing of packets before its first
    delivered, cost, added = carry(tunnel, 20)
    assert delivered >= least_delivered and cost <= most_bytes
    assert added <= (ms / 1000 if loss else 0) + 1e-6
    counts = tunnel.far.receiver.counts
    assert (counts.delivered + counts.lost, counts.damaged) == (20 * RATE, 0)
    assert counts.recovered == pytest.approx(loss * 20 * RATE, rel=0.25)


@pytest.mark.parametrize("start", [1, 1.8], ids=["in the middle", "at the end"])
def test_an_outage_loses_nothing(start):
    tunnel = tunnel_for(600)
    tunnel.drops = lambda _: start <= tunnel.now < start + 0.3
    delivered, _, added = carry(tunnel, 2)
    assert delivered == 1 and added <= 0.6


@pytest.mark.parametrize(
    ("near", "far"),
    [(with_deadline(120), {}), (with_deadline(30), with_deadline(30))],
    ids=["one end", "no time"],
)
def test_where_it_cannot_ask_it_sends_parity_ahead_and_says_so(near, far):
    tunnel = SimulatedTunnel(near, far, delay=DELAY, loss=0.05)
    delivered, cost, _ = carry(tunnel, 4)
    assert delivered > 0.99 and cost > 1.2
    assert tunnel.metric("in", "fecd_tunnel_repairs_on_request") == 0


def test_no_requests_more_than_double_what_is_sent():
    tunnel = tunnel_for(600)
    tunnel.stream(0.5, RATE)
    session = tunnel.near._outgoing.sender.session
    for _ in range(200):
        tunnel.far._send_control(Request(session, list(range(2000))))
        tunnel.stream(0.01, RATE)
    assert 1000 < tunnel.metric("in", "fecd_tunnel_repairs_total") <= 2.5 * RATE + 16


@pytest.mark.parametrize("queue", [0.003, 0.05])
def test_requests_do_not_deepen_the_loss_on_a_full_link(queue):
    delivered, _, _ = carry(tunnel_for(120, rate=0.9 * 8 * 1250 * RATE, queue=queue), 10)
    assert delivered > 0.86


def test_the_fields_are_those_of_the_manual():
    stamp = bytes.fromhex("12 616263646566 000000")
    assert Offer(b"abcdef", 7, 120, 9).fields() == (stamp, 2, 7, bytes.fromhex("00000078 00000009"))
    assert Request(b"abcdef", [5, 6, 14]).fields() == (stamp, 4, 5, b"\x03\x02")


def test_it_works_both_ways_on_real_sockets_with_a_key(fecd_proxy):
    options = {"overhead": "auto", "deadline_ms": 5000, "key": b"k" * 16, "metrics": "127.0.0.1:0"}
    with (
        udp_socket() as (service, upstream),
        udp_socket() as (client, _),
        Tunnel("out", upstream=upstream, **options) as far,
    ):
        link = fecd_proxy(upstream=far.address, udp=True)
        with Tunnel("in", peer=link.address, **options) as near:
            for _ in range(3):
                client.sendto(b"hello", host_and_port(near.address))
                _, sender = service.recvfrom(99)
                service.sendto(b"hello", sender)
                client.recv(99)
            link.set_model("down()")
            packets = [b"%d" % number for number in range(100)]
            for packet in packets:
                client.sendto(packet, host_and_port(near.address))
                service.sendto(packet, sender)
            until(
                lambda: all(
                    scrape(end.metrics)("fecd_packets_protected_total") == 103
                    for end in (near, far)
                )
            )
            until(lambda: link.counts.faults["down"] >= 200)
            link.set_model("bsc(0)")
            assert (
                [service.recv(99) for _ in packets] == [client.recv(99) for _ in packets] == packets
            )


@pytest.mark.parametrize("seed", [9, 13, 17])
@pytest.mark.sampled(1)
def test_jitter_costs_frames_of_video_neither_their_last_try_nor_their_repairs(seed):
    tunnel = tunnel_for(120, loss=0.05, jitter=0.006, seed=seed)
    tunnel.wait(2)
    sent = tunnel.stream(40, 300, size=20, burst=12)
    tunnel.wait(3)
    assert tunnel.metric("in", "fecd_tunnel_backoffs_total") == 0
    assert len(tunnel.packets) >= 0.9995 * len(sent)


def test_the_copies_of_a_last_try_go_apart_in_time():
    tunnel = tunnel_for(120)
    tunnel.stream(2, RATE)
    tunnel.drops = lambda datagram: 300 < len(datagram) < 400  # one packet, and its repairs
    began = tunnel.now
    tunnel.send([bytes(300)])
    tunnel.stream(0.2, RATE)
    times = [time - began for time, datagram, _ in tunnel.on_the_wire if tunnel.drops(datagram)]
    _own, _first_try, *copies = times
    assert len(set(copies)) == 3 and max(copies) <= 0.12
