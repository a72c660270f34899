"""The loop with direct readers must still do all that asyncio's own does."""

import asyncio
import socket
import threading

import pytest

from fecd.coding import CodingError
from fecd.net import Proxy
from fecd.net.udp.event_loop import run_with_direct_readers, start_reading


@pytest.fixture
def ready():
    """A socket that stays readable."""
    first, second = socket.socketpair()
    with first, second:
        second.send(b"x")
        yield first


def test_timers_threads_and_other_sockets_get_their_turn_beside_an_endless_flood(ready):
    async def main():
        reads = []
        stop = start_reading(ready, lambda: reads.append(None))
        await asyncio.sleep(0.01)
        thread = await asyncio.to_thread(threading.get_ident)
        first, second = socket.socketpair()
        with first, second:
            first.setblocking(False)
            asyncio.get_running_loop().call_later(0.01, second.send, b"other")
            other = await asyncio.get_running_loop().sock_recv(first, 9)
        stop()
        count = len(reads)
        await asyncio.sleep(0.01)
        return thread != threading.get_ident(), other, count > 0, len(reads) - count

    assert run_with_direct_readers(main()) == (True, b"other", True, 0)


@pytest.mark.parametrize("by_timer", [False, True])
def test_what_a_reader_schedules_is_run_though_nothing_else_is_due(ready, by_timer):
    async def main():
        loop = asyncio.get_running_loop()
        done = loop.create_future()

        def reader():
            ready.recv(9)
            loop.call_later(0.01, done.set_result, "run") if by_timer else done.set_result("run")

        start_reading(ready, reader)
        return await done

    assert run_with_direct_readers(main()) == "run"


def test_a_reader_that_fails_is_reported_and_is_called_again(ready):
    async def main():
        failures = asyncio.Queue()
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(lambda _, context: failures.put_nowait(context["exception"]))
        stop = start_reading(ready, lambda: 1 / 0)
        seen = [type(await failures.get()) for _ in range(2)]
        stop()
        return seen

    assert run_with_direct_readers(main()) == [ZeroDivisionError] * 2


def test_a_bad_choice_of_kernel_is_raised_to_the_program_that_starts_a_listener(monkeypatch):
    proxy = Proxy("bsc(0)", upstream="127.0.0.1:9", udp=True)
    monkeypatch.setenv("FECD_KERNEL", "quantum")
    with pytest.raises(CodingError, match="quantum"), proxy:
        pass
