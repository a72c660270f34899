import json
import re
import signal
import subprocess

import numpy as np
import pytest

from fecd.framing import Framer
from tests.support.processes import FECD, run_fecd, serving, started, until

SPEC = "ccsds(400, interleave=2, convolutional=ccsds)"
PAYLOADS = [np.random.default_rng(seed).bytes(400) for seed in range(6)]


def lines_of(payloads):
    return "".join(json.dumps({"payload": each.hex()}) + "\n" for each in payloads)


def payloads_in(text):
    return [bytes.fromhex(json.loads(line)["payload"]) for line in text.splitlines()]


@pytest.fixture
def sent(tmp_path):
    (tmp_path / "payloads.jsonl").write_text(lines_of(PAYLOADS))
    run_fecd("frame", SPEC, tmp_path / "payloads.jsonl", "-o", tmp_path / "sent.bin")
    return tmp_path / "sent.bin"


@pytest.mark.parametrize("file_format", ["packed", "unpacked", "f32", "i8"])
@pytest.mark.parametrize("remote", [False, True])
def test_frames_cross_a_noisy_channel_in_every_format(sent, tmp_path, server, file_format, remote):
    received = tmp_path / "received"
    passed = run_fecd(
        *("channel", "awgn(esn0=3)", sent, "--seed", 1, "--json"),
        *("--output-format", file_format, "-o", received),
    )
    flags = ["--input-format", file_format, "--json", *["--server", server] * remote]
    result = run_fecd("deframe", SPEC, received, *flags)
    assert payloads_in(result.out) == PAYLOADS
    flipped = json.loads(passed.err)["bits_flipped"]
    assert (
        flipped - 20 < json.loads(result.err)["bits_corrected"] <= flipped
    )  # but for the markers'


def test_what_deframe_prints_frames_again(sent, tmp_path):
    run_fecd("deframe", SPEC, sent, "-o", tmp_path / "found.jsonl")
    run_fecd("frame", SPEC, tmp_path / "found.jsonl", "-o", tmp_path / "again.bin")
    assert (tmp_path / "again.bin").read_bytes() == sent.read_bytes()


def test_a_codes_name_means_fecds_own_messages(tmp_path):
    (tmp_path / "in").write_text('{"address": 7, "payload": "01ff"}\n')
    run_fecd("frame", "golay-24-12", tmp_path / "in", "-o", tmp_path / "wire")
    assert (tmp_path / "wire").read_bytes() == Framer("golay-24-12").send(b"\x01\xff", 7)
    assert json.loads(run_fecd("deframe", "golay-24-12", tmp_path / "wire").out)["address"] == 7


@pytest.mark.parametrize(
    ("spec", "said"),
    [
        ("ccsds(400, interleave=2)", "no marker .* spec's marker, convolutional and differential"),
        ("ax100()", "no marker .* spec's marker$"),
        ("golay-24-12", "no marker .* the sender makes fecd's own messages"),
        (
            "ccsds(400, interleave=2, convolutional=ccsds, basis=conventional)",
            "6 markers, but no frame.* check its size, interleave and basis",
        ),
    ],
)
def test_when_it_finds_nothing_it_says_what_it_saw(sent, spec, said):
    assert re.search(said, run_fecd("deframe", spec, sent, status=1).err)


def test_a_bad_line_is_named_and_leaves_no_file(tmp_path):
    (tmp_path / "in").write_text(lines_of([PAYLOADS[0], b"short"]))
    result = run_fecd("frame", SPEC, tmp_path / "in", "-o", tmp_path / "out", status=2)
    assert "line 2" in result.err and not (tmp_path / "out").exists()


@pytest.mark.parametrize("remote", [False, True])
def test_a_live_pipe_gives_frames_as_they_come_and_the_last_at_ctrl_c(sent, server, remote):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with started([*FECD, "deframe", SPEC, *["--server", server] * remote], **pipes) as command:
        command.stdin.write(sent.read_bytes())
        command.stdin.flush()
        early = [command.stdout.readline() for _ in range(5)]
        command.send_signal(signal.SIGINT)
        assert payloads_in(b"".join(early + command.stdout.readlines())) == PAYLOADS
        assert command.wait(30) == 0


def test_a_live_pass_keeps_its_frames_when_the_server_is_lost(sent, tmp_path):
    folder = tmp_path / "output"
    folder.mkdir()
    found = folder / "found.jsonl"
    with serving() as server:
        flags = ["--server", server.address, "-o", found]
        with started([*FECD, "deframe", SPEC, *flags], stdin=subprocess.PIPE) as command:
            command.stdin.write(sent.read_bytes())
            command.stdin.flush()
            until(lambda: any(path.read_bytes().count(b"\n") == 5 for path in folder.iterdir()))
            server.kill()
            assert command.wait(60) == 3
    assert payloads_in(found.read_text()) == PAYLOADS[:5]


def test_a_format_with_no_brackets_is_told_so(sent):
    assert "'ax100()'" in run_fecd("deframe", "ax100", sent, status=2).err


def test_the_other_commands_take_a_convolutional_code_or_say_that_they_cannot():
    code = "convolutional(4, [7, 5])"
    assert "viterbi" in run_fecd("codes", "show", code).out
    word = json.loads(run_fecd("word", "decode", code, "111000010110", "--json").out)
    assert (word["message"], word["positions"]) == ("1011", [11])
    assert "same codeword" in run_fecd("codes", "compare", code, code).out
    for form in ("verilog", "c", "csv"):
        refusal = run_fecd("codes", "export", code, "--format", form, status=2).err
        assert "not offered for a convolutional code" in refusal
