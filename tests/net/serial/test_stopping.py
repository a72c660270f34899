"""What becomes of the messages that wait, as a gateway stops."""

import asyncio
import contextlib
import logging

import pytest
import serial

from fecd.framing import Deframer, Framer
from fecd.net import SerialGateway
from fecd.net.serial import gateway as gateway_module
from tests.support.processes import run_fecd, until

BAUD = 921_600
CODE = "golay-24-12"
COMMANDS = [b"command %2d" % index for index in range(20)]
WIRE_BYTES = len(COMMANDS) * Framer(CODE).wire_size(len(COMMANDS[0]))


@pytest.fixture
def ports(fecd_serial, monkeypatch):
    """The near port's path, and the far one open. A gateway that stops gives its messages no time."""
    monkeypatch.setattr(gateway_module, "_CLOSING_SECONDS", 0)
    line = fecd_serial(baud=BAUD)
    with serial.Serial(line.ports[1], timeout=60) as far:
        yield line.ports[0], far


def arrived(far):
    return [each.payload for each in Deframer(CODE).receive(far.read(WIRE_BYTES))]


def test_leaving_the_block_waits_for_a_slow_radio(ports):
    near, far = ports
    with SerialGateway(near, air_rate=48_000) as gateway:
        assert all(map(gateway.send, COMMANDS))
    assert (gateway.drops["stopped"], arrived(far)) == (0, COMMANDS)


def test_leaving_an_async_block_waits_too(ports):
    near, far = ports

    async def send():
        async with SerialGateway(near, air_rate=48_000) as gateway:
            assert all(map(gateway.send, COMMANDS))
        return gateway.drops["stopped"]

    assert (asyncio.run(send()), arrived(far)) == (0, COMMANDS)


def test_drain_waits_on_any_line_and_says_whether_all_went(ports):
    near, far = ports
    with SerialGateway(near, baud=48_000) as gateway:
        assert all(map(gateway.send, COMMANDS))
        assert gateway.drain()
    assert (gateway.drops["stopped"], arrived(far)) == (0, COMMANDS)
    with SerialGateway(near, settle=600) as gateway:
        gateway.send(b"never")
        assert not gateway.drain(0.01)
    assert not gateway.drain()


@pytest.mark.parametrize("fails", [False, True])
def test_a_stop_that_does_not_wait_logs_how_many_it_dropped(ports, caplog, fails):
    gateway = SerialGateway(ports[0], air_rate=1, air_buffer=1, linger=fails)
    with contextlib.suppress(KeyError), gateway:
        assert all(map(gateway.send, COMMANDS))
        if fails:
            raise KeyError
    logged = [(each.count, each.of) for each in caplog.records if each.msg == "dropping data"]
    assert (logged, gateway.drops["stopped"]) == ([(20, "messages to send")], 20)


def test_a_slow_stop_is_no_failure(monkeypatch, caplog):
    monkeypatch.setattr("fecd.metrics.monitor._CHECK_SECONDS", 0.02)
    stop = SerialGateway._stop

    def reasons():
        return [reason for each in caplog.records for reason in getattr(each, "reasons", [])]

    def stop_slowly(*arguments):
        until(reasons)
        stop(*arguments)

    monkeypatch.setattr(SerialGateway, "_stop", stop_slowly)
    with caplog.at_level(logging.INFO, "fecd.health"), SerialGateway("loop://"):
        pass
    assert reasons() == ["it is stopping"]


@pytest.mark.parametrize(("bad_line", "status"), [(b"", 0), (b"hello\n", 1)])
def test_the_command_can_exit_once_its_input_is_sent(ports, bad_line, status):
    near, far = ports
    lines = b"".join(b'{"payload": "%s"}\n' % each.hex().encode() for each in COMMANDS)
    flags = ["--air-rate", "48k", "--exit-when-sent"]
    done = run_fecd("serial", near, *flags, stdin=bad_line + lines, status=status)
    assert arrived(far) == COMMANDS
    assert ("1 of the messages were not sent" in done.err) == bool(bad_line)
