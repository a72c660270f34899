"""Waits here are only ever lower bounds, which no slow machine can break."""

import asyncio
import contextlib
import random
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from fecd.channel import Link
from fecd.client import InvalidInputError
from fecd.coding import CodingError
from fecd.hosting import split_address
from fecd.net import Proxy
from fecd.net.proxy import leg, udp_relay
from tests.support.processes import ROOT, refusal, until
from tests.support.tcp import ask, dial, echo, is_silent, rest, tcp_service
from tests.support.udp import udp_echo, udp_socket

DATA = random.Random(1).randbytes(200_000)


@contextlib.contextmanager
def behind(serve, model="bsc(0)", **options):
    with (
        tcp_service(serve) as upstream,
        Proxy(model, upstream=upstream, seed=1, **options) as proxy,
    ):
        yield proxy
    assert proxy._route.usage.held == 0


def nonzero(counts):
    return {name: count for name, count in counts.items() if count}


def test_the_example_meets_each_fault_and_recovers():
    script = ROOT / "examples/outage.py"
    outcomes = [
        line.split()[-1]
        for line in subprocess.check_output([sys.executable, script], text=True).splitlines()
    ]
    assert outcomes[:5] == [
        "intact",
        "ConnectionRefusedError",
        "ConnectionResetError",
        "corrupted",
        "intact",
    ]
    assert len(script.read_text().splitlines()) < 40


def test_a_model_reaches_open_connections_before_the_call_returns():
    with behind(echo) as proxy, dial(proxy.address) as client:
        for _ in range(30):
            proxy.set_model("bsc(1)", "upstream")
            assert ask(client, b"\x0f") == b"\xf0"
            proxy.set_model("bsc(1)", direction="downstream")
            assert ask(client, b"\x0f") == b"\x0f"
            proxy.set_model("bsc(0)")
        with pytest.raises(CodingError, match="unknown channel model"):
            proxy.set_model("dwn()")
        assert ask(client, b"a") == b"a"
        counts = proxy.counts
        assert (counts.bits_flipped, counts.bytes_upstream, counts.bytes_downstream) == (
            30 * 24,
            61,
            61,
        )


def test_it_works_inside_a_loop_awaited_or_not():
    async def run(upstream):
        async with Proxy(upstream=upstream) as proxy:
            reader, writer = await asyncio.open_connection(*split_address(proxy.address))
            await proxy.set_model("bsc(1)", "upstream")
            writer.write(b"\0")
            assert await reader.read(1) == b"\xff"
            proxy.set_model("down()")
            assert proxy.counts.open_connections == 0
            writer.close()

    with tcp_service(echo) as upstream:
        asyncio.run(run(upstream))


def test_a_seed_gives_each_connection_the_damage_of_its_own_link():
    with behind(echo, "bsc(0.01)", direction="downstream") as proxy:
        for number in range(2):
            with dial(proxy.address) as client:
                assert (
                    ask(client, DATA[:5000])
                    == Link("bsc(0.01)", 1, 2 * number + 1).send([DATA[:5000]])[0].data
                )


def test_a_code_follows_the_model_to_a_new_direction():
    with (
        behind(echo, code="golay-24-12", direction="upstream") as proxy,
        dial(proxy.address) as client,
    ):
        assert ask(client, DATA[:100]) == DATA[:100]
        proxy.set_model("exact(1, 24)", "both")
        assert ask(client, DATA[:5000]) == DATA[:5000]
        assert proxy.counts.bits_corrected == proxy.counts.bits_flipped > 6000


def test_down_closes_and_refuses_until_it_is_lifted():
    with behind(echo) as proxy, dial(proxy.address) as client:
        assert ask(client, b"a") == b"a"
        for _ in range(3):
            proxy.set_model("down()")
            with pytest.raises(ConnectionRefusedError):
                dial(proxy.address)
            proxy.set_model("bsc(0)")
            with dial(proxy.address) as again:
                assert ask(again, b"b") == b"b"
            until(lambda: not proxy.counts.open_connections)
        assert rest(client) == (b"", True)
        assert (nonzero(proxy.counts.faults), nonzero(proxy.counts.drops)) == ({"down": 1}, {})


@pytest.mark.parametrize(
    "model", ["stall()", "delay(60000)", "rate_limit(1)", "rate_limit(1, shared=true)"]
)
def test_what_is_held_arrives_whole_once_the_model_changes(model):
    with behind(echo, model) as proxy, dial(proxy.address) as client:
        client.sendall(DATA[:20_000])
        client.shutdown(socket.SHUT_WR)
        assert is_silent(client)
        proxy.set_model("bsc(0)")
        client.settimeout(30)
        assert rest(client) == (DATA[:20_000], False)


def test_a_black_hole_is_silent_and_no_stream_goes_on_with_a_piece_missing():
    with (
        behind(echo, "blackhole()") as proxy,
        dial(proxy.address) as holed,
        dial(proxy.address) as idle,
    ):
        holed.sendall(b"lost")
        holed.shutdown(socket.SHUT_WR)
        until(lambda: any(connection.is_abandoned for connection in list(proxy._relay._open)))
        assert is_silent(holed)
        proxy.set_model("bsc(0)")
        assert (rest(holed), ask(idle, b"a"), proxy.counts.bytes_upstream) == ((b"", True), b"a", 1)


@pytest.mark.parametrize("size", [0, 1, 1024, 150_000])
@pytest.mark.parametrize("fault", ["cut", "reset"])
def test_exactly_so_many_bytes_arrive_before_a_cut_or_a_reset(fault, size):
    with behind(
        lambda c: c.sendall(DATA), f"{fault}(after_bytes={size})", direction="downstream"
    ) as proxy:
        try:
            with dial(proxy.address) as client:
                outcome = rest(client)
        except ConnectionResetError:  # so soon that it met the connect
            outcome = b"", True
        assert outcome == (DATA[:size], fault == "reset")
        until(lambda: not proxy.counts.open_connections)
        counts = proxy.counts
        assert (counts.bytes_downstream, nonzero(counts.faults), nonzero(counts.drops)) == (
            size,
            {fault: 1},
            {},
        )


@pytest.mark.parametrize(
    ("model", "was_reset"), [("reset(after_ms=200)", True), ("slow_close(200)", False)]
)
def test_an_end_comes_no_sooner_than_ordered(model, was_reset):
    began = time.monotonic()
    with (
        behind(echo if was_reset else lambda _: None, model) as proxy,
        dial(proxy.address) as client,
    ):
        assert (rest(client), time.monotonic() - began >= 0.2) == ((b"", was_reset), True)


def test_a_slice_spaces_out_its_pieces():
    with (
        behind(echo, "slice(10, gap_ms=5)", direction="downstream") as proxy,
        dial(proxy.address) as client,
    ):
        began = time.monotonic()
        assert (ask(client, DATA[:400]), time.monotonic() - began >= 39 * 0.005) == (
            DATA[:400],
            True,
        )


def test_a_share_picks_the_same_connections_for_a_seed_and_only_adds_as_it_grows():
    def failures(share):
        failed = set()
        with behind(echo, f"down(share={share})") as proxy:
            for number in range(100):
                try:
                    with dial(proxy.address) as client:
                        assert ask(client, b"a") == b"a"
                except ConnectionError:
                    failed.add(number)
            assert proxy.counts.faults["down"] == len(failed)
        return failed

    few = failures(0.3)
    assert 15 <= len(few) <= 45 and few == failures("30%") and few < failures(0.6)


def test_a_shared_rate_limit_is_one_line_for_all():
    with behind(lambda c: c.sendall(DATA[:20_000]), "rate_limit(1.6e6, shared=true)") as proxy:
        began, clients = time.monotonic(), [dial(proxy.address) for _ in range(5)]
        assert [rest(client) for client in clients] == [(DATA[:20_000], False)] * 5
        assert time.monotonic() - began >= 5 * 20_000 * 8 / 1.6e6


def test_a_reply_arrives_though_the_upstream_closes_while_the_client_still_sends():
    def refuse(connection):
        connection.recv(1)
        connection.sendall(b"too large")

    def keep_sending(client):
        with contextlib.suppress(OSError):
            while not answered.wait(0.01):
                client.sendall(DATA[:5000])

    answered = threading.Event()
    with behind(refuse, "delay(200)") as proxy, dial(proxy.address) as client:
        threading.Thread(target=keep_sending, args=[client], daemon=True).start()
        assert client.recv(100) == b"too large"
        until(lambda: proxy.counts.drops["closed"])
        answered.set()
        assert nonzero(proxy.counts.drops) == {"closed": 1}


def test_an_upstreams_reset_stays_a_reset_and_comes_after_its_data():
    def break_off(connection):
        connection.sendall(b"half")
        connection.recv(1, socket.MSG_PEEK)  # closing on unread data is a reset

    with behind(break_off, "delay(50)") as proxy, dial(proxy.address) as client:
        client.sendall(b"a")
        assert rest(client) == (b"half", True)


def test_stalled_readers_share_one_bound_and_hold_up_nobody(monkeypatch):
    def serve(connection):
        if connection.recv(1) == b"e":
            echo(connection)
        else:
            connection.sendall(bytes(20 << 20))

    monkeypatch.setattr(leg, "MAX_HELD_BYTES", 2 << 20)
    with behind(serve) as proxy, contextlib.ExitStack() as clients:
        for _ in range(10):
            clients.enter_context(dial(proxy.address)).sendall(b"f")
        until(lambda: proxy._route.usage.held >= 2 << 20)
        with dial(proxy.address) as healthy:
            healthy.sendall(b"e")
            for _ in range(20):
                assert ask(healthy, DATA[:50_000]) == DATA[:50_000]
                assert proxy._route.usage.held < (2 << 20) + 12 * 100_000


@pytest.mark.slow
def test_whatever_the_models_do_a_stream_is_whole_or_is_reset(caplog):
    models = [
        "bsc(0)",
        "down(share=0.3)",
        "stall()",
        "blackhole()",
        "delay(5, 5)",
        "reset(after_bytes=30000)",
    ]
    models += [
        "slice(5000, 0)",
        "slow_close(5)",
        "rate_limit(5e7, shared=true)",
        "reset(after_ms=2, share=0.5)",
        "down()",
    ]
    rng, stop = random.Random(1), threading.Event()

    def fetch_until_stopped():
        ends = set()
        while not stop.is_set():
            with contextlib.suppress(ConnectionError), dial(proxy.address) as client:
                data, was_reset = rest(client)
                assert DATA.startswith(data) and (was_reset or data == DATA)
                ends.add(was_reset)
        return ends

    with behind(lambda c: c.sendall(DATA)) as proxy, ThreadPoolExecutor(4) as pool:
        clients = [pool.submit(fetch_until_stopped) for _ in range(4)]
        for _ in range(300):
            proxy.set_model(rng.choice(models), rng.choice(["both", "upstream", "downstream"]))
            time.sleep(0.004)
        proxy.set_model("bsc(0)")
        stop.set()
        assert set().union(*(client.result() for client in clients)) == {False, True}
        until(lambda: not proxy.counts.open_connections)
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


@contextlib.contextmanager
def udp_behind(model):
    with (
        udp_echo() as upstream,
        contextlib.ExitStack() as senders,
        Proxy(model, upstream=upstream, udp=True) as proxy,
    ):

        def send(datagram):
            sender, _ = senders.enter_context(udp_socket())
            sender.sendto(datagram, split_address(proxy.address))
            return sender

        yield proxy, send


def test_four_hundred_slow_senders_are_all_answered_and_so_is_an_empty_datagram():
    with udp_behind("delay(300)") as (proxy, send):
        senders = [(time.sleep(0.001), send(b"x" * number))[1] for number in range(400)]
        assert [len(sender.recv(500)) for sender in senders] == list(range(400))
        assert nonzero(proxy.counts.drops) == {}


def test_past_the_limit_a_sender_with_data_on_the_way_keeps_its_place(monkeypatch):
    monkeypatch.setattr(udp_relay, "MAX_SENDERS", 5)
    with udp_behind("stall()") as (proxy, send):
        senders = [send(b"a") for _ in range(8)]
        until(lambda: proxy.counts.drops["overloaded"] == 3)
        proxy.set_model("bsc(0)")
        assert [sender.recv(9) for sender in senders[:5]] == [b"a"] * 5
        assert (send(b"b").recv(9), nonzero(proxy.counts.drops)) == (b"b", {"overloaded": 3})


def test_an_outage_on_udp_counts_each_datagram_and_so_does_stopping():
    with udp_behind("down()") as (proxy, send):
        send(b"a"), send(b"b")
        until(lambda: proxy.counts.faults["down"] == 2)
        proxy.set_model("stall()")
        send(b"c")
        until(lambda: proxy.counts.faults["stall"])
    assert nonzero(proxy.counts.drops) == {"stopped": 1}


@pytest.mark.parametrize("model", ["reset()", "cut(1)", "slice(1)", "slow_close(1)"])
def test_what_udp_lacks_is_refused_with_the_reason(model):
    with pytest.raises(CodingError, match=r"no sense on UDP: .*(connection|whole)"):
        Proxy(model, upstream="127.0.0.1:1", udp=True)


@pytest.mark.parametrize("model", ["down()", "bsc(0) + stall()", "rate_limit(9, shared=true)"])
def test_where_there_are_no_connections_the_refusal_says_so(fec, model):
    for call in (lambda: fec.transmit(model, [b"a"]), lambda: fec.simulate("golay-24-12", model)):
        with pytest.raises(InvalidInputError, match="acts on connections"):
            list(call())
    assert "use fecd proxy" in refusal("channel", model)
