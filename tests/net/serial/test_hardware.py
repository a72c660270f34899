"""The gateway against a model of each kind of hardware."""

import ctypes
import os
import socket
import struct
import subprocess
import termios
import threading
from types import SimpleNamespace

import pytest
import serial

from fecd.coding import CodingError
from fecd.coding.algebra import cut
from fecd.framing import Deframer, Framer, Message, MessageCounts
from fecd.hosting import StartupError
from fecd.net import Proxy, SerialGateway, pacing
from fecd.net.serial import gateway as gateway_module
from fecd.net.serial import line_reader, transmitter
from fecd.net.serial import port as port_module
from tests.support.processes import listening, refusal, run_fecd, scrape, until

BAUD = 921_600
CODE = "golay-24-12"
READINGS = [b"reading number %5d" % index for index in range(60)]
NOBODY = 65534
SO_ATTACH_FILTER = 26


class SimulatedE32:
    """A clock, and a port at 9600 baud into a radio with 512 bytes and 2.4 kbit/s on the air.

    It sends packets of 58 bytes, and a header costs each the time of 10 more.
    """

    is_ready = True

    def __init__(self):
        self.now = 100.0
        self.port_free_at = 0.0
        self.leaving_at = []
        self.on_air = bytearray()

    def wait(self, seconds):
        self.now += seconds

    def is_set(self):
        return False

    def write(self, data):
        for byte in data:
            self.port_free_at = arrives = max(self.port_free_at, self.now) + 10 / 9600
            self.leaving_at = [each for each in self.leaving_at if each > arrives]
            if len(self.leaving_at) < 512:
                self.leaving_at.append(max([arrives, *self.leaving_at[-1:]]) + 8 / 2400 * 68 / 58)
                self.on_air.append(byte)
        return True


@pytest.mark.parametrize("payloads", [READINGS, [bytes(255)] * 5], ids=["short", "past its buffer"])
@pytest.mark.parametrize(("air_rate", "air_buffer"), [(None, None), (2400, None), (2400, 512)])
def test_a_slow_radio_loses_nothing_once_its_rate_is_given(
    monkeypatch, payloads, air_rate, air_buffer
):
    e32 = SimulatedE32()
    for module in (pacing, transmitter):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: e32.now))
    radio = air_rate and transmitter.assumed_radio(air_rate, air_buffer)
    sender = transmitter.Transmitter(e32, pacing.Pace(9600), radio, None, e32)
    framer = Framer(CODE)
    for payload in payloads:
        assert sender.send(framer.send(payload), lambda _: None)
        sender.wait_for_line()
    arrived = [each.payload for each in Deframer(CODE).receive(bytes(e32.on_air))]
    if air_rate:
        assert arrived == payloads
        assert e32.now - 100 <= len(e32.on_air) * 10 / 2400
    else:
        assert len(arrived) < len(payloads) / 2


@pytest.mark.parametrize("options", [{"air_rate": 48_000}, {"rtscts": True}], ids=str)
def test_every_message_crosses_the_noisy_ports_slow_radio(fecd_serial, options):
    line = fecd_serial(baud=BAUD, air_rate=48_000, air_buffer=2048)
    with (
        SerialGateway(line.ports[0], baud=BAUD, **options) as near,
        SerialGateway(line.ports[1], baud=BAUD) as far,
    ):
        assert all(near.send(each) for each in READINGS)
        assert [far.receive(60).payload for _ in READINGS] == READINGS
    assert line.counts.drops["overloaded"] == 0


def test_the_noisy_ports_radio_overruns_and_counts_it(fecd_serial):
    line = fecd_serial(baud=BAUD, air_rate=2400, air_buffer=16)
    with serial.Serial(line.ports[0]) as near, serial.Serial(line.ports[1], timeout=60) as far:
        near.write(bytes(range(200)))
        assert far.read(16) == bytes(range(16))
        near.write(b"\xff")
        assert far.read(1) == b"\xff"
    assert line.counts.drops["overloaded"] == 1


def test_a_device_that_never_raises_cts_loses_nothing_uncounted_and_lets_us_stop(
    fecd_serial, monkeypatch
):
    monkeypatch.setattr(gateway_module, "_CLOSING_SECONDS", 0.5)
    monkeypatch.setattr(gateway_module, "_STALL_SECONDS", 0.5)
    line = fecd_serial(baud=BAUD, air_rate=1, air_buffer=1)
    with SerialGateway(line.ports[0], baud=12_000_000, rtscts=True) as gateway:
        assert all(gateway.send(bytes(255)) for _ in range(1000))
    assert gateway.drops["stopped"] > 800
    assert gateway.drops["unplugged"] == 0


@pytest.mark.parametrize("has_server", [False, True])
def test_on_a_noisy_bus_only_the_other_ends_messages_arrive(fecd_serial, fec, has_server):
    line = fecd_serial("bsc(0.003)", baud=BAUD, echo=True, seed=1)
    options = {"baud": BAUD, "echo": True, "metrics": "127.0.0.1:0"}
    with (
        SerialGateway(line.ports[0], client=fec if has_server else None, **options) as host,
        SerialGateway(line.ports[1], **options) as device,
    ):
        for payload in READINGS[:10]:  # the answer has the command's very bytes
            host.send(payload, 7)
            assert device.receive(60).payload == payload
            device.send(payload, 7)
            assert host.receive(60).payload == payload
        for end in (host, device):
            total = "fecd_serial_echoes_total"
            until(lambda: scrape(end.metrics)(total, outcome="removed") == 10)  # noqa: B023
    for end in (host, device):
        assert (end.counts.delivered, end.counts.bytes_skipped, end.receive()) == (10, 0, None)


def test_an_echo_that_was_not_announced_and_one_that_does_not_come_are_warned_of(
    fecd_serial, caplog, monkeypatch
):
    with SerialGateway(fecd_serial(baud=BAUD, echo=True).ports[0]) as gateway:
        gateway.send(b"on")
        assert gateway.receive(60) == Message(b"on")
    assert "give --echo" in caplog.text

    monkeypatch.setattr("fecd.net.serial.echoes.ECHO_SECONDS", 0)
    with SerialGateway(fecd_serial(baud=BAUD).ports[0], echo=True) as gateway:
        gateway.send(b"on")
        until(lambda: "needs no --echo" in caplog.text)


def test_the_last_echo_is_removed_though_the_gateway_stops(fecd_serial, caplog, monkeypatch):
    monkeypatch.setattr("fecd.net.serial.echoes.ECHO_SECONDS", 60)
    line = fecd_serial(baud=2400, echo=True)
    with SerialGateway(line.ports[0], baud=BAUD, echo=True) as gateway:
        gateway.send(b"off")
    assert (gateway.counts, gateway.drops["stopped"]) == (MessageCounts(), 0)
    assert "did not come back" not in caplog.text


def note_pauses(monkeypatch):
    """A semaphore that is released whenever a gateway finds its line quiet."""
    pauses = threading.Semaphore(0)
    flush = line_reader.Flush

    def noting(**options):
        pauses.release()
        return flush(**options)

    monkeypatch.setattr(line_reader, "Flush", noting)
    return pauses


@pytest.mark.parametrize("has_server", [False, True])
def test_a_message_in_pieces_arrives(fecd_serial, fec, monkeypatch, has_server):
    pauses = note_pauses(monkeypatch)
    line = fecd_serial(baud=BAUD)
    framer = Framer(CODE)
    with (
        SerialGateway(line.ports[0], quiet_ms=1, client=fec if has_server else None) as gateway,
        serial.Serial(line.ports[1]) as radio,
    ):
        for index in range(4):
            for piece in cut([framer.send(bytes([index]) * 64)], 58):
                radio.write(piece)
                assert pauses.acquire(timeout=60)
            assert gateway.receive(60) == Message(bytes([index]) * 64)
    assert gateway.counts.uncorrectable == 0


def test_a_message_that_never_ends_is_counted_at_last(fecd_serial, monkeypatch):
    monkeypatch.setattr(line_reader, "_GIVE_UP_SECONDS", 0.05)
    line = fecd_serial(baud=BAUD)
    with SerialGateway(line.ports[0], quiet_ms=1) as gateway, serial.Serial(line.ports[1]) as radio:
        radio.write(Framer(CODE).send(bytes(64))[:58])
        until(lambda: gateway.counts.uncorrectable == 1)


def test_it_does_not_send_into_a_message_that_is_arriving(fecd_serial, monkeypatch):
    monkeypatch.setattr("fecd.framing.carrier_sense._PATIENCE_SECONDS", 600)
    pauses = note_pauses(monkeypatch)
    line = fecd_serial(baud=BAUD)
    wire = Framer(CODE).send(b"reading")
    with (
        SerialGateway(line.ports[0], quiet_ms=1, air_rate=BAUD) as gateway,
        serial.Serial(line.ports[1], timeout=0.2) as device,
    ):
        device.write(wire[:15])
        assert pauses.acquire(timeout=60)
        gateway.send(b"reading")
        assert device.read(1) == b""
        device.write(wire[15:])
        device.timeout = 60
        assert device.read(len(wire)) == wire


def go_deaf(connection):
    """Has the system drop all that comes for this socket, as if its machine had lost power."""
    drop_all = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))
    program = struct.pack("HP", 1, ctypes.addressof(drop_all))
    connection.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, program)


@pytest.mark.parametrize("is_sending", [False, True])
def test_a_server_that_vanishes_is_noticed_and_opened_again(monkeypatch, is_sending):
    monkeypatch.setattr(port_module, "_KEEPALIVE_IDLE_SECONDS", 1)
    monkeypatch.setattr(port_module, "_KEEPALIVE_PROBES", 1)
    with (
        socket.create_server(("127.0.0.1", 0)) as bridge,
        SerialGateway(f"socket://127.0.0.1:{bridge.getsockname()[1]}") as gateway,
        bridge.accept()[0] as first,
    ):
        go_deaf(first)
        if is_sending:
            gateway.send(b"unanswered")
        bridge.settimeout(60)
        with bridge.accept()[0] as second:
            gateway.send(b"back")
            assert Deframer(CODE).receive(second.recv(100))[0].payload == b"back"


def test_commands_wait_for_a_device_that_resets_each_time_its_port_opens(fecd_serial, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now, sleep=port_module.time.sleep)
    monkeypatch.setattr(port_module, "time", clock)
    now = 0
    line = fecd_serial(baud=BAUD)
    size = Framer(CODE).wire_size(2)
    with SerialGateway(line.ports[0], settle=2, metrics="127.0.0.1:0") as gateway:
        for _ in range(2):
            until(lambda: scrape(gateway.metrics)("fecd_serial_port_up"))
            with serial.Serial(line.ports[1], timeout=0.1) as arduino:
                gateway.send(b"on")
                now += 1.9
                assert arduino.read(1) == b""
                now += 0.2
                arduino.timeout = 60
                assert Deframer(CODE).receive(arduino.read(size))[0].payload == b"on"
            line.set_model("down()")
            until(lambda: not scrape(gateway.metrics)("fecd_serial_port_up"))
            line.set_model("bsc(0)")


def test_a_second_program_that_asks_for_no_lock_is_refused(fecd_serial):
    device = os.path.realpath(fecd_serial().ports[0])
    os.chmod(device, 0o666)

    def open_it():
        user = NOBODY if os.geteuid() == 0 else None  # root is refused nothing
        command = ["sh", "-c", 'exec < "$0"', device]
        return subprocess.run(command, user=user, capture_output=True, env={"PATH": os.defpath})

    with SerialGateway(device):
        assert b"busy" in open_it().stderr
    assert open_it().returncode == 0


def test_the_flags_reach_the_port(tmp_path):
    ports = tmp_path / "a", tmp_path / "b"
    radio = ["--air-rate", "2.4k", "--air-buffer", "512", "--echo"]
    flags = ["--rtscts", "--parity", "ODD", "--stop-bits", "2", "--dtr", "off", "--settle", "10ms"]
    with (
        listening("proxy", "bsc(0)", "--serial", *ports, *radio),
        open(ports[0], "rb") as watched,
        listening("serial", ports[0], *radio, *flags, stdin=subprocess.DEVNULL),
    ):
        wanted = termios.CRTSCTS | termios.PARODD | termios.CSTOPB
        assert termios.tcgetattr(watched)[2] & wanted == wanted


def test_rs485_and_dtr_are_asked_of_the_driver(fecd_serial, monkeypatch):
    port = fecd_serial().ports[0]
    with pytest.raises(StartupError, match="no RS-485 mode"), SerialGateway(port, rs485=True):
        pass
    asked = []
    monkeypatch.setattr(
        serial.Serial, "_set_rs485_mode", lambda port, mode: asked.append((port.dtr, mode.loopback))
    )
    with SerialGateway(port, rs485=True, echo=True, dtr=False):
        assert asked == [(False, True)]


@pytest.mark.parametrize(
    ("port", "options", "cause"),
    [
        ("loop://", {"air_buffer": 512}, "needs air_rate"),
        ("loop://", {"air_rate": 0}, "air_rate is 0"),
        ("loop://", {"air_rate": 2400, "air_buffer": 0}, "air_buffer"),
        ("loop://", {"parity": "E"}, "none, even or odd"),
        ("loop://", {"stop_bits": 0}, "stop_bits"),
        ("loop://", {"dtr": "off"}, "True or False"),
        ("loop://", {"settle": float("nan")}, "settle"),
        ("loop://", {"rs485": True, "rtscts": True}, "only one"),
        ("socket://127.0.0.1:1", {"rtscts": True}, "set it on its server"),
        ("rfc2217://127.0.0.1:1", {"rs485": True}, "set it on its server"),
    ],
)
def test_refusals(port, options, cause):
    with pytest.raises(CodingError, match=cause):
        SerialGateway(port, **options)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--air-buffer 512", "--air-buffer needs --air-rate"),
        ("--settle 2000", "--settle is 2000.0 s, but must be from 0 to 600 s"),
        ("--quiet-ms 0", "--quiet-ms is 0.0 ms, but must be from 1 to 60000 ms"),
        ("--air-rate 0", "--air-rate is 0.0 bit/s"),
        ("--air-rate 2400 --air-buffer 0", "--air-buffer, in bytes, must"),
        ("--stop-bits 3", "--stop-bits"),
        ("--rs485 --rtscts", "--rs485 and --rtscts"),
        ("--pty port --exit-when-sent", "--exit-when-sent does not go with --pty"),
    ],
)
def test_the_command_names_flags_and_units(flags, cause):
    assert cause in run_fecd("serial", "loop://", *flags.split(), status=2).err


def test_the_noisy_port_names_flags_too(tmp_path):
    ports = tmp_path / "a", tmp_path / "b"
    said = refusal("proxy", "bsc(0)", "--serial", *ports, "--air-buffer", "512")
    assert "--air-buffer needs --air-rate" in said


def test_a_proxy_on_sockets_has_no_radio_or_echo():
    with pytest.raises(CodingError, match="need serial"):
        Proxy(upstream="127.0.0.1:1", air_rate=2400)
    done = run_fecd("proxy", "bsc(0)", "--upstream", "127.0.0.1:1", "--echo", status=2)
    assert "--echo needs --serial" in done.err
