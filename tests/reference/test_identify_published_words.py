"""`identify` names the code of each published entry from its words alone."""

import json
import random

import pytest

from fecd.coding import BUILT_IN_NAMES, identify, parse_code
from tests.support.processes import ROOT

DATA = ROOT.parent / "shared/data"


def entries(*names):
    found = [json.loads((DATA / f"{name}.json").read_text()) for name in names]
    listed = [
        entry for each in found for entry in (each["entries"] if isinstance(each, dict) else each)
    ]
    return pytest.mark.parametrize("entry", listed, ids=lambda entry: entry["name"])


def candidates(words):
    return [each.code for each in identify(words).candidates]


@entries("standards", "more_standards")
def test_a_standard(entry):
    assert entry["name"] in candidates(word for _, word in entry["vectors"])


@entries("reed_solomon")
def test_a_reed_solomon_code(entry):
    expected = (
        entry["name"]
        if entry["name"] in BUILT_IN_NAMES
        else f"reed_solomon({entry['n']}, {entry['k']})"
    )
    assert candidates(bytes.fromhex(word) for _, word in entry["vectors"])[0] == expected


@entries("bch")
def test_a_bch_code(entry):
    def word(data, rest):
        data = (
            random.Random(data["seed"]).randbytes(entry["k"] // 8)
            if isinstance(data, dict)
            else bytes.fromhex(data)
        )
        return (data if "ecc" in entry["vector_form"] else b"") + bytes.fromhex(rest)

    expected = parse_code(f"bch({entry['n']}, {entry['k']}, primitive={entry['primitive']})")
    assert expected in map(parse_code, candidates(word(*pair) for pair in entry["vectors"]))
