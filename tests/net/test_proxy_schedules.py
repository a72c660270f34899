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
