"""Errors and results cross process pools."""

import asyncio
import importlib
import pickle

import pytest

from fecd.channel import Link
from fecd.coding import Codec, UnknownCodeError, compare_codes, field_table, parse_code
from fecd.hardware import export_code
from fecd.load import LoadPlan, run_load
from fecd.net import Proxy
from fecd.packets import ErasureCode, Receiver
from fecd.stream import Gap
from tests.support.surface import PUBLIC_PACKAGES

PUBLIC = [
    getattr(face, name)
    for face in map(importlib.import_module, PUBLIC_PACKAGES)
    for name in face.__all__
]
ERRORS = [value for value in PUBLIC if isinstance(value, type) and issubclass(value, Exception)]


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("kind", ERRORS, ids=lambda kind: f"{kind.__module__}.{kind.__name__}")
def test_an_error_keeps_its_kind_its_message_and_its_reason(kind):
    error = kind("golay", ["golay-24-12"]) if kind is UnknownCodeError else kind("the cause")
    error.reason = "A_REASON"
    copy = copied(error)
    assert (type(copy), str(copy), copy.reason) == (kind, str(error), "A_REASON")


def test_results_come_back_equal(fec, server):
    codec, long_code = Codec("golay-24-12"), parse_code("bch(4200, 4096)")
    frame = Codec(long_code).encode(b"a") and codec.encode(b"a")
    results = [
        codec.decode(frame, details=True),
        codec.code,
        long_code,
        compare_codes("hamming-7-4", "golay-24-12"),
        field_table(3),
        Link("bsc(0.1)", 1).send([frame]),
        Receiver().counts,
        Proxy(upstream="127.0.0.1:9").counts,
        Gap(1, None),
        export_code(codec.code, "equations"),
        LoadPlan(count=1),
        fec.decode("golay-24-12", frame, details=True),
        fec.analyze_code("hamming-7-4"),
        fec.recommend(1e-4, 64, 1e-3),
        fec.recommend_groups(0.05, 1e-3),
        list(fec.transmit("awgn(esn0=3, soft=true)", [frame])),
        list(fec.simulate("hamming-7-4", "bsc(0.1)")),
        list(fec.simulate_groups("2+1", "loss(0.3)")),
    ]
    assert copied(results) == results
    assert copied(codec.decode_bits([[0] * 24])).ok.all()
    assert copied(server).metrics == server.metrics
    assert copied(ErasureCode(1, 1)).encode([b"a"]) == ErasureCode(1, 1).encode([b"a"])
    board = asyncio.run(run_load(LoadPlan(count=2), {"address": server}))
    assert copied(board).report() == board.report()
