"""Gates and depth as yosys counts them, before abc, beside one plain XOR tree for each row."""

import re
import subprocess
import tempfile
from pathlib import Path

from benchmarks.timing import Effort, check, print_table
from fecd.coding import parse_code
from fecd.hardware import export_code

CODES = (
    "opentitan-hsiao-72-64",
    "hsiao(32)",
    "secded-72-64",
    "golay-24-12",
    "bch-63-45",
    "hamming-255-247",
)


def _tree(terms: list[str]) -> str:
    half = len(terms) // 2
    return f"({_tree(terms[:half])} ^ {_tree(terms[half:])})" if half else terms[0]


def _plain(rows: list[str]) -> str:
    sums = (_tree([f"x[{place}]" for place, bit in enumerate(row) if bit == "1"]) for row in rows)
    body = "".join(f"assign y[{index}] = {text};\n" for index, text in enumerate(sums))
    return f"module plain (input [{len(rows[0]) - 1}:0] x, output [{len(rows) - 1}:0] y);\n{body}endmodule\n"


def _measure(verilog: str, module: str) -> tuple[int, int]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.v").write_text(verilog)
        script = f"read_verilog a.v; hierarchy -top {module}; techmap; opt_clean; stat; ltp"
        log = subprocess.check_output(["yosys", "-p", script], cwd=folder, text=True)
    return int(re.findall(r"\$_XOR_ +(\d+)", log)[-1]), int(re.findall(r"length=(\d+)", log)[-1])


def run() -> None:
    rows = []
    for name in CODES[:1] if Effort.quick else CODES:
        code, verilog = parse_code(name), export_code(name, name="ours").text
        columns = ["".join(column) for column in zip(*code.generator, strict=True)]
        for role, matrix in (("encoder", columns), ("syndrome", list(code.parity_check))):
            (gates, depth), (plain_gates, plain_depth) = (
                _measure(verilog, f"ours_{role}"),
                _measure(_plain(matrix), "plain"),
            )
            check(gates <= plain_gates and depth <= plain_depth, f"the sharing in {name}")
            rows.append(
                [
                    f"`{name}`",
                    role,
                    gates,
                    plain_gates,
                    f"{1 - gates / plain_gates:.0%}",
                    depth,
                    plain_depth,
                ]
            )
    print_table(
        "Circuits", ["Code", "Circuit", "XOR gates", "Plain", "Fewer", "Depth", "Plain depth"], rows
    )
