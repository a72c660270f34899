"""`SerialGateway` and `fecd serial`, on real terminals and sockets."""

import errno
import json
import os
import socket
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217

from fecd.client import Client
from fecd.framing import Deframer, Framer, Message
from fecd.hosting import StartupError
from fecd.net import SerialGateway
from fecd.net.serial import diagnosis
from fecd.server import embedded
from tests.support.processes import free_port, listening, refusal, scrape, until

BAUD = 921_600
CODE = "golay-24-12"


def test_messages_cross_a_noisy_line_both_ways_and_are_counted(fecd_serial):
    line = fecd_serial("bsc(0.002)", baud=BAUD, seed=1)
    payloads = [b"reading %d" % index for index in range(50)]
    with (
        SerialGateway(line.ports[0], baud=BAUD) as device,
        SerialGateway(line.ports[1], baud=BAUD, link="roof", metrics="127.0.0.1:0") as host,
    ):
        for sender, receiver in ((device, host), (host, device)):
            assert all(sender.send(each, 7) for each in payloads)
            assert [receiver.receive(60).payload for _ in payloads] == payloads
        total = scrape(host.metrics)
        assert total("fecd_link_frames_total", link="roof/7") == host.counts.delivered == 50
        assert total("fecd_bits_corrected_total") == host.counts.bits_corrected > 0
        assert total("fecd_serial_bytes_received_total") == line.counts.bytes_upstream
    assert host.receive() is None
    assert not host.send(b"late")
    assert host.drops["stopped"] == 1


def test_it_waits_for_an_adapter_that_was_unplugged(fecd_serial):
    line = fecd_serial(baud=BAUD)
    with SerialGateway(line.ports[0], baud=BAUD, metrics="127.0.0.1:0") as gateway:
        line.set_model("down()")
        until(lambda: scrape(gateway.metrics)("fecd_serial_port_up") == 0)
        queued = [gateway.send(b"") for _ in range(1030)]
        assert gateway.drops["unplugged"] == queued.count(False) >= 5

        line.set_model("bsc(0)")
        until(lambda: line.counts.bytes_upstream)
        with serial.Serial(line.ports[1]) as far:
            far.write(Framer(CODE).send(b"back"))
            assert gateway.receive(60) == Message(b"back")


def test_a_socket_is_a_port_and_a_reader_that_lags_costs_counted_messages():
    framer = Framer(CODE)
    with socket.create_server(("127.0.0.1", 0)) as bridge:
        with (
            SerialGateway(f"socket://127.0.0.1:{bridge.getsockname()[1]}") as gateway,
            bridge.accept()[0] as far,
        ):
            far.sendall(b"".join(framer.send(b"") for _ in range(4100)))
            until(lambda: gateway.counts.delivered == 4100)
        assert (len(list(gateway)), gateway.drops["overloaded"]) == (4096, 4)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pyserial's own
def test_an_rfc2217_port_is_set_to_its_rate_and_carries_messages():
    line = serial.serial_for_url("loop://", timeout=0)

    def serve(bridge):
        with bridge.accept()[0] as connection:
            manager = rfc2217.PortManager(line, SimpleNamespace(write=connection.sendall))
            while data := connection.recv(1024):
                connection.sendall(b"".join(manager.escape(b"".join(manager.filter(data)))))

    with socket.create_server(("127.0.0.1", 0)) as bridge:
        threading.Thread(target=serve, args=[bridge], daemon=True).start()
        with SerialGateway(
            f"rfc2217://127.0.0.1:{bridge.getsockname()[1]}", baud=57_600
        ) as gateway:
            gateway.send(bytes(range(255)), 3)
            assert (gateway.receive(60), line.baudrate) == (Message(bytes(range(255)), 3), 57_600)


def test_bytes_wait_while_the_server_restarts(fecd_serial):
    line = fecd_serial(baud=BAUD)
    framer = Framer(CODE)
    address = f"127.0.0.1:{free_port()}"
    first = embedded(listen=address)
    first.__enter__()
    with (
        Client(address) as client,
        SerialGateway(line.ports[0], client=client, link="roof") as gateway,
        serial.Serial(line.ports[1]) as far,
    ):
        far.write(framer.send(b"before", 3))
        assert gateway.receive(60).payload == b"before"
        first.__exit__(None, None, None)
        far.write(framer.send(b"meanwhile", 3))
        with embedded(listen=address, metrics="127.0.0.1:0") as second:
            assert gateway.receive(60).payload == b"meanwhile"
            assert scrape(second.metrics)("fecd_link_frames_total", link="roof/3") == 1
            assert gateway.counts.delivered == 2


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (bytes(range(250)), "--baud 9600"),
        (Framer("hamming-7-4").send(bytes(20)) * 8, "--code golay-24-12"),
    ],
    ids=["baud", "code"],
)
@pytest.mark.parametrize("has_server", [False, True])
def test_a_line_with_bytes_but_no_messages_gets_advice(
    fecd_serial, fec, caplog, monkeypatch, data, advice, has_server
):
    monkeypatch.setattr(diagnosis, "_ENOUGH_SECONDS", 0.05)
    line = fecd_serial(baud=BAUD)
    client = fec if has_server else None
    with SerialGateway(line.ports[0], client=client), serial.Serial(line.ports[1]) as far:
        far.write(data)
        until(lambda: advice in caplog.text)


def test_a_port_that_cannot_be_opened_gets_advice(fecd_serial, tmp_path, monkeypatch):
    assert "plugged in?" in refusal("serial", tmp_path / "ttyUSB9")
    port = fecd_serial().ports[0]
    with (
        SerialGateway(port),
        pytest.raises(StartupError, match="another program"),
        SerialGateway(port),
    ):
        pass

    def refuse(*_):  # as root is refused nothing
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        with pytest.raises(StartupError, match="dialout"), SerialGateway(port):
            pass


def test_the_command_carries_json_lines_and_skips_bad_ones(fecd_serial):
    line = fecd_serial(baud=BAUD)
    bad = [
        b"hello",
        b'{"payload": "0"}',
        b'{"payload": "00", "adress": 1}',
        b'{"payload": "00", "address": 256}',
        b'{"payload": "00", "address": true}',
        b'{"payload": "00", "payload": "01"}',
        b"[" * 5000,
        b"\xff" * 100_000,
    ]
    good = [
        b'\xef\xbb\xbf{"address": 7, "payload": "01FF"}\r',
        b"",
        b'{"payload": "", "bits_corrected": 2}',
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        serial.Serial(line.ports[1], timeout=60) as far,
        listening("serial", line.ports[0], "--baud", BAUD, "--link", "roof", **pipes) as process,
    ):
        process.stdin.write(b"\n".join(bad + good))
        process.stdin.close()
        size = Framer(CODE).wire_size(2) + Framer(CODE).wire_size(0)
        assert Deframer(CODE).receive(far.read(size)) == [Message(b"\x01\xff", 7), Message(b"")]
        assert scrape(process.metrics)("fecd_serial_drops_total", cause="bad_input") == len(bad)
        assert process.log().count("skipped a line") == len(bad)

        far.write(Framer(CODE).send(b"hi", 9))
        printed = json.loads(process.stdout.readline())
        assert printed == {
            "address": 9,
            "payload": "6869",
            "bits_corrected": 0,
            "slips": 0,
            "lost_before": 0,
        }
        process.terminate()
        assert process.wait(60) == 0
        process.stdout.close()


def broken(*_):
    raise RuntimeError("a bug")


@pytest.mark.parametrize(
    "part", ["port.SerialPort.read", "port.SerialPort.write", "receivers.RemoteReceiver._call"]
)
def test_a_thread_that_fails_is_logged_and_stops_the_gateway(fec, monkeypatch, caplog, part):
    monkeypatch.setattr(f"fecd.net.serial.{part}", broken)
    with SerialGateway("loop://", client=fec, metrics="127.0.0.1:0") as gateway:
        gateway.send(b"first")
        for wait in (gateway.wait, gateway.receive):
            with pytest.raises(RuntimeError, match="a bug"):
                wait()
        assert not gateway.send(b"late")
        assert scrape(gateway.metrics)("fecd_serial_port_up") == 0
    assert "a thread of the gateway failed" in caplog.text


@pytest.mark.parametrize(
    ("part", "uses_pty"),
    [
        ("net.serial.port.SerialPort.read", False),
        ("net.serial.port.SerialPort.read", True),
        ("cli.commands.serial.read_message", False),
    ],
)
def test_the_command_exits_when_a_thread_fails(tmp_path, part, uses_pty):
    program = (
        "from unittest import mock; from fecd.cli.main import main\n"
        f"with mock.patch('fecd.{part}', side_effect=RuntimeError('a bug')): main()"
    )
    flags = ["--pty", tmp_path / "port"] if uses_pty else []
    command = [sys.executable, "-c", program, "serial", "loop://", *flags]
    done = subprocess.run(command, input=b"{}\n", capture_output=True, timeout=60, check=False)
    assert (done.returncode, b"a bug" in done.stderr) == (1, True)
