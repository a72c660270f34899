"""Answers from outside the project, checked through the running service. They live beside the checkout."""

import json

import pytest

from fecd.coding import available_kernels, read_matrix
from fecd.packets import ErasureCode
from tests.support.brute import flipped, packed, text_of, unpacked
from tests.support.processes import ROOT, run_fecd

DATA = ROOT.parent / "shared" / "data"
DISTANCES = {"ldpc-h-49-24": 8, "bch-h-31-16": 7, "gap-h-21-8": 6, "sage-g-24-12": 8}


def entries(name):
    return pytest.mark.parametrize("entry", json.loads((DATA / f"{name}.json").read_text()))


@pytest.fixture
def registered(fec, entry):
    yield fec.register_code("entry", generator=entry["generator"], parity_check=entry.get("parity_check"))
    fec.delete_code("entry")


def encode(fec, code, message):
    return text_of(unpacked(fec.encode(code.name, packed(message), raw=True, bits=code.k), code.n))


@entries("textbook")
def test_textbook_examples(fec, server, entry, registered):
    assert (registered.n, registered.k, registered.d) == (entry["n"], entry["k"], entry["d"])
    if "name" in entry:
        assert fec.get_code(entry["name"]).generator == entry["generator"]
    if "parity_check" in entry:
        assert fec.get_code(f"generator({str(entry['generator'])[1:-1]})").parity_check == entry["parity_check"]
    chances = entry.get("undetected_error_probability", {})
    analysis = fec.analyze_code("entry", bit_error_rates=map(float, chances))
    assert analysis.weight_distribution == entry["weight_distribution"]
    assert [p.undetected for p in analysis.error_probabilities][: len(chances)] == pytest.approx(list(chances.values()))
    for message, codeword in entry.get("encode", {}).items():
        assert encode(fec, registered, message) == codeword
    for case in entry.get("decode", []):
        status = 0 if case["codeword"] else 1
        done = run_fecd("word", "decode", "entry", case["received"], "--json", "--server", server, status=status)
        assert case.items() <= json.loads(done.out).items()


@entries("standards")
def test_standards(fec, entry):
    code = fec.get_code(entry["name"])
    assert (code.n, code.k, code.d, code.generator) == (entry["n"], entry["k"], entry["d"], entry["generator"])
    assert code.offset == (entry["offset"] or "0" * code.n)
    for message, codeword in entry["vectors"]:
        assert encode(fec, code, message) == codeword
        damaged = flipped(packed(codeword), *range(code.n - code.t, code.n))
        result = fec.decode(code.name, damaged, raw=True, bits=code.k)
        assert (result.payload, result.bits_corrected) == (packed(message), code.t)


@entries("peers")
def test_frames_of_other_implementations(fec, entry, registered):
    assert registered.d == entry["d"]
    for payload, frame in ((bytes.fromhex(a), bytes.fromhex(b)) for a, b in entry["frames"]):
        assert fec.encode("entry", payload, raw=True) == frame
        assert fec.decode("entry", flipped(frame, 1), raw=True, size=len(payload)).payload == payload


@pytest.mark.parametrize("path", sorted((DATA / "matrices").iterdir()), ids=lambda path: path.name)
def test_matrix_files(fec, server, path):
    _, kind, n, k = path.stem.split("-")
    run_fecd(
        "codes", "register", path.stem, {"g": "--generator", "h": "--parity-check"}[kind], path, "--server", server
    )
    code = fec.get_code(path.stem)
    assert (code.n, code.k, code.d) == (int(n), int(k), DISTANCES.get(path.stem, 3))
    assert (code.generator if kind == "g" else code.parity_check) == read_matrix(path)


def listed(name):
    return pytest.mark.parametrize("entry", json.loads((DATA / f"{name}.json").read_text())["entries"])


@listed("erasure")
@pytest.mark.parametrize("kernel", available_kernels())
def test_parity_shards_of_other_implementations(entry, kernel):
    code = ErasureCode(entry["k"], entry["m"], entry["layout"], kernel=kernel)
    for vector in entry["vectors"]:
        data, parity = ([bytes.fromhex(shard) * 20 for shard in vector[part]] for part in ("data", "parity"))
        assert code.encode(data) == parity
        assert code.rebuild([None] * code.parity + data[code.parity :] + parity) == data
