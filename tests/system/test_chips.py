"""The generated C on simulated chips, and real programs on the serial gateway."""

import contextlib
import json
import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from fecd.net import SerialGateway
from tests.support.chips import AVR, Device, avr_flash, run
from tests.support.firmware_checks import check_messages, check_words
from tests.support.processes import ROOT, listening, run_fecd, scrape, started, until

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
MESSAGES = ["fec_sender_init", "fec_send", "fec_receiver_init", "fec_receive"]


@pytest.mark.parametrize("chip", ["avr", "arm"])
@pytest.mark.parametrize(
    ("code", "depth", "goal"),
    [
        ("golay-24-12", 1, "size"),
        ("pocsag-bch-32-21", 4, "speed"),
        ("reed_solomon(255, 249)", 1, "size"),
        ("ccsds-dual-rs-255-239", 2, "speed"),
        ("reed_solomon(30, 24, 16)", 1, "size"),
        ("bch(511, 484)", 1, "size"),
        ("dmr-bptc-196-96", 1, "size"),
        ("teletext-hamming-24-18", 1, "size"),
    ],
)
def test_a_chip_agrees_with_the_library(tmp_path, chip, code, depth, goal):
    device = Device(tmp_path, code, chip, interleave=depth, optimize=goal)
    check_words(device, count=10)
    check_messages(device, depth, count=10)
    if chip == "avr":
        flash, stack = map(
            int,
            re.search(r"flash: about (\d+).*about (\d+) of stack", " ".join(device.notes)).groups(),
        )
        assert flash == pytest.approx(avr_flash(tmp_path, *MESSAGES), rel=0.2)
        assert device.cost.stack_bytes <= stack


@pytest.mark.parametrize(
    ("code", "flash", "ram"), [("golay-24-12", 3072, 100), ("reed_solomon(255, 249)", 5120, 150)]
)
def test_it_fits_its_budget_and_what_is_not_called_costs_nothing(tmp_path, code, flash, ram):
    device = Device(tmp_path, code, "avr")
    wire = bytearray(*device.send([bytes(64)], 1))
    sending = device.cost
    wire[20] ^= 7
    _, counts = device.receive(wire)
    assert counts.state_bytes + max(sending.stack_bytes, device.cost.stack_bytes) <= ram
    assert avr_flash(tmp_path, *MESSAGES, "fec_ignore_echo") <= flash
    assert avr_flash(tmp_path) == 0
    assert avr_flash(tmp_path, "fec_encode") < avr_flash(tmp_path, "fec_send") < flash / 2


def test_the_arduino_library_builds_with_its_sketch(tmp_path):
    run_fecd(
        "codes", "export", "golay-24-12", "--format", "arduino", "--name", "fec", "-o", tmp_path
    )
    assert "includes=fec.h" in (tmp_path / "library.properties").read_text()
    flags = [
        *AVR[1:2],
        *AVR[3:],
        "-DF_CPU=16000000L",
        "-DDECIMAL_DIG=9",
        "-Isrc",
        f"-I{ARDUINO}/cores/arduino",
        f"-I{ARDUINO}/variants/standard",
    ]
    in_c = [
        ARDUINO / f"cores/arduino/{name}.c"
        for name in ("wiring", "wiring_digital", "wiring_analog", "hooks")
    ]
    in_cpp = [
        ARDUINO / f"cores/arduino/{name}.cpp"
        for name in ("main", "HardwareSerial", "HardwareSerial0", "Print", "abi")
    ]
    run(["avr-gcc", *flags, "-c", "src/fec.c", *in_c], tmp_path)
    sketch = ["-include", "Arduino.h", "-x", "c++", "examples/Readings/Readings.ino"]
    (tmp_path / "no_led.h").write_text("#include <Arduino.h>\n#undef LED_BUILTIN\n")
    run(["avr-g++", *flags, "-fsyntax-only", "-include", "no_led.h", *sketch[2:]], tmp_path)
    run(
        [
            "avr-g++",
            *flags,
            "-std=gnu++11",
            "-fno-exceptions",
            *tmp_path.glob("*.o"),
            *in_cpp,
            *sketch,
            "-o",
            "sketch",
        ],
        tmp_path,
    )
    assert "fec_receive" in run(["avr-nm", "sketch"], tmp_path)


def test_the_example_firmware_talks_to_the_gateway_across_a_noisy_line(tmp_path, fecd_serial):
    folder = shutil.copytree(ROOT / "examples/sensors", tmp_path / "sensors")
    run(["make", "clean", "all"], folder)
    device, host = fecd_serial("bsc(0.005) + slip(0.001) + chatter(0.2, 16)", seed=1).ports
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        listening("serial", host, "--link", "greenhouse", **pipes) as gateway,
        gateway.stdin,
        gateway.stdout,
        started(["./simulator", "firmware.elf", device, 120], cwd=folder),
    ):
        readings = set()
        while len(readings) < 4:
            message = json.loads(gateway.stdout.readline())
            readings.add((message["address"], bytes.fromhex(message["payload"])))
            if len(readings) == 3:
                os.write(gateway.stdin.fileno(), b'{"address": 2, "payload": "63"}\n')
        total = scrape(gateway.metrics)
    assert readings == {(1, b"21 C"), (2, b"18 C"), (3, b"4 C"), (2, b"99 C")}
    assert all(
        total("fecd_link_frames_total", link=f"greenhouse/{address}") for address in (1, 2, 3)
    )


def test_zmodem_crosses_a_noisy_line_both_ways_through_two_gateways(tmp_path, fecd_serial):
    line = fecd_serial("bsc(0.002) + slip(1e-4) + chatter(0.1, 8)", baud=460_800, seed=1)
    data = random.Random(1).randbytes(30_000)
    sides = [tmp_path / "near", tmp_path / "far"]
    with contextlib.ExitStack() as running:
        for side, port in zip(sides, line.ports, strict=True):
            side.mkdir()
            (side / f"from-{side.name}").write_bytes(data)
            gateway = running.enter_context(SerialGateway(port, baud=460_800, pty=side / "tty"))

        def on_its_port(side, command):
            # Through socat, since on a terminal each flushes its own last bytes away as it exits.
            return running.enter_context(
                started(["socat", "OPEN:tty,rawer", f"EXEC:{command}"], cwd=side)
            )

        for sender, receiver in (sides, sides[::-1]):
            programs = [on_its_port(receiver, "rz"), on_its_port(sender, f"sz from-{sender.name}")]
            assert [program.wait(200) for program in programs] == [0, 0], [
                each.log() for each in programs
            ]
            assert (receiver / f"from-{sender.name}").read_bytes() == data
    assert gateway.counts.bits_corrected > 500


def test_the_systemd_unit_is_valid_and_its_command_runs(tmp_path, fecd_serial):
    unit = ROOT / "deploy/serial/fecd-serial.service"
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (verified.returncode, unit.name in verified.stderr) == (0, False), verified.stderr

    text = unit.read_text()
    script = re.search("ExecStart=sh -c '(.*)'", text)[1].replace("$$", "$")
    settings = dict(each.split("=") for each in re.search("Environment=(.*)", text)[1].split())
    device, host = fecd_serial().ports
    settings |= {"PORT": host, "METRICS": "127.0.0.1:0", "STATE_DIRECTORY": str(tmp_path)}
    with (
        listening("-c", script, program=["sh"], env=settings, stdin=subprocess.DEVNULL),
        SerialGateway(device) as sender,
    ):
        sender.send(b"hi", 7)
        assert json.loads(until((tmp_path / "messages.jsonl").read_text))["payload"] == "6869"
