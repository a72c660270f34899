import re

import pytest

from fecd.coding import BUILT_IN_NAMES, LinearCode, parse_code
from tests.support.circuits import run, simulate, write_all

BINARY = [name for name in BUILT_IN_NAMES if isinstance(parse_code(name), LinearCode)]
OTHERS = [
    "cyclic(15, 0x1D1, false).offset(0x1234)",
    "hamming(4, matlab)",
    "generator('100', '010')",
    "repetition(2)",
]
OTHERS += ["reed_solomon(7, 5, 3)", "p25-rs-24-16", "bch(1100, 1078)"]


@pytest.mark.parametrize(
    ("code", "order"),
    [*((name, "msb") for name in BINARY + OTHERS), *((name, "lsb") for name in OTHERS[:4])],
)
@pytest.mark.sampled(12)
def test_the_bench_passes_and_the_linter_is_silent(tmp_path, code, order):
    write_all(tmp_path, code, bit_order=order)
    done, lint = simulate(tmp_path), run(tmp_path, "verilator", "--lint-only", "-Wall", "dut.v")
    assert (done.returncode, done.stdout[:4], lint.returncode, lint.stdout) == (0, "PASS", 0, "")


def test_the_bench_fails_for_any_one_wrong_wire_and_without_its_vectors(tmp_path):
    write_all(tmp_path, "cyclic(7, 0b11101)")
    good = (tmp_path / "dut.v").read_text()
    wires = list(re.finditer(r"(?:message|received)\[(\d)\](?!.* = )", good))
    assert len(wires) > 20
    for wire in wires:
        (tmp_path / "dut.v").write_text(
            f"{good[: wire.start(1)]}{(int(wire[1]) + 1) % 3}{good[wire.end(1) :]}"
        )
        assert (done := simulate(tmp_path)).returncode and "FAIL" in done.stdout
    (tmp_path / "dut.v").write_text(good)
    (tmp_path / "dut_vectors.hex").unlink()
    assert "FAIL" in simulate(tmp_path).stdout


PROOF = """
module lemma (input [{k}-1:0] message, input [{n}-1:0] error, output [{k}-1:0] decoded, output corrected, uncorrectable,
    output apart);
  wire [{n}-1:0] codeword;
  wire [{n}-{k}-1:0] of_word, of_error;
  dut_encoder encoder (.message(message), .codeword(codeword));
  dut_syndrome checks (.received(error), .syndrome(of_error));
  dut_decoder decoder (.received(codeword ^ error), .message(decoded), .syndrome(of_word), .corrected(corrected),
      .uncorrectable(uncorrectable));
  assign apart = of_word != of_error;
endmodule

module linear (input [{k}-1:0] message, input [{n}-1:0] error, output apart);
  lemma both (.message(message), .error(error), .apart(apart));
endmodule

module proof (input [{k}-1:0] message, input [7:0] first, input [7:0] second, output apart, output holds);
  wire [{n}-1:0] one = 1;
  wire [{k}-1:0] decoded;
  wire corrected, uncorrectable;
  wire [1:0] weight = (first < {n}) + (second < {n} && second != first);
  lemma both (message, (one << first) | (one << second), decoded, corrected, uncorrectable, apart);
  assign holds = corrected == (weight == 1) && uncorrectable == (weight == 2) && (weight == 2 || decoded == message);
endmodule
"""


@pytest.mark.parametrize(
    ("name", "holds"), [("hsiao(32)", True), ("secded-72-64", True), ("hamming-12-8", False)]
)
@pytest.mark.sampled(2)
def test_yosys_proves_single_errors_corrected_and_double_ones_flagged_for_all_messages(
    tmp_path, name, holds
):
    """Long sums defeat a SAT solver.

    So decision diagrams first prove that the syndrome is the error's own.
    """
    code = parse_code(name)
    write_all(tmp_path, code)
    (tmp_path / "proof.v").write_text(PROOF.format(n=code.n, k=code.k))
    verdicts = []
    for top, steps in [
        (
            "linear",
            "techmap; abc -script +strash;collapse;strash;map; sat -timeout 60 -prove apart 0",
        ),
        ("proof", "sat -timeout 100 -set apart 0 -prove holds 1"),
    ]:
        log = run(
            tmp_path,
            "yosys",
            "-p",
            f"read_verilog dut.v proof.v; prep -flatten -top {top}; {steps}",
        ).stdout
        verdicts += re.findall("SUCCESS|FAIL", log)
    assert verdicts == ["SUCCESS", "SUCCESS" if holds else "FAIL"]
