"""Answers from outside the project, checked through the running service.

They live beside the checkout.
"""

import json
import math
import random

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
    yield fec.register_code(
        "entry", generator=entry["generator"], parity_check=entry.get("parity_check")
    )
    fec.delete_code("entry")


def encode(fec, code, message):
    return text_of(unpacked(fec.encode(code.name, packed(message), raw=True, bits=code.k), code.n))


@entries("textbook")
def test_textbook_examples(fec, server, entry, registered):
    assert (registered.n, registered.k, registered.d) == (entry["n"], entry["k"], entry["d"])
    if "name" in entry:
        assert fec.get_code(entry["name"]).generator == entry["generator"]
    if "parity_check" in entry:
        assert (
            fec.get_code(f"generator({str(entry['generator'])[1:-1]})").parity_check
            == entry["parity_check"]
        )
    chances = entry.get("undetected_error_probability", {})
    analysis = fec.analyze_code("entry", bit_error_rates=map(float, chances))
    assert analysis.weight_distribution == entry["weight_distribution"]
    assert [p.undetected for p in analysis.error_probabilities][: len(chances)] == pytest.approx(
        list(chances.values())
    )
    for message, codeword in entry.get("encode", {}).items():
        assert encode(fec, registered, message) == codeword
    for case in entry.get("decode", []):
        status = 0 if case["codeword"] else 1
        done = run_fecd(
            "word", "decode", "entry", case["received"], "--json", "--server", server, status=status
        )
        assert case.items() <= json.loads(done.out).items()


@entries("standards")
def test_standards(fec, entry):
    code = fec.get_code(entry["name"])
    assert (code.n, code.k, code.d, code.generator) == (
        entry["n"],
        entry["k"],
        entry["d"],
        entry["generator"],
    )
    assert code.offset == (entry["offset"] or "0" * code.n)
    for message, codeword in entry["vectors"]:
        assert encode(fec, code, message) == codeword
        damaged = flipped(packed(codeword), *range(code.n - code.t, code.n))
        result = fec.decode(code.name, damaged, raw=True, bits=code.k)
        assert (result.payload, result.bits_corrected) == (packed(message), code.t)


@entries("more_standards")
def test_more_standards(fec, entry):
    code = fec.get_code(entry["name"])
    assert (code.n, code.k, code.offset) == (
        entry["n"],
        entry["k"],
        entry["offset"] or "0" * code.n,
    )
    assert (code.generator, code.d or 2 * code.radius + 1) == (
        entry.get("generator", code.generator),
        entry["d"],
    )
    assert code.radius > 0 and code.purpose and code.notation
    for message, codeword in entry["vectors"]:
        assert encode(fec, code, message) == codeword
        damaged = flipped(
            packed(codeword), *random.Random(message).sample(range(code.n), code.radius)
        )
        result = fec.decode(code.name, damaged, raw=True, bits=code.k)
        assert (result.payload, result.bits_corrected) == (packed(message), code.radius)


@entries("peers")
def test_frames_of_other_implementations(fec, entry, registered):
    assert registered.d == entry["d"]
    for payload, frame in ((bytes.fromhex(a), bytes.fromhex(b)) for a, b in entry["frames"]):
        assert fec.encode("entry", payload, raw=True) == frame
        assert (
            fec.decode("entry", flipped(frame, 1), raw=True, size=len(payload)).payload == payload
        )


@pytest.mark.parametrize("path", sorted((DATA / "matrices").iterdir()), ids=lambda path: path.name)
def test_matrix_files(fec, server, path):
    _, kind, n, k = path.stem.split("-")
    run_fecd(
        "codes",
        "register",
        path.stem,
        {"g": "--generator", "h": "--parity-check"}[kind],
        path,
        "--server",
        server,
    )
    code = fec.get_code(path.stem)
    assert (code.n, code.k, code.d) == (int(n), int(k), DISTANCES.get(path.stem, 3))
    assert (code.generator if kind == "g" else code.parity_check) == read_matrix(path)


def listed(name):
    return pytest.mark.parametrize(
        "entry", json.loads((DATA / f"{name}.json").read_text())["entries"]
    )


@listed("erasure")
@pytest.mark.parametrize("kernel", available_kernels())
def test_parity_shards_of_other_implementations(entry, kernel):
    code = ErasureCode(entry["k"], entry["m"], entry["layout"], kernel=kernel)
    for vector in entry["vectors"]:
        data, parity = (
            [bytes.fromhex(shard) * 20 for shard in vector[part]] for part in ("data", "parity")
        )
        assert code.encode(data) == parity
        assert code.rebuild([None] * code.parity + data[code.parity :] + parity) == data


@listed("bch")
def test_bch_codes_of_other_implementations(fec, entry):
    n, k, t = entry["n"], entry["k"], entry["t"]
    spec = f"bch({n}, {k}, primitive={entry['primitive']})"
    assert (fec.get_code(spec).radius, fec.get_code(spec).fingerprint) == (
        t,
        fec.get_code(f"cyclic({n}, {entry['generator']})").fingerprint,
    )
    for first, second in entry["vectors"]:
        message = (
            random.Random(first["seed"]).randbytes(k // 8)
            if isinstance(first, dict)
            else bytes.fromhex(first)
        )
        word = message * (entry["vector_form"] == "[data, ecc]") + bytes.fromhex(second)
        assert fec.encode(spec, message, raw=True, bits=k) == word
        result = fec.decode(
            spec, flipped(word, *random.Random(second).sample(range(n), t)), raw=True, bits=k
        )
        assert (result.payload, result.bits_corrected) == (message, t)


@listed("reed_solomon")
def test_reed_solomon_codes_of_other_implementations(fec, entry):
    def symbols(values):
        return packed(unpacked(bytes(values)).reshape(-1, 8)[:, 8 - entry["symbol_bits"] :])

    name, options = (
        entry["name"].replace("reedsolo-rs-42-32", "reed_solomon(42, 32)"),
        {"raw": True, "bits": entry["k"] * entry["symbol_bits"]},
    )
    for message, word in entry["vectors"]:
        assert fec.encode(name, symbols(bytes.fromhex(message)), **options) == symbols(
            bytes.fromhex(word)
        )
    for case in entry.get("decode_cases", []):
        erased = symbols(255 * (place in case["erasures"]) for place in range(entry["n"]))
        result = fec.decode(
            name, symbols(bytes.fromhex(case["received"])), erasures=erased, **options
        )
        assert result.payload == symbols(bytes.fromhex(case["message"]))


@pytest.mark.parametrize(
    "point",
    [
        point
        for family in json.loads((DATA / "curves.json").read_text())["entries"]
        for point in family["vectors"]
    ],
    ids=lambda point: f"{point['family']}-{point['n']}-{point['k']}",
)
def test_published_error_rates(fec, point):
    sizes = f"{point['n']}, {point['k']}"
    code = (
        f"bch({sizes})"
        if point["family"] == "bch"
        else f"reed_solomon({sizes}, {point['symbol_bits']})"
    )
    reports = fec.simulate(code, f"awgn(ebn0={point['ebn0']})", target_errors=200, seed=1)
    [ours] = [report.block_errors for report in reports if report.done]
    pooled = (ours.errors + point["errors"]) / (ours.trials + point["frames"])
    deviation = math.sqrt(pooled * (1 - pooled) * (1 / ours.trials + 1 / point["frames"]))
    assert abs(ours.rate - point["errors"] / point["frames"]) <= 4 * deviation
    assert ours.theory == pytest.approx(point["formula_fer"], rel=1e-3)
