"""Schedules that follow connections, and seeds with connections side by side."""

import contextlib
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from fecd.net import Proxy
from fecd.values import CodingError
from tests.support.processes import until
from tests.support.tcp import dial, echo, is_silent, rest, tcp_service
from tests.support.udp import host_and_port, udp_echo


@pytest.fixture(scope="module")
def service():
    with tcp_service(echo) as address:
        yield address


@pytest.fixture
def scheduled(service, tmp_path):
    def make(text, **options):
        (tmp_path / "schedule").write_text(text)
        return Proxy(upstream=service, schedule=tmp_path / "schedule", **options)

    return make


def works(proxy):
    with contextlib.suppress(OSError), dial(proxy.address) as connection:
        connection.sendall(b"x")
        return connection.recv(1) == b"x"
    return False


def test_only_the_first_tries_fail(scheduled):
    with scheduled("2 connections down()") as proxy:
        assert [works(proxy) for _ in range(4)] == [False, False, True, True]
    with scheduled("1 connection reset()\n2 connections bsc(0)", loop=True) as proxy:
        assert [works(proxy) for _ in range(6)] == [False, True, True] * 2


def test_a_counted_connection_keeps_its_model_until_one_is_set(scheduled):
    with scheduled("1 connection stall()") as proxy, dial(proxy.address) as first:
        first.sendall(b"held")
        assert works(proxy) and is_silent(first)
        proxy.set_model("bsc(0)")
        first.settimeout(60)
        assert first.recv(4) == b"held"


def test_the_clock_may_wait_for_the_first_connection(scheduled):
    with scheduled("50ms down()", from_first_connection=True) as proxy:
        time.sleep(0.2)
        assert not works(proxy)
        until(lambda: works(proxy))


def test_a_step_of_half_a_connection_is_refused(scheduled):
    with pytest.raises(CodingError, match="line 1: a step lasts a whole number"):
        scheduled("0.5 connections down()")


@pytest.mark.parametrize(
    "model", ["bsc(0.001)", "burst(9, 0.0001) + delay(1, 1) + cut(9000, share=0.5)"]
)
def test_a_seed_replays_connections_that_open_in_order_and_then_run_side_by_side(model, service):
    def exchange(connection):
        with connection:
            for _ in range(20):
                connection.sendall(bytes(1000))
            connection.shutdown(socket.SHUT_WR)
            return rest(connection)[0]

    def run():
        with Proxy(model, upstream=service, seed=5) as proxy, ThreadPoolExecutor(8) as pool:
            return list(pool.map(exchange, [dial(proxy.address) for _ in range(8)]))

    first = run()
    assert len(set(first)) == 8 and all(run() == first for _ in range(3))


def flips_through(proxy, count, size):
    """The flipped bits in each datagram's echo."""
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(60)
        sender.connect(host_and_port(proxy.address))
        return [
            sender.send(bytes(size)) and int.from_bytes(sender.recv(size)).bit_count()
            for _ in range(count)
        ]


@pytest.fixture
def over_udp(tmp_path):
    with udp_echo() as address:

        def make(text, model="bsc(0)", **options):
            (tmp_path / "schedule").write_text(text)
            return Proxy(
                model, upstream=address, udp=True, schedule=tmp_path / "schedule", **options
            )

        yield make


def test_steps_count_frames_and_ramps_move_with_them(over_udp):
    schedule = "2 frames exact(7, 8)\n5 frames exact(0..4, 8)\n1 frame downstream exact(5, 8)"
    with over_udp(schedule, direction="upstream") as proxy:
        # The seventh's echo is the first frame downstream after the ramp.
        flips = flips_through(proxy, 9, 1)
        assert flips[:6] == [7, 7, 0, 1, 2, 3] and flips[6] % 2 == 1 and flips[7:] == [0, 0]


def test_a_ramp_in_time_moves_until_a_model_is_set(over_udp):
    with over_udp("60s upstream exact(0..8000, 8000)") as proxy:
        [first] = flips_through(proxy, 1, 1000)
        until(lambda: flips_through(proxy, 1, 1000)[0] > first)
        proxy.set_model("exact(1, 8000)", "upstream")
        assert flips_through(proxy, 2, 1000) == [1, 1]


def test_frames_of_one_read_on_tcp_meet_their_own_steps(scheduled):
    options = {"direction": "upstream", "frame_size": 1, "loop": True}
    schedule = "3 frames exact(1..3, 8)\n2 frames exact(8, 8)"
    with scheduled(schedule, **options) as proxy, dial(proxy.address) as connection:
        connection.sendall(bytes(200))
        connection.shutdown(socket.SHUT_WR)
        assert [byte.bit_count() for byte in rest(connection)[0]] == [1, 2, 3, 8, 8] * 40


def test_a_fade_outlasts_the_proxys_change_of_model(over_udp):
    """With no Doppler shift the gain stays where it began, so a new fade would have another rate."""
    model = "rayleigh(esn0=-5, doppler=0)"
    with over_udp(f"1 frame {model}", direction="upstream", loop=True, seed=1) as proxy:
        flips = flips_through(proxy, 12, 1000)
    assert max(flips) - min(flips) < 6 * max(flips) ** 0.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("3 frames down()", "needs a step in time"),
        ("3 connections bsc(0..1)", "a ramp needs"),
        ("3s cut(1..9)", "takes no ramp"),
        ("3s loss(0..1)", "no sense on TCP"),
    ],
)
def test_a_step_that_could_not_be_played_is_refused(scheduled, text, words):
    with pytest.raises(CodingError, match=words):
        scheduled(text)
