import contextlib
import csv
import json
import os
import pty
import re
import subprocess
import sys
import termios

import pytest

from fecd.cli.main import COMMANDS
from fecd.coding import available_kernels
from tests.support.processes import FECD, free_port, refusal, run_fecd, serving, started


def as_json(*arguments, **options):
    return json.loads(run_fecd(*arguments, "--json", **options).out)


def test_the_demo_checks_bytes_and_counts(tmp_path):
    assert "Every byte came back intact" in run_fecd("demo").out
    (tmp_path / "f").write_bytes(bytes(4))
    facts = as_json("demo", tmp_path / "f", "--model", "exact(2, 24)")
    assert (
        facts["client"]
        == facts["metrics"]
        == {
            "frames": 1,
            "blocks": 8,
            "detected": 8,
            "corrected": 8,
            "uncorrectable": 0,
            "bits_corrected": 16,
        }
    )
    assert not as_json("demo", tmp_path / "f", "--model", "exact(4, 24)", status=1)["ok"]


def test_the_demo_says_why_the_server_refused_a_frame(tmp_path):
    (tmp_path / "f").write_bytes(bytes(3000))
    assert "over the limit" in refusal("demo", tmp_path / "f", "--code", "bch(4095, 13)")


def test_the_version_names_the_kernel():
    assert f"(kernel: {available_kernels()[0]})" in run_fecd("--version").out
    assert "(kernel: numpy)" in run_fecd("--version", env={"FECD_KERNEL": "numpy"}).out


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    assert run_fecd(command, "--help").out.startswith(f"Usage: fecd {command} ")


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("main", "numpy"), ("commands.channel", "grpc"), ("commands.health", "numpy")],
)
def test_light_commands_skip_heavy_imports(module, heavy):
    check = f"import sys, fecd.cli.{module}; sys.exit({heavy!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_health_and_an_unreachable_server(server):
    assert as_json("health", env={"FECD_SERVER": server})["status"] == "SERVING"
    nobody = f"127.0.0.1:{free_port()}"
    assert run_fecd("--server", server, "health", env={"FECD_SERVER": nobody}).out == "SERVING\n"
    for command in (["health"], ["codes", "list"], ["encode"], ["load"]):
        assert f"cannot reach a fecd server at {nobody}" in refusal(
            *command, "--server", nobody, status=3
        )


def test_codes_are_registered_from_files_and_kept_in_the_users_data_folder(tmp_path):
    home = {"env": {"FECD_STORE": "", "XDG_DATA_HOME": str(tmp_path), "HOME": str(tmp_path)}}
    (matrix := tmp_path / "h.csv").write_bytes("1,1,0,1.0\r\n\r\n0,1,1,0\r\n".encode("utf-16"))
    assert as_json("codes", "register", "Mine", "--parity-check", matrix, **home)[
        "parity_check"
    ] == ["1101", "0110"]
    assert list(tmp_path.glob("**/fecd/codes.sqlite3"))
    assert run_fecd("codes", "list", **home).out.splitlines()[-1].split() == [
        "mine",
        "4",
        "2",
        "2",
        "0",
        "0.500",
        "registered",
    ]
    assert "different" in refusal("codes", "register", "mine", "--spec", "golay()", **home)
    run_fecd("codes", "delete", "mine", **home)
    assert "unknown code 'mine'" in refusal("codes", "show", "mine", **home)
    matrix.write_text("101\n021\n")
    assert f"{matrix}: line 2" in refusal(
        "codes", "register", "mine", "--generator", matrix, **home
    )


def test_show_gives_tables_for_small_codes_and_whole_rows_for_wide_ones(server):
    shown = run_fecd("codes", "show", "repetition-3-1", "--server", server).out
    assert "Standard array\n000 111\n100 011\n010 101\n001 110" in shown
    facts = as_json("codes", "show", "hamming-255-247", "--ber", 0.5, "--server", server)
    assert facts["error_probabilities"][0]["undetected"] == pytest.approx(2**-8)
    shown = run_fecd("codes", "show", "hamming-255-247", "--full", "--server", server).out
    assert facts["generator"][0] in shown and str(max(facts["weight_distribution"])) in shown


@pytest.mark.parametrize(
    ("code", "bits", "codewords"),
    [
        ("hamming-7-4", ["1011"], "1011010"),
        ("hamming-7-4", ["1 0", "1", "1", "0001"], "1011010 0001111"),
        ("hamming-7-4", ["0xB1"], "1011010 0001111"),
        ("golay-24-12", ["0xD78"], f"{0xD7880F:024b}"),
        ("hamming-15-11", ["0x1"], "000000000011111"),
    ],
)
def test_words_encode_from_binary_or_hex(server, code, bits, codewords):
    assert run_fecd("word", "--server", server, "encode", code, *bits).out == f"{codewords}\n"


def test_word_decode_explains_itself(server):
    def decode(code, bits, **options):
        return as_json("word", "decode", code, bits, "--server", server, **options)

    good = {"outcome": "corrected", "status": "corrected", "codeword": "1011010", "message": "1011"}
    assert decode("hamming-7-4", "0x7A") == {
        "received": "1111010",
        "syndrome": "101",
        "positions": [1],
        **good,
    }
    assert decode("hamming-7-4", "?01?010").items() >= good.items()
    assert decode("odd-parity-9-8", "000000001")["syndrome"] == "0"
    assert decode("hamming-8-4", "11000000", status=1)["message"] is None
    assert "has 7 bits, but 6" in refusal(
        "word", "decode", "hamming-7-4", "101101", "--server", server
    )
    assert "has 7 bits, but 8" in refusal(
        "word", "decode", "hamming-7-4", "0xFF", "--server", server
    )
    assert "neither" in refusal("word", "decode", "hamming-7-4", "1021011", "--server", server)


def test_simulate_gives_the_same_figures_as_a_table_csv_json_and_a_plot(tmp_path):
    sweep = (
        "simulate",
        "bsc(x)",
        "--values",
        "0:0.1:0.05",
        "--code",
        "bch(15, 7)",
        "--seed",
        1,
        "--max-bits",
        "1e6",
    )
    points = as_json(*sweep)
    assert [point["value"] for point in points] == [0, 0.05, 0.1]
    rows = list(csv.DictReader(run_fecd(*sweep, "--csv").out.splitlines()))
    assert [(row["code"], row["block_errors_rate"]) for row in rows] == [
        ("bch(15, 7)", str(point["block_errors"]["rate"] or "")) for point in points
    ]
    table = run_fecd(*sweep, "--plot", tmp_path / "p.svg").out
    assert (
        f"< {points[0]['block_errors']['high']:.1e}" in table
        and f"{points[2]['block_errors']['rate']:.2e}" in table
    )
    assert "exact theory" in (tmp_path / "p.svg").read_text()
    assert ".png" in refusal(*sweep, "--plot", tmp_path / "p.doc")


@pytest.mark.parametrize("values", ["1:0:1", "0:1:0", "0:1:1e-9", "a,b", "0:1:2:3", "0:inf:1"])
def test_a_bad_range_of_values_is_refused(values):
    assert "--values" in run_fecd("simulate", "bsc(x)", "--values", values, status=2).err


def test_recommend_exits_1_when_no_code_will_do():
    assert (
        as_json("recommend", "--ber", 1e-3, "--frame-size", 100, "--target", 1e-6)[0]["frame_loss"]
        <= 1e-6
    )
    assert "no code" in refusal("recommend", "--ber", 0.4, status=1)


def test_simulate_warns_of_matlabs_order_and_takes_a_log_range():
    quick = "--max-bits", "1e4", "--json"
    assert (
        "START:STOP:STEP; did you mean 0:8:1"
        in run_fecd("simulate", "awgn(ebn0=x)", "--values", "0:1:8", *quick).err
    )
    points = as_json("simulate", "bsc(x)", "--values", "log:1e-4:10%:4", *quick[:2])
    assert [point["value"] for point in points] == [1e-4, 1e-3, 1e-2, 1e-1]


def test_simulate_tells_the_gain_sweeps_groups_and_says_when_the_budget_ended_a_point(tmp_path):
    sweep = "awgn(ebn0=x)", "--values", "5:10", "--max-bits", "1e4", "--gain-at", "1e-5"
    done = run_fecd("simulate", *sweep, "--plot", tmp_path / "p.svg")
    assert (
        "dB of gain at 1e-05" in done.err
        and "--max-bits ended golay-24-12, bounded, x = 10 early" in done.err
    )
    assert (
        "uncoded" in (tmp_path / "p.svg").read_text() and max(map(len, done.out.splitlines())) <= 80
    )
    [row] = csv.DictReader(
        run_fecd("simulate", "loss(0.1)", "--group", "1+1", "--csv").out.splitlines()
    )
    assert (row["group"], float(row["packet_loss_theory"])) == ("1+1", pytest.approx(0.01))


def on_a_terminal(*arguments):
    """What an 80-column terminal is sent, line by line, and of a line that was redrawn, only what
    stays.
    """
    near, far = pty.openpty()
    termios.tcsetwinsize(far, (24, 80))
    settings = {name: value for name, value in os.environ.items() if name != "COLUMNS"} | {
        "TERM": "xterm"
    }
    with (
        started([*FECD, *arguments], stdout=far, stderr=far, env=settings),
        open(near, "rb", 0) as screen,
    ):
        os.close(far)
        sent = b""
        with contextlib.suppress(OSError):
            while more := screen.read(1 << 16):
                sent += more
    return [
        re.sub(r"\x1b\[[\d;?]*\w", "", line.split("\x1b[2K")[-1])
        for line in sent.decode().split("\r\n")
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        ["--help"],
        ["codes", "list"],
        ["codes", "show", "bch-63-45"],
        ["codes", "show", "hamming-12-8"],
    ],
)
@pytest.mark.sampled(2)
def test_output_fits_a_narrow_terminal(arguments):
    lines = on_a_terminal(*arguments)
    assert max(map(len, lines)) <= 80 and len(lines) > 20
    assert "list" in arguments or len(lines) <= 62


def test_a_message_has_a_line_of_its_own_above_the_progress_bar():
    [message] = [
        line
        for line in on_a_terminal("simulate", "bsc(0.1)", "--code", "parity-9-8")
        if "corrects no" in line
    ]
    assert message.startswith("fecd: parity-9-8")


@pytest.mark.parametrize("in_a_log", [False, True])
def test_a_warning_of_pythons_is_one_line_of_ours(in_a_log):
    program = f"""
import warnings, fecd.cli.main, fecd.cli.commands.field as field, fecd.hosting, sys
def warn(**_):
    {"fecd.hosting.configure_logging()" if in_a_log else "pass"}
    warnings.warn("overflow", RuntimeWarning)
field.field.callback = warn
sys.argv[1:] = ["field", "3"]
fecd.cli.main.main()"""
    [line] = run_fecd("-c", program).err.splitlines()
    assert json.loads(line)["message"] == "overflow" if in_a_log else line == "fecd: overflow"


def test_codes_list_gives_the_same_with_and_without_a_server(tmp_path):
    store = {"FECD_STORE": str(tmp_path / "codes.sqlite3")}
    run_fecd("codes", "register", "mine", "--spec", "bch(15, 7).extend()", env=store)
    with serving(env=store) as process:
        by_server = run_fecd("codes", "list", "--json", "--server", process.address).out
    assert run_fecd("codes", "list", "--json", env=store).out == by_server and '"mine"' in by_server
