"""Second addresses, IPv6, names that move, and traffic fast enough to be sent in segments."""

import errno
import random
import socket

import pytest

from fecd.hosting import StartupError
from fecd.net import Proxy, Rtp, Tunnel
from fecd.net.udp import _batches
from fecd.net.udp.calls import PlainCalls
from tests.support.processes import free_port, scrape, until
from tests.support.udp import host_and_port, udp_echo, udp_socket


@pytest.fixture(params=["batched", "plain"])
def either_calls(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setattr("fecd.net.udp.calls._HAS_BATCHES", False)


def port_of(listener):
    return host_and_port(listener.address)[1]


def ask(host, port, family=socket.AF_INET):
    """A connected socket hears only the address that it called."""
    with socket.socket(family, socket.SOCK_DGRAM) as client:
        client.settimeout(60)
        client.connect((host, port))
        client.send(b"hello")
        return client.recv(9)


@pytest.mark.usefixtures("either_calls")
@pytest.mark.parametrize("everywhere", ["0.0.0.0:0", "[::]:0"])
def test_a_listener_replies_from_the_address_that_was_called(everywhere):
    with (
        udp_echo() as echo,
        Tunnel("out", listen=everywhere, upstream=echo) as far,
        Proxy(listen=everywhere, upstream=f"127.0.0.2:{port_of(far)}", udp=True) as link,
        Tunnel("in", listen=everywhere, peer=f"127.0.0.3:{port_of(link)}") as near,
    ):
        assert ask("127.0.0.4", port_of(near)) == b"hello"


@pytest.mark.usefixtures("either_calls")
def test_ipv6_works():
    with (
        udp_echo() as echo,
        Tunnel("out", listen="[::]:0", upstream=echo) as far,
        Tunnel("in", listen="[::1]:0", peer=f"[::1]:{port_of(far)}") as near,
    ):
        assert ask("::1", port_of(near), socket.AF_INET6) == b"hello"


@pytest.fixture(params=["127.0.0.2", None], ids=["moves", "appears"])
def move_name(request, monkeypatch):
    """The name far.test, which leads to 127.0.0.1 only once this is called."""
    look_up = socket.getaddrinfo
    homes = {"far.test": request.param}

    def find(host, *rest, **more):
        if homes.get(host, host) is None:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return look_up(homes.get(host, host), *rest, **more)

    monkeypatch.setattr(socket, "getaddrinfo", find)
    monkeypatch.setattr("fecd.net.udp.watch.SILENCE_SECONDS", 0.05)
    return lambda: homes.update({"far.test": "127.0.0.1"})


def send_until_heard(packet, entry, service):
    def heard():
        client.sendto(packet, host_and_port(entry.address))
        try:
            return service.recv(99)
        except BlockingIOError:
            return None

    service.setblocking(False)
    with udp_socket() as (client, _):
        return until(heard)


@pytest.mark.parametrize("moving", ["peer", "upstream"])
def test_the_tunnel_follows_a_name(moving, move_name):
    hosts = {"peer": "127.0.0.1", "upstream": "127.0.0.1", moving: "far.test"}
    with (
        udp_socket() as (service, upstream),
        Tunnel("out", upstream=f"{hosts['upstream']}:{host_and_port(upstream)[1]}") as far,
        Tunnel("in", peer=f"{hosts['peer']}:{port_of(far)}") as near,
    ):
        move_name()
        assert send_until_heard(b"anyone?", near, service) == b"anyone?"


def test_rtp_follows_a_name(move_name):
    packet = bytes([0x80, 33]) + bytes(10) + b"picture"
    with (
        udp_socket() as (player, address),
        Rtp("protect", to=f"far.test:{host_and_port(address)[1]}") as protect,
    ):
        move_name()
        assert send_until_heard(packet, protect, player) == packet


@pytest.mark.usefixtures("either_calls")
@pytest.mark.parametrize("number", [errno.EHOSTUNREACH, errno.ENETUNREACH, errno.EMSGSIZE])
def test_late_news_of_an_earlier_datagram_does_not_cost_the_next(number, monkeypatch):
    news = [OSError(number, "by ICMP")]

    def with_news(send):
        def after_news(*arguments):
            if news:
                raise news.pop()
            return send(*arguments)

        return after_news

    monkeypatch.setattr(PlainCalls, "send", with_news(PlainCalls.send))
    monkeypatch.setattr(_batches, "send", with_news(_batches.send))
    with (
        udp_socket() as (player, address),
        Rtp("protect", to=address, metrics="127.0.0.1:0") as protect,
        udp_socket() as (camera, _),
    ):
        packet = bytes([0x80, 33]) + bytes(10)
        camera.sendto(packet, host_and_port(protect.address))
        assert (player.recv(99), news) == (packet, [])
        until(lambda: scrape(protect.metrics)("fecd_tunnel_drops_total"))


@pytest.mark.parametrize(
    ("interface", "cause"), [("nonesuch0", "there is no interface"), ("lo", "neither address")]
)
def test_an_interface_that_would_do_nothing_is_refused(interface, cause):
    with (
        pytest.raises(StartupError, match=cause),
        Tunnel("in", peer="127.0.0.1:9", interface=interface),
    ):
        pass


@pytest.mark.usefixtures("either_calls")
@pytest.mark.parametrize("options", [{}, {"overhead": 0.25, "key": b"k" * 16}])
def test_a_flood_of_every_size_comes_through_unchanged(options, monkeypatch):
    monkeypatch.setattr("fecd.net.udp.port._BUSY_DATAGRAMS", 0)
    rng = random.Random(1)
    with (
        udp_socket() as (service, upstream),
        Tunnel("out", upstream=upstream, **options) as far,
        Tunnel("in", peer=far.address, **options) as near,
        udp_socket() as (client, _),
    ):
        for _ in range(30):
            sizes = [
                size
                for size in rng.choices([0, 1, 700, 1200, 1200, 3000], k=6)
                for _ in range(rng.randint(1, 6))
            ]
            packets = list(map(rng.randbytes, sizes))
            for packet in packets:
                client.sendto(packet, host_and_port(near.address))
            assert [service.recv(4000) for _ in packets] == packets
        assert (far.counts.recovered, far.counts.damaged) == (0, 0)


@pytest.mark.usefixtures("either_calls")
def test_what_a_closed_upstream_refuses_is_counted():
    with (
        Tunnel("out", upstream=f"127.0.0.1:{free_port()}", metrics="127.0.0.1:0") as far,
        Tunnel("in", peer=far.address) as near,
        udp_socket() as (client, _),
    ):
        for _ in range(40):
            client.sendto(b"x", host_and_port(near.address))
        until(lambda: scrape(far.metrics)("fecd_tunnel_drops_total", cause="unreachable") == 40)


def test_a_name_that_can_never_be_found_is_refused():
    with pytest.raises(StartupError, match="cannot be a host's name"):
        Tunnel("in", peer="a..b:9")
