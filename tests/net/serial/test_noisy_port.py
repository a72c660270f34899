"""`fecd proxy --serial`, through real terminals."""

import os
import time

import pytest
import serial

from fecd.channel import Link
from fecd.coding import CodingError
from fecd.hosting import StartupError
from fecd.net import Proxy
from tests.support.processes import listening, refusal, run_fecd, until

EVERY_BYTE = bytes(range(256))


def across(line, data, size=None):
    with serial.Serial(line.ports[0]) as a, serial.Serial(line.ports[1], timeout=60) as b:
        a.write(data)
        return b.read(size or len(data))


def test_bytes_arrive_as_they_are_and_never_sooner_than_the_line_allows(fecd_serial):
    line = fecd_serial(baud=19_200)
    began = time.monotonic()
    assert across(line, EVERY_BYTE) == EVERY_BYTE
    assert time.monotonic() - began >= 256 * 10 / 19_200
    assert line.counts.bytes_upstream == 256


def test_a_seed_gives_the_same_damage_at_any_speed_and_it_is_counted(fecd_serial):
    lines = [fecd_serial("bsc(0.01)", baud=baud, seed=5) for baud in (57_600, 921_600)]
    first, second = (across(line, EVERY_BYTE) for line in lines)
    flips = (int.from_bytes(first) ^ int.from_bytes(EVERY_BYTE)).bit_count()
    assert first == second
    assert lines[0].counts.bits_flipped == flips > 0


def test_slips_and_chatter_do_what_they_count():
    frames = [EVERY_BYTE[:100]] * 2000
    slipped = Link("slip(0.001)", seed=1).send(frames)
    assert sum(each.fate.bytes_slipped for each in slipped) == pytest.approx(200, rel=0.25)
    assert {len(each.data) for each in slipped if each.fate.bytes_slipped == 1} == {99, 101}
    assert {each.data for each in slipped if not each.fate.bytes_slipped} == {frames[0]}

    noisy = Link("chatter(0.25, 8)", seed=1).send(frames)
    extras = [len(each.data) - 100 for each in noisy]
    assert all(each.data.endswith(frames[0]) for each in noisy)
    assert set(extras) == set(range(9))
    assert extras.count(0) == pytest.approx(1500, rel=0.05)


def test_the_command_follows_set_model_and_removes_its_ports(tmp_path):
    a, b = tmp_path / "a", tmp_path / "b"
    a.symlink_to("/dev/pts/999999")  # as a killed one leaves it
    with listening("proxy", "--serial", a, b, "--control", "127.0.0.1:0") as process:
        for model, is_there in (("down()", False), ("bsc(1)", True)):
            run_fecd("set-model", "--proxy", process.facts["control"], model)
            assert a.exists() == b.exists() == is_there
        process.ports = str(a), str(b)
        assert across(process, b"\x0f") == b"\xf0"
        process.terminate()
        assert process.wait(60) == 0
    assert os.listdir(tmp_path) == []


def test_a_schedule_unplugs_it(fecd_serial, tmp_path):
    (tmp_path / "schedule").write_text("0.05s bsc(0)\n0.05s down()\n")
    line = fecd_serial(schedule=tmp_path / "schedule")
    until(lambda: line.counts.connections == 2)
    assert line.counts.faults["down"] == 1
    assert across(line, b"back") == b"back"


def test_refusals(tmp_path):
    ports = tmp_path / "a", tmp_path / "b"
    with pytest.raises(CodingError, match="loss makes no sense on a serial line"):
        Proxy("loss(0.1)", serial=ports)
    assert "code is for sockets" in refusal(
        "proxy", "bsc(0)", "--serial", *ports, "--code", "golay-24-12"
    )
    ports[1].write_text("mine")
    with pytest.raises(StartupError, match="File exists"), Proxy(serial=ports):
        pass
    assert (os.listdir(tmp_path), ports[1].read_text()) == (["b"], "mine")
