"""An end on real sockets, given datagrams that are made by hand."""

import contextlib
import random

import pytest

from fecd.net import Tunnel
from fecd.net.tunnel.keys import direction_key
from fecd.packets import PacketCounts, Sender
from tests.support.processes import scrape, until
from tests.support.udp import host_and_port, udp_echo, udp_socket

KEY = b"k" * 16
FLOW, OTHER_FLOW = b"\0\0\1", b"\0\0\2"


class Link:
    """Plays the entry end by hand."""

    def __init__(self, stack, key=None, scheme=(("data", 4), ("parity", 2)), **options):
        self.service, upstream = stack.enter_context(udp_socket())
        self.own, _ = stack.enter_context(udp_socket())
        self.far = stack.enter_context(Tunnel("out", upstream=upstream, key=key, **options))
        self.sender = Sender(key=direction_key(key, "in"), **dict(scheme))

    def datagrams(self, packet, flow=FLOW):
        return self.sender.send(flow + packet)

    def send(self, *datagrams):
        for datagram in datagrams:
            self.own.sendto(datagram, host_and_port(self.far.address))

    def carry(self, count, flow=FLOW):
        """Each is counted by the time that it arrives. Gives the port that they came from."""
        for _ in range(count):
            before = self.far.counts.delivered
            packet = b"packet %d" % self.sender.sent
            self.send(*self.datagrams(packet, flow))
            arrived, origin = self.service.recvfrom(99)
            assert (arrived, self.far.counts.delivered) == (packet, before + 1)
        return origin


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.mark.parametrize("key", [None, KEY])
@pytest.mark.parametrize("hold_ms", [0, 5000])
def test_parity_rebuilds_a_loss_after_a_long_clean_run(stack, key, hold_ms):
    link = Link(stack, key, hold_ms=hold_ms)
    link.carry(603)
    _, *parity = link.datagrams(b"lost")
    link.send(*parity)
    assert link.service.recv(99) == b"lost"
    link.carry(20)
    stack.close()
    assert link.far.counts == PacketCounts(delivered=624, recovered=1)


@pytest.mark.parametrize("key", [None, KEY])
def test_nothing_damaged_forged_or_repeated_is_passed_on(stack, key):
    link = Link(stack, key)
    for place in (0, 9, 12, 16, 20, -1):
        link.carry(19)
        own, *parity = link.datagrams(b"wanted")
        changed = bytearray(own)
        changed[place] ^= 1
        link.send(changed, own, own, *parity, parity[0])
        assert link.service.recv(99) == b"wanted"
    link.carry(20)
    if key:  # sound in all but its tag
        [own] = link.datagrams(b"forged")
        link.send(own[:-16] + bytes(16), own[:-16], own)
        assert link.service.recv(99) == b"forged"
    link.carry(1)
    stack.close()
    expected = PacketCounts(delivered=link.sender.sent, duplicates=12, damaged=8 if key else 6)
    assert link.far.counts == expected


def test_each_flow_keeps_a_port_of_its_own(stack):
    link = Link(stack)
    first = link.carry(30)
    other = link.carry(1, OTHER_FLOW)
    assert first != other
    assert [link.carry(1), link.carry(30, OTHER_FLOW), link.carry(1)] == [first, other, first]


def test_replies_follow_an_entry_that_moves(stack):
    link = Link(stack)
    link.carry(30)
    link.own, _ = stack.enter_context(udp_socket())
    link.service.sendto(b"reply", link.carry(1))
    assert b"reply" in link.own.recv(99)


def test_what_the_upstream_refuses_is_counted(stack):
    link = Link(stack, metrics="127.0.0.1:0")
    link.carry(30)
    link.service.close()
    for count in range(31, 71):
        link.send(*link.datagrams(b"refused"))
        until(lambda: link.far.counts.delivered == count)  # noqa: B023
    until(lambda: scrape(link.far.metrics)("fecd_tunnel_drops_total", cause="unreachable") == 40)


@pytest.mark.parametrize("seed", range(3))
def test_bursts_with_losses_and_repeats_come_out_whole_and_in_order(stack, seed):
    rng = random.Random(seed)
    link = Link(stack, KEY, {"overhead": 0.25}.items(), hold_ms=5000)
    link.carry(70)
    lost = repeated = 0
    for _ in range(150):
        packets = [rng.randbytes(rng.choice([0, 900, 900])) for _ in range(rng.randint(1, 9))]
        datagrams = [each for packet in packets for each in link.datagrams(packet)]
        fate = rng.random()
        if fate < 0.08:
            datagrams = datagrams[1:] + link.sender.flush()
            lost += 1
        elif fate < 0.12:
            datagrams.insert(1, datagrams[0])
            repeated += 1
        link.send(*datagrams)
        assert [link.service.recv(999) for _ in packets] == packets
    stack.close()
    expected = PacketCounts(delivered=link.sender.sent, recovered=lost, duplicates=repeated)
    assert link.far.counts == expected


def test_replies_reach_their_own_senders(stack):
    far = stack.enter_context(
        Tunnel("out", upstream=stack.enter_context(udp_echo()), group="4+1", flush_ms=60_000)
    )
    near = stack.enter_context(Tunnel("in", peer=far.address, group="4+1", flush_ms=60_000))
    for name in (b"one", b"two"):
        client, _ = stack.enter_context(udp_socket())
        for number in range(200):
            client.sendto(name + bytes([number]), host_and_port(near.address))
            assert client.recv(99) == name + bytes([number])
    stack.close()
    assert near.counts == far.counts == PacketCounts(delivered=400)
