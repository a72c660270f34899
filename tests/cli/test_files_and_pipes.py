import json
import os
import pty
import random
import re
import shlex
import signal
import subprocess

import numpy as np
import pytest

from fecd.channel import Link
from fecd.coding import Codec
from tests.support import brute
from tests.support.processes import FECD, fecd_after, refusal, run_fecd, started, until
from tests.support.streams import wiped, write_stream, write_version_1

DATA = random.Random(1).randbytes(20_000)
HEADER, PIECES = write_version_1(DATA)
STREAM = b"".join(PIECES)
BROKEN = b"".join([*PIECES[:2], PIECES[2][:1000].ljust(HEADER.slot_size, b"\0"), *PIECES[3:]])


def shell(pipeline, **options):
    command = pipeline.replace("fecd", shlex.join(FECD))
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", command], capture_output=True, timeout=200, **options
    )


@pytest.mark.parametrize("size", [0, 1, 4095, 4096, 4097, 8192, 300_000])
@pytest.mark.sampled(2)
def test_a_file_comes_back_through_a_noisy_pipe(tmp_path, size):
    (tmp_path / "f").write_bytes(data := random.Random(size).randbytes(size))
    done = shell("fecd encode f | fecd channel 'bsc(0.001)' --seed 1 | fecd decode", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, data), done.stderr


def test_the_summary_counts_what_was_repaired(server):
    frames = HEADER.slot_size + 32
    done = run_fecd(
        "--server",
        server,
        "decode",
        "--json",
        stdin=brute.flipped(STREAM, 0, 8 * frames, 8 * frames + 1),
    )
    summary = json.loads(done.err)
    assert done.stdout == DATA
    assert [
        summary[name] for name in ("ok", "frames", "detected", "corrected", "uncorrectable")
    ] == [True, 6, 2, 2, 0]


def test_a_stream_opens_where_its_code_was_never_registered(tmp_path):
    store = {"FECD_STORE": str(tmp_path / "codes")}
    run_fecd("codes", "register", "mine", "--spec", "bch(31, 16).extend()", env=store)
    assert (
        run_fecd(
            "decode", stdin=run_fecd("encode", "--code", "mine", stdin=DATA, env=store).stdout
        ).stdout
        == DATA
    )


def test_damage_beyond_repair_exits_1_names_the_bytes_and_leaves_no_file(tmp_path):
    done = run_fecd("decode", stdin=BROKEN, status=1)
    assert done.stdout == DATA[:4096]
    assert "bytes 4096-8191" in done.err
    run_fecd("decode", "-o", tmp_path / "out", stdin=BROKEN, status=1)
    assert list(tmp_path.iterdir()) == []
    done = run_fecd(
        "decode", "-o", tmp_path / "out", "--keep-going", "--json", stdin=BROKEN, status=1
    )
    assert json.loads(done.err)["damaged_ranges"] == [{"start": 4096, "end": 8192}]
    assert (tmp_path / "out").read_bytes() == DATA[:4096] + bytes(4096) + DATA[8192:]


def test_a_file_is_replaced_only_with_force_and_only_by_a_whole_one(tmp_path):
    (path := tmp_path / "out").write_bytes(b"precious")
    path.chmod(0o600)
    assert "--force" in refusal("decode", "-o", path, stdin=STREAM)
    run_fecd("decode", "-o", path, "--force", stdin=BROKEN, status=1)
    assert path.read_bytes() == b"precious"
    run_fecd("encode", path, "-o", path, "--force")
    run_fecd("decode", path, "-o", path, "--force")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"precious", 0o600)


def test_each_failure_is_one_clear_line(tmp_path):
    small_disk = fecd_after("resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))")
    assert "not a fecd stream" in refusal("decode", stdin=DATA)
    assert "empty" in refusal("decode")
    assert refusal("encode", tmp_path / "absent").endswith("absent: No such file or directory")
    assert "Is a directory" in refusal("encode", "-o", tmp_path)
    assert "No space left" in refusal("encode", "-o", "/dev/full", stdin=DATA)
    assert "too large" in refusal("encode", "-o", tmp_path / "out", stdin=DATA, program=small_disk)
    assert list(tmp_path.iterdir()) == []
    closed = shell("fecd encode /dev/zero | head -c 1")
    assert closed.stderr.splitlines() == [
        b"fecd: the output pipe was closed before all was written"
    ]


@pytest.mark.parametrize(
    "command", [["encode"], ["decode"], ["channel", "delay(1)"]], ids=lambda c: c[0]
)
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.sampled(3)
def test_an_interrupt_is_one_line_and_leaves_no_file(tmp_path, command, number):
    as_from_a_terminal = fecd_after(
        "signal.signal(2, signal.default_int_handler); signal.signal(1, signal.SIG_DFL)"
    )
    with started(
        [*as_from_a_terminal, *command, "-o", tmp_path / "out"], stdin=subprocess.PIPE
    ) as process:
        process.stdin.write(STREAM)
        process.stdin.flush()
        until(lambda: any(path.stat().st_size for path in tmp_path.iterdir()))
        assert not (tmp_path / "out").exists()
        process.send_signal(number)
        assert (process.wait(60), process.log()) == (128 + number, "fecd: interrupted\n")
    assert list(tmp_path.iterdir()) == []


def test_on_a_slow_pipe_data_comes_out_as_it_arrives():
    pipeline = "fecd encode | fecd channel 'bsc(0.001)' --seed 1 | fecd decode".replace(
        "fecd", shlex.join(FECD)
    )
    with started(
        ["bash", "-o", "pipefail", "-c", pipeline], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        for number in range(7):
            process.stdin.write(line := b"line %d\n" % number)
            process.stdin.flush()
            assert process.stdout.readline() == line
        process.stdin.close()
        assert process.wait(60) == 0


def test_a_terminal_gets_a_progress_bar_and_no_binary_data(tmp_path):
    ours, theirs = pty.openpty()
    (tmp_path / "f").write_bytes(DATA)
    options = {
        "stdout": theirs,
        "stderr": theirs,
        "env": {**os.environ, "TERM": "xterm"},
        "cwd": tmp_path,
    }
    assert subprocess.run([*FECD, "encode", "f"], **options).returncode == 2
    assert b"-o FILE" in os.read(ours, 4096)
    assert subprocess.run([*FECD, "encode", "f", "-o", "g"], **options).returncode == 0
    assert b"encoding" in os.read(ours, 4096)


@pytest.mark.parametrize(
    ("code", "depth"), [("golay-23-12", 1), ("hamming-7-4", 3), ("secded-72-64", 1)]
)
def test_raw_is_the_bare_codewords_end_to_end(code, depth):
    options = "--raw", "--code", code, "--interleave", depth
    coded = run_fecd("encode", *options, stdin=DATA[:-1]).stdout
    assert coded == Codec(code).encode(DATA[:-1], raw=True, interleave=depth)
    assert (
        run_fecd("decode", *options, "--size", 19_999, stdin=brute.flipped(coded, 9)).stdout
        == DATA[:-1]
    )


def test_raw_damage_and_a_raw_cut_exit_1():
    coded = Codec("golay-24-12").encode(DATA[:9000], raw=True)
    done = run_fecd("decode", "--raw", stdin=brute.flipped(coded, *range(72_000, 72_004)), status=1)
    assert (done.stdout, "bytes 4095-8189" in done.err) == (DATA[:4095], True)
    assert "cut off" in run_fecd("decode", "--raw", stdin=coded[:-1], status=1).err
    assert (
        "bytes 9000-9009" in run_fecd("decode", "--raw", "--size", 9010, stdin=coded, status=1).err
    )


def test_the_channel_filter_reports_its_seed_and_what_it_did():
    done = run_fecd("channel", "bsc(0.01)", "--json", stdin=DATA * 20)
    summary = json.loads(done.err)
    assert done.stdout == Link("bsc(0.01)", summary["seed"]).send([DATA * 20])[0].data
    assert (
        summary["bits_flipped"] == (brute.unpacked(done.stdout) != brute.unpacked(DATA * 20)).sum()
    )
    done = run_fecd(
        "channel",
        "loss(0.3) + duplicate(0.3)",
        "--frame-size",
        100,
        "--json",
        "--seed",
        1,
        stdin=DATA,
    )
    summary = json.loads(done.err)
    assert len(done.stdout) == 100 * (200 - summary["frames_lost"] + summary["frames_duplicated"])
    assert min(summary["frames_lost"], summary["frames_duplicated"]) > 0


@pytest.mark.parametrize("code", ["bch(255, 223)", "bch(4200, 4096)", "ccsds-dual-rs-255-223"])
def test_a_file_in_a_long_code_survives_noise(code):
    data = random.Random(1).randbytes(50_000)
    stream = run_fecd("encode", "--code", code, stdin=data).stdout
    assert (
        run_fecd("decode", stdin=brute.noisy(stream, 1e-4, np.random.default_rng(1))).stdout == data
    )


def test_a_budget_is_kept_and_told_in_words_and_check_writes_nothing():
    data = DATA * 50
    done = run_fecd("encode", "--overhead", "12%", stdin=data)
    run = int(re.search(r"one run of up to (\d+) bytes", done.err)[1])
    assert len(done.stdout) <= 1.12 * len(data) < len(data) + 2 * run
    checked = run_fecd("decode", "--check", stdin=wiped(done.stdout, 5000, run))
    assert (checked.stdout, "can be recovered" in checked.err, "frames rebuilt" in checked.err) == (
        b"",
        True,
        True,
    )
    assert (
        run_fecd("decode", "--check", stdin=wiped(done.stdout, 5000, 2 * run), status=1).stdout
        == b""
    )
    assert "over the budget" in run_fecd("encode", "--overhead", "0.12", stdin=b"hello").err
    assert "write 12%" in run_fecd("encode", "--overhead", "12", status=2).err


def test_without_a_server_there_is_no_grpc():
    no_grpc = fecd_after("import sys; sys.modules['grpc'] = None")
    assert (
        run_fecd(
            "decode", stdin=run_fecd("encode", stdin=DATA, program=no_grpc).stdout, program=no_grpc
        ).stdout
        == DATA
    )


@pytest.mark.parametrize("command", ["encode", "decode", "channel 'bsc(0)'"])
@pytest.mark.sampled(1)
def test_a_file_is_not_fed_its_own_output(tmp_path, command):
    (tmp_path / "x").write_bytes(STREAM)
    for redirection in ("x >> x", "< x >> x"):
        done = shell(f"ulimit -f 9999; fecd {command} {redirection}", cwd=tmp_path)
        assert (done.returncode, (tmp_path / "x").read_bytes() == STREAM) == (2, True)


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
@pytest.mark.sampled(1)
def test_standard_error_does_not_change_the_outcome(tmp_path, redirection):
    done = shell(
        f"fecd encode {redirection} | fecd decode -o out {redirection}", input=DATA, cwd=tmp_path
    )
    assert (done.returncode, (tmp_path / "out").read_bytes()) == (0, DATA)
    assert shell(f"fecd decode {redirection}", input=BROKEN).returncode == 1
    assert shell(f"fecd decode --bogus {redirection}").returncode == 2


@pytest.mark.slow
def test_the_costliest_stream_opens_on_the_slowest_kernel():
    stream = run_fecd(
        "encode", "--code", "bch(1023,16)", "--frame-size", 65536, stdin=DATA * 4
    ).stdout
    assert run_fecd("decode", stdin=stream, env={"FECD_KERNEL": "numpy"}).stdout == DATA * 4


def test_a_reader_joins_a_running_stream():
    stream = write_stream(*(b"line %d\n" % number for number in range(99)), frame_size=64)
    done = run_fecd("decode", "--join", stdin=stream[3000:])
    assert (done.out[:5], done.out[-8:], "joined at" in done.err) == ("line ", "line 98\n", True)
