import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from fecd.coding import LimitError, LinearCode, parse_code, read_code
from fecd.hardware import FORMATS, export_code
from fecd.hardware.design import Design
from tests.support.circuits import evaluate
from tests.support.processes import run_fecd

AWKWARD = [
    "hamming-8-4",
    "reed-muller-8-4",
    "teletext-hamming-8-4",
    "cyclic(7, 0xB, false).offset('1000001')",
    "parity(4)",
]


@pytest.mark.parametrize("name", AWKWARD)
def test_every_word_decodes_to_the_one_codeword_within_the_radius(name):
    code, verilog = parse_code(name), export_code(name, name="x").text
    rows = [int(row, 2) for row in code.generator]
    words = dict.fromkeys(range(2**code.k), int(code.offset, 2))
    for m in words:
        for place, row in enumerate(rows[::-1]):
            words[m] ^= row * (m >> place & 1)
        assert evaluate(verilog, "x_encoder", message=m) == {"codeword": words[m]}
    for received in range(2**code.n):
        got = evaluate(verilog, "x_decoder", received=received)
        near = [m for m, word in words.items() if (word ^ received).bit_count() <= code.t]
        assert (got["uncorrectable"], got["syndrome"]) == (
            not near,
            int(code.syndrome(received), 2),
        )
        assert not near or (got["message"], got["corrected"]) == (
            near[0],
            received not in words.values(),
        )


def test_low_bit_first_gives_opentitans_own_literal():
    verilog = export_code("opentitan-hsiao-39-32", name="x", bit_order="lsb").text
    assert evaluate(verilog, "x_encoder", message=1) == {"codeword": 0x1900000001}


@pytest.mark.parametrize("seed", range(12))
def test_sharing_is_right_and_never_costs_a_gate_or_a_level(seed):
    rng = np.random.default_rng(seed)
    k, checks = rng.integers(2, 150), rng.integers(2, 100)
    matrix = np.hstack([np.eye(k, dtype=int), rng.random((k, checks)) < rng.random()])
    design, weights = Design(LinearCode.from_matrices(matrix.tolist())), matrix.sum(axis=0)
    encoder, message = design.encoder, rng.integers(0, 2, k)
    assert len(encoder.gates()) <= np.maximum(weights - 1, 0).sum()
    assert encoder.depth <= int(weights.max() - 1).bit_length()
    values = [0, 1, *message]
    for node in encoder.nodes[len(values) :]:
        values.append(values[node.inputs[0]] ^ values[node.inputs[1]])
    assert [values[net] for net in encoder.outputs["codeword"]] == (message @ matrix % 2).tolist()


def test_the_equations_are_the_textbooks():
    lines = export_code(
        "hamming(3, layout=positional).offset('1000000')", "equations"
    ).text.splitlines()
    assert {
        "c0 = m0 ⊕ m1 ⊕ m3 ⊕ 1",
        "c2 = m0",
        "s1 = r1 ⊕ r2 ⊕ r5 ⊕ r6",
        "101: e4",
        "m0 = r2 ⊕ e2",
    } <= set(lines)


def test_past_the_limit_the_rest_still_comes_with_a_message():
    made = export_code("bch-63-45")
    assert re.findall(r"^module bch_63_45_(\w+)", made.text, re.M) == [
        "encoder",
        "syndrome",
        "serial_encoder",
    ]
    assert "no decoder: the code corrects 41,727 patterns" in made.notes[-1]
    for code, form in [
        ("bch(8191, 8178)", "verilog"),
        ("secded-72-64", "svg"),
        ("dvb-rs-204-188", "csv"),
    ]:
        with pytest.raises(LimitError):
            export_code(code, form)


def test_vectors_are_seeded_and_hold_every_kind_of_word():
    first, again, other = (
        export_code("golay-24-12", "vectors", seed=seed).text for seed in (1, 1, 2)
    )
    rows = [
        [int(field, 16) for field in line.split()] for line in first.splitlines() if line[0] != "/"
    ]
    assert first == again != other and {row[5] for row in rows} == {0, 1, 2}
    assert len({row[1] ^ row[2] for row in rows if (row[1] ^ row[2]).bit_count() <= 3}) == 2325


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("name", ['=1+1\n*/ endmodule <b>&"$x$', "9", "é"])
def test_a_name_stays_harmless(form, name):
    made = export_code("repetition-3-1", form, name=name)
    assert re.fullmatch(r"[a-z]\w*", made.name, re.ASCII)
    assert made.text == export_code("repetition-3-1", form, name=made.name).text
    if form == "svg":
        assert made.name in "".join(ElementTree.fromstring(made.text).itertext())


@pytest.mark.parametrize("form", ["json", "csv", "alist", "matlab"])
@pytest.mark.parametrize(
    "name",
    [*AWKWARD, "repetition(2)", "generator('100', '010')", "hamming(3, positional)", "hsiao(64)"],
)
def test_a_matrix_format_reads_back_as_the_same_code(form, name):
    code, text = parse_code(name), export_code(name, form).text
    for saved in (text.encode(), text.replace("\n", "\r\n").encode("utf-16")):
        back = read_code(saved)
        assert (back.fingerprint, back.parity_check) == (code.fingerprint, code.parity_check)


def test_the_command_exports_and_registers_what_it_wrote(tmp_path):
    def fecd(*arguments):
        return run_fecd("codes", *arguments, env={"FECD_STORE": str(tmp_path / "store")}).out

    for number, name in enumerate(["qr-format-15-5", "reed_solomon(15, 11, 4)"]):
        (tmp_path / "shown").write_text(fecd("show", name, "--json"))
        back = fecd("register", f"back{number}", "--generator", tmp_path / "shown", "--json")
        assert json.loads(back)["fingerprint"] == parse_code(name).fingerprint
    fecd("export", "back0", "--format", "alist", "-o", tmp_path / "h")
    assert parse_code("qr-format-15-5").fingerprint in fecd(
        "register", "back2", "--parity-check", tmp_path / "h"
    )
    fecd("export", "hamming-7-4", "--format", "vectors", "-o", tmp_path / "v.hex")
    assert '"v.hex"' in (tmp_path / "v_tb.v").read_text()
