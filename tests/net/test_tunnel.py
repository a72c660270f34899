import asyncio
import contextlib
import os
import random

import pytest

from fecd.coding import CodingError
from fecd.net import Proxy, Tunnel
from fecd.net.tunnel.keys import read_key
from fecd.net.tunnel.settings import EndSettings
from tests.support.processes import free_port, listening, refusal, run_fecd, scrape, until
from tests.support.udp import host_and_port, udp_echo, udp_socket

WATCHED = {"metrics": "127.0.0.1:0"}


@contextlib.contextmanager
def tunnel(upstream, model="bsc(0)", direction="both", entry=(), **both):
    with (
        Tunnel("out", upstream=upstream, **WATCHED, **both) as far,
        Proxy(model, upstream=far.address, udp=True, seed=1, direction=direction) as link,
        Tunnel("in", peer=link.address, **WATCHED, **{**both, **dict(entry)}) as near,
    ):
        yield near, far


def ask(client, near, packet):
    client.sendto(packet, host_and_port(near.address))
    return client.recv(1 << 16)


@pytest.mark.parametrize(
    ("model", "options"),
    [("loss(0.2)", {}), ("loss(0.2) + bsc(0.002)", {"code": "golay-24-12", "key": b"k" * 16})],
)
def test_many_senders_each_get_their_own_replies_across_a_bad_link(model, options):
    with (
        udp_echo() as echo,
        tunnel(echo, model, group="10+12", flush_ms=1, **options) as (near, far),
        contextlib.ExitStack() as stack,
    ):
        clients = [stack.enter_context(udp_socket())[0] for _ in range(8)]
        for turn in range(10):
            for number, client in enumerate(clients):
                client.sendto(bytes([number]) * turn, host_and_port(near.address))
            assert [client.recv(99) for client in clients] == [
                bytes([number]) * turn for number in range(8)
            ]
        for end in (near, far):
            until(lambda: scrape(end.metrics)("fecd_packets_total") == 80)  # noqa: B023
            total = scrape(end.metrics)
            assert total("fecd_packets_total", outcome="recovered") == end.counts.recovered > 0
            assert (
                end.counts.delivered,
                total("fecd_tunnel_senders"),
                total("fecd_packets_protected_total"),
            ) == (
                80,
                8,
                80,
            )
            assert (total("fecd_bits_corrected_total", code="golay-24-12") > 0) == bool(options)


def test_a_one_way_link_works_and_what_stays_lost_is_counted():
    with (
        udp_socket() as (service, upstream),
        Tunnel("out", upstream=upstream) as far,
        udp_socket() as (link, peer),
        Tunnel("in", peer=peer, group="2+1", flush_ms=60_000, heartbeat="off") as near,
        udp_socket() as (client, _),
    ):
        for number in range(6):
            client.sendto(bytes([number]) * 100, host_and_port(near.address))
        datagrams = [link.recv(200) for _ in range(9)]
        assert max(map(len, datagrams)) == 124
        for index in (0, 2, 5, 6, 7):
            link.sendto(datagrams[index], host_and_port(far.address))
        assert sorted(service.recv(200)[0] for _ in range(4)) == [0, 1, 4, 5]
    assert (far.counts.recovered, far.counts.lost) == (1, 2)


def test_a_replayed_or_reflected_datagram_and_a_wrong_key_get_nowhere():
    with (
        udp_echo() as echo,
        Tunnel("out", upstream=echo, key=b"right") as far,
        udp_socket() as (link, peer),
        udp_socket() as (other, _),
    ):
        for key in (b"wrong", b"right"):
            with Tunnel("in", peer=peer, key=key, group="1+0", heartbeat="off") as near:
                other.sendto(b"hello", host_and_port(near.address))
                datagram, origin = link.recvfrom(200)
                link.sendto(datagram, origin)
                until(lambda: near.counts.damaged == 1)
            for source in (link, other):
                source.sendto(datagram, host_and_port(far.address))
            until(lambda: far.counts.damaged == 2)
        until(lambda: far.counts.duplicates == 1)
        assert far.counts.delivered == 1


def test_either_end_can_restart():
    with udp_echo() as echo, udp_socket() as (client, _):
        with Tunnel("out", upstream=echo) as far:
            for _ in range(2):
                with Tunnel("in", peer=far.address) as near:
                    assert ask(client, near, b"one") == b"one"
        with Tunnel("in", peer=far.address, group="1+0") as near:
            for _ in range(2):
                with Tunnel("out", listen=far.address, upstream=echo, group="1+0"):
                    assert ask(client, near, b"two") == b"two"


def test_senders_are_limited_and_idle_ones_forgotten():
    with (
        udp_echo() as echo,
        tunnel(echo, max_senders=2, idle_seconds=2) as ends,
        contextlib.ExitStack() as stack,
    ):
        for _ in range(5):
            assert ask(stack.enter_context(udp_socket())[0], ends[0], b"hi") == b"hi"
        for end in ends:
            assert scrape(end.metrics)("fecd_tunnel_senders") <= 2
            assert scrape(end.metrics)("fecd_tunnel_evictions_total") > 0
            until(lambda: scrape(end.metrics)("fecd_tunnel_senders") == 0)  # noqa: B023


def test_a_slow_reply_to_a_sender_that_made_room_is_counted(monkeypatch):
    monkeypatch.setattr("fecd.net.tunnel.exit_end._RETIRED_SECONDS", 60)
    with (
        udp_socket() as (service, upstream),
        tunnel(upstream, max_senders=2) as ends,
        contextlib.ExitStack() as stack,
    ):
        clients, heard = [stack.enter_context(udp_socket())[0] for _ in range(5)], []
        for client in clients:
            client.sendto(b"hi", host_and_port(ends[0].address))
            heard.append(service.recvfrom(9))
        for question in heard:
            service.sendto(*question)
        assert [client.recv(9) for client in clients[3:]] == [b"hi"] * 2
        until(lambda: scrape(ends[0].metrics)("fecd_tunnel_drops_total", cause="forgotten") == 3)


def test_the_longest_packets_go_there_and_back_in_pieces():
    with (
        udp_echo() as echo,
        Tunnel("out", upstream=echo, mtu=1500) as far,
        Tunnel("in", peer=far.address, mtu=576) as near,
        udp_socket() as (client, _),
    ):
        assert ask(client, near, bytes(65507)) == bytes(65507)
        # The flow's 3 bytes go too, in pieces of the MTU less 28, 21 and 11 bytes of headers.
        assert (far.counts.delivered, near.counts.delivered) == (127, 46)


def test_auto_follows_the_other_ends_reports():
    with (
        udp_socket() as (_, upstream),
        tunnel(upstream, "loss(0.3)", "upstream", {"group": "auto"}) as (near, far),
        udp_socket() as (client, _),
    ):

        def raised():
            for _ in range(20):
                client.sendto(b"x", host_and_port(near.address))
            return scrape(near.metrics)("fecd_tunnel_group", part="parity") > 10

        until(raised)
        assert (
            near.counts.delivered,
            near.counts.damaged,
            scrape(far.metrics)("fecd_tunnel_group", part="parity"),
        ) == (0, 0, 4)


def test_it_runs_on_the_callers_loop_too():
    async def run(echo, client):
        async with Tunnel("out", upstream=echo) as far, Tunnel("in", peer=far.address) as near:
            return await asyncio.to_thread(ask, client, near, b"async")

    with udp_echo() as echo, udp_socket() as (client, _):
        assert asyncio.run(run(echo, client)) == b"async"


@pytest.mark.parametrize(
    "saved", [b"s3cret", b"s3cret\r\n", b"\xef\xbb\xbf s3cret\n\n", "s3cret\r\n".encode("utf-16")]
)
def test_a_key_reads_the_same_however_it_was_saved(saved, tmp_path):
    (tmp_path / "key").write_bytes(saved)
    assert read_key(tmp_path / "key") == b"s3cret"


def test_a_binary_key_is_taken_whole(tmp_path):
    for seed in range(300):
        (tmp_path / "key").write_bytes(key := b" " + random.Random(seed).randbytes(30) + b"\n")
        assert read_key(tmp_path / "key") == key


def test_the_commands_carry_traffic_and_stop_cleanly(tmp_path):
    (key := tmp_path / "key").write_text("a key of sixteen bytes or more\n")
    with (
        udp_echo() as echo,
        listening("tunnel", "out", "--upstream", echo, "--key-file", key) as far,
        listening(
            "tunnel", "in", "--peer", far.address, "--key-file", key, "--group", "auto"
        ) as near,
        udp_socket() as (client, _),
    ):
        assert ask(client, near, b"hello") == b"hello"
        for end in (near, far):
            end.terminate()
            assert (end.wait(60), "warning" in end.log(), "Traceback" in end.log()) == (
                0,
                False,
                False,
            )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--group", "10,4"], "DATA+PARITY"),
        (["--group", "250+7"], "over the limit"),
        (["--key-file", os.devnull], "holds no key"),
        (["--flush-ms", "-1"], "flush_ms"),
        (["--overhead", "25"], "from 1% to 400%"),
        (["--overhead", "25%", "--group", "10+4"], "no group"),
        (["--window", "32"], "goes with overhead"),
        (["--hold-ms", "soon"], "auto or a number"),
        (["--max-rate", "0"], "max_rate"),
        (["--listen", "ITSELF"], "itself"),
    ],
)
def test_bad_flags_are_one_line(flags, message):
    peer = f"127.0.0.1:{free_port()}"
    assert message in refusal(
        "tunnel", "in", "--peer", peer, *(flag.replace("ITSELF", peer) for flag in flags)
    )


def test_a_time_that_is_not_a_number_is_refused():
    done = run_fecd("tunnel", "in", "--peer", "127.0.0.1:9", "--flush-ms", "nan", status=2)
    assert "'--flush-ms': nan is not a finite number" in done.err


def test_a_key_that_is_given_as_its_files_name_reaches_no_error():
    secret = "correct-horse-" + "battery-staple"
    for value in (secret, secret * 20, secret.encode(), f"{secret}\0"):
        with pytest.raises((OSError, ValueError)) as raised:
            Tunnel("in", peer="127.0.0.1:9", key_file=value)
        assert secret not in repr(raised.value) + str(raised.value)
        assert raised.value.__context__ is None
    with pytest.raises(CodingError) as raised:
        Tunnel("in", peer="127.0.0.1:9", key=secret)
    assert secret not in str(raised.value)
    line = refusal("tunnel", "in", "--peer", "127.0.0.1:9", "--key-file", secret)
    assert line == "fecd: cannot read the key file: No such file or directory"


def test_no_repr_holds_a_key():
    assert "s3cret" not in repr(EndSettings(sending_key=b"s3cret", receiving_key=b"s3cret"))


def test_a_failure_in_handling_a_datagram_is_logged_and_counted(monkeypatch, caplog):
    with (
        udp_echo() as echo,
        Tunnel("out", upstream=echo) as far,
        Tunnel("in", peer=far.address, metrics="127.0.0.1:0") as near,
        udp_socket() as (client, _),
    ):
        with monkeypatch.context() as patch:
            patch.setattr("fecd.net.tunnel.outgoing.Outgoing.send", lambda *_: 1 / 0)
            client.sendto(b"first", host_and_port(near.address))
            until(lambda: scrape(near.metrics)("fecd_task_failures_total") == 1)
        client.sendto(b"second", host_and_port(near.address))
        assert client.recv(9) == b"second"
    assert "ZeroDivisionError" in caplog.text
