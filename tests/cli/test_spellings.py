"""One idea has one spelling, which works in every command that has the idea."""

import json

import click
import pytest

from fecd.channel import parse_channel
from fecd.cli.main import fecd
from fecd.coding import Codec, CodingError
from fecd.coding.notation import parse_rate, parse_size, parse_time
from fecd.server import load_settings
from tests.support.processes import ROOT, free_port, run_fecd

WITH_UNITS = {
    "SECONDS": ("1500ms", 1.5),
    "MS": ("0.25s", 250),
    "BYTES": ("64KiB", 65536),
    "BITS_PER_SECOND": ("5M", 5e6),
}


def commands(group=fecd):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield from commands(command) if isinstance(command, click.Group) else [command]


def test_every_time_size_and_rate_takes_its_unit():
    options = [
        (command.name, option)
        for command in commands()
        for option in command.params
        if option.metavar in WITH_UNITS
    ]
    assert len(options) > 25
    for name, option in options:
        text, meant = WITH_UNITS[option.metavar]
        if name == "serve":
            assert getattr(load_settings({option.name: text}, None), option.name) == meant
        else:
            assert option.type.convert(text, option, None) == meant, (name, option.name)


@pytest.mark.parametrize(("one", "other"), [("--mode", "--decoder"), ("model", "--model")])
def test_a_command_that_takes_one_spelling_takes_the_other(one, other):
    spellings = [
        {each for option in command.params for each in option.opts} for command in commands()
    ]
    assert {(one in each, other in each) for each in spellings} == {(True, True), (False, False)}


@pytest.mark.parametrize(
    ("with_units", "bare"),
    [
        ("delay(20ms, jitter_ms=500us)", "delay(20, jitter_ms=0.5)"),
        ("delay(1.5 s)", "delay(1500)"),
        ("rate_limit(5M)", "rate_limit(5e6)"),
        ("rate_limit(9.6kbit/s)", "rate_limit(9600)"),
        ("reset(after_bytes=4KiB)", "reset(after_bytes=4096)"),
        ("slice(1kB, gap_ms=1s)", "slice(1000, gap_ms=1000)"),
    ],
)
def test_a_model_takes_units(with_units, bare):
    assert parse_channel(with_units) == parse_channel(bare)


@pytest.mark.parametrize(
    "spec",
    ["delay(4KiB)", "bsc(3s)", "cut(4k)", "cut(1.5B)", "rate_limit(5MB)", "rate_limit(5MBps)"],
)
def test_a_unit_of_the_wrong_kind_is_refused(spec):
    with pytest.raises(CodingError):
        parse_channel(spec)


@pytest.mark.parametrize("parse", [parse_time, parse_size, parse_rate])
@pytest.mark.parametrize("text", ["", "ms", "3 parsecs", "1,5s", "3s3", "-3s", "0x10"])
def test_what_is_no_quantity_is_refused(parse, text):
    with pytest.raises(CodingError, match="is not a"):
        parse(text)


def test_the_model_does_the_same_damage_in_either_place(tmp_path):
    file = tmp_path / "data"
    file.write_bytes(bytes(1000))
    damaged = run_fecd("channel", "bsc(0.1)", file, "--seed", 1).stdout
    assert run_fecd("channel", "--model", "bsc(0.1)", file, "--seed", 1).stdout == damaged
    assert any(damaged)
    assert "once" in run_fecd("simulate", "bsc(0.1)", "--model", "bsc(0.2)", status=2).err


@pytest.mark.slow
def test_demo_takes_a_model_a_file_or_both(tmp_path):
    file = tmp_path / "data"
    file.write_bytes(bytes(1000))

    def counts(*arguments):
        return json.loads(run_fecd("demo", *arguments, "--json").out)["client"]

    assert counts("bsc(0.01)", file) == counts(file, "--model", "bsc(0.01)") != counts(file)
    assert counts("bsc(0)")["detected"] == counts("--model", "bsc(0)")["detected"] == 0


def test_an_outcome_is_also_a_status():
    word = json.loads(run_fecd("word", "decode", "hamming-7-4", "1011011", "--json").out)
    frame = Codec("hamming-8-4").decode(b"\x01", raw=True, details=True)
    [block] = frame.details
    found = (
        word["outcome"],
        word["status"],
        frame.outcome,
        frame.status,
        block.outcome,
        block.status,
    )
    assert set(found) == {"corrected"}


@pytest.mark.parametrize(
    ("arguments", "reason", "status"),
    [
        ("word encode nonesuch 1 --json", "CODE_NOT_FOUND", 2),
        ("--json word encode hamming-7-4 10", "INVALID_INPUT", 2),
        ("encode --nonesuch --json", "INVALID_INPUT", 2),
        ("decode nonesuch --json", "FILE_ERROR", 2),
        ("codes delete golay-24-12 --json", "CODE_IS_BUILT_IN", 2),
        ("recommend --ber 0.4 --json", "TARGET_MISSED", 1),
        ("codes list --server 127.0.0.1:{port} --json", "UNREACHABLE", 3),
    ],
)
def test_with_json_an_error_is_json(arguments, reason, status):
    done = run_fecd(*arguments.format(port=free_port()).split(), status=status)
    error = json.loads(done.err)["error"]
    assert (error["reason"], error["exit_status"]) == (reason, status) and error["message"]
    assert f"`{reason}`" in "".join(
        (ROOT / f"docs/{page}.md").read_text() for page in ("command", "grpc")
    )


def test_store_names_the_registry_before_or_after_the_command(tmp_path):
    store = tmp_path / "other.sqlite3"
    run_fecd("--store", store, "codes", "register", "elsewhere", "--spec", "parity(5)")
    assert "elsewhere" in run_fecd("codes", "list", "--store", store).out
    assert "elsewhere" not in run_fecd("codes", "list").out
    both = run_fecd("codes", "list", "--store", store, "--server", "127.0.0.1:9", status=2)
    assert "its own registry" in both.err


def test_decode_says_when_a_stream_overrules_a_flag():
    stream = run_fecd("encode", "--code", "hamming-7-4", "--interleave", 2, stdin=b"data").stdout
    done = run_fecd("decode", "--code", "golay-24-12", "--interleave", 3, "--json", stdin=stream)
    assert done.out == "data" and json.loads(done.err)["warnings"] == [
        "--code golay-24-12 was not used: the stream names hamming-7-4",
        "--interleave 3 was not used: the stream has 2",
    ]
    agreeing = run_fecd("decode", "--code", "hamming(3)", "--interleave", 2, stdin=stream)
    assert "not used" not in agreeing.err


def test_the_advice_as_json_has_the_windows_too():
    groups = json.loads(run_fecd("recommend", "--loss", 0.05, "--json").out)
    windows = json.loads(run_fecd("recommend", "--loss", 0.05, "--sliding", "--json").out)
    assert windows and groups[0]["windows"] == windows and groups[0]["parity"]
