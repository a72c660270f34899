"""`simulate` and `recommend` on the radio models."""

import json
import math

import grpc
import numpy as np
import pytest

from fecd.channel import Link, recommend, recommend_for_model, uncoded_ebn0
from fecd.channel.advice import measured
from fecd.coding import Codec, CodingError, parse_code
from fecd.v1 import channel_pb2, service_pb2_grpc
from tests.support.processes import run_fecd

CODES = {name: parse_code(name) for name in ("hamming-7-4", "golay-24-12", "bch-63-45")}
FADING = "rayleigh(esn0=14, doppler=0.005)"


@pytest.fixture
def short_run(monkeypatch):
    monkeypatch.setattr(measured, "_MOST_BITS", 1 << 22)


def last_points(fec, code, model, **options):
    return [point for point in fec.simulate(code, model, **options) if point.done]


@pytest.mark.parametrize(
    "model",
    [
        "awgn(ebn0=4, modulation=qpsk)",
        "awgn(ebn0=9, modulation=fsk)",
        "rician(ebn0=7, k=4)",
        "rayleigh(ebn0=15, modulation=fsk)",
    ],
)
def test_independent_errors_have_theory(fec, model):
    [point] = last_points(fec, "hamming-7-4", model, seed=1, target_errors=2000)
    for estimate in (point.bit_errors, point.block_errors, point.frame_errors):
        assert estimate.rate == pytest.approx(estimate.theory, rel=0.06)


def test_related_errors_have_theory_only_for_bare_bits(fec):
    [point] = last_points(fec, "hamming-7-4", "rayleigh(ebn0=10, doppler=0.01)", seed=1)
    assert point.bit_errors.uncoded == pytest.approx((1 - math.sqrt(10 / 11)) / 2)
    assert {point.bit_errors.theory, point.frame_errors.theory, point.frame_errors.uncoded} == {
        None
    }
    # As the textbooks give them.
    assert uncoded_ebn0("awgn(ebn0=x, modulation=qam16)", 1e-5) == pytest.approx(13.4, abs=0.05)
    assert uncoded_ebn0("awgn(ebn0=x, modulation=fsk)", 1e-5) == pytest.approx(13.35, abs=0.05)


def test_intervals_allow_for_slow_fades(fec):
    """A parity code changes no bit, so its rate of bit errors is the link's, which has a formula."""
    options = {"values": [10] * 60, "max_bits": 400_000, "target_errors": 10**6, "seed": 1}
    points = last_points(fec, "parity(7)", "rayleigh(esn0=x, doppler=0.001)", **options)
    rate = (1 - math.sqrt(10 / 11)) / 2
    assert sum(each.bit_errors.low <= rate <= each.bit_errors.high for each in points) >= 54
    spread_if_independent = math.sqrt(rate / 400_000)
    assert np.std([each.bit_errors.rate for each in points]) > 4 * spread_if_independent


@pytest.mark.parametrize("model", [FADING, "burst(40, 0.0005, 0.5) + bec(0.01)"])
def test_advice_holds_when_the_frames_are_really_coded(short_run, model):
    ranking = recommend_for_model(CODES, model, 600, 0.3)
    assert any(each.interleave > 1 for each in ranking)
    assert [each.coded_size for each in ranking] == sorted({each.coded_size for each in ranking})
    for advice in (ranking[0], ranking[-1]):
        codec = Codec(advice.code)
        frame = codec.encode(bytes(600), interleave=advice.interleave)
        assert len(frame) == advice.coded_size
        lost = [
            not codec.decode(each.data, erasures=each.erasures, interleave=advice.interleave).ok
            for each in Link(model, seed=9).send([frame] * 500)
        ]
        assert advice.frame_loss - 0.11 < np.mean(lost) <= advice.frame_loss + 0.03


@pytest.mark.parametrize(
    ("name", "depth"), [("hamming-7-4", 5), ("reed_solomon(15, 9, symbol_bits=4)", 3)]
)
def test_the_count_of_lost_frames_is_the_real_decoders(name, depth):
    codec = Codec(name)
    frame = codec.encode(bytes(21), interleave=depth)
    arrivals = Link(
        "burst(9, 0.02, 0.5)" if codec.code.symbol_bits > 1 else "burst(9, 0.003, 0.5)", seed=1
    ).send([frame] * 300)
    lost = sum(not codec.decode(each.data, interleave=depth).ok for each in arrivals)
    errors = np.frombuffer(b"".join(each.data for each in arrivals), "u1") ^ list(frame * 300)
    places = np.flatnonzero(np.unpackbits(errors.astype("u1")))
    [candidate] = measured.distinct_codes({name: codec.code}, [])
    blocks = 8 * len(frame) // (codec.code.block_bits * depth) * depth
    choice = measured._Choice(candidate, depth, len(frame), blocks)
    counted = measured._loss(choice, measured._Damage(places, places[:0], 8 * len(errors), 0), 300)
    # A block that is beyond its radius may still keep its message by luck.
    assert 20 < lost <= counted.errors <= lost + 3


def test_the_strongest_code_for_each_number_of_blocks_is_tried_with_no_padding():
    """300 bytes and a header of 8 need three blocks of 103."""
    tried = {(each.candidate.name, each.depth, each.size) for each in measured._choices({}, 300)}
    assert ("reed_solomon(255, 103)", 3, 765) in tried


def test_advice_for_bursts_tries_the_depth_of_a_whole_frame():
    best, *_ = recommend({}, 1e-3, 600, 1e-3, burst=100)
    assert best.coded_size == best.interleave * parse_code(best.code).n
    assert best.interleave not in (1, 2, 4, 8)


def test_independent_errors_get_the_exact_formula():
    advice = recommend_for_model(CODES, "awgn(esn0=10, modulation=qpsk)", 100, 1e-9)
    exact = recommend(CODES, math.erfc(math.sqrt(5)) / 2, 100, 1e-9)
    assert [each.code for each in advice] == [each.code for each in exact] != []
    assert advice[0].frame_loss == pytest.approx(exact[0].frame_loss)


@pytest.mark.parametrize(
    ("model", "target", "words"),
    [
        (FADING, 1e-6, "can show no loss below"),
        ("rayleigh(esn0=9, doppler=0)", 0.1, "give the link's doppler"),
        ("rayleigh(esn0=9, doppler=1e-7)", 0.1, "changes so slowly"),
        ("rayleigh(ebn0=9, doppler=0.01)", 0.1, "give the link's esn0"),
        ("awgn(esn0=9, soft=true)", 0.1, "hard decoding"),
        ("bsc(0.01) + loss(0.1)", 0.1, "leave loss out"),
    ],
)
def test_what_cannot_be_answered_is_refused(short_run, model, target, words):
    with pytest.raises(CodingError, match=words):
        recommend_for_model(CODES, model, 100, target)


def test_the_command_takes_a_model():
    done = run_fecd("recommend", "burst(30, 0.00002)", "--frame-size", 500, "--json")
    best = json.loads(done.out)[0]
    assert best["frame_loss"] <= 0.01 and best["interleave"] >= 1


def test_the_service_takes_a_model(server, fec):
    [best, *_] = fec.recommend("awgn(esn0=9)", 100, 1e-9)
    assert (best.interleave, best.frame_loss < 1e-9) == (1, True)
    request = channel_pb2.RecommendRequest(model="burst(30, 0.00002)", frame_size=500, target=0.01)
    with grpc.insecure_channel(server) as channel:
        service = service_pb2_grpc.FecServiceStub(channel)
        response = service.Recommend(request)
        assert response.knows_models and response.recommendations[0].frame_loss <= 0.01
        request.bit_error_rate = 0.1
        with pytest.raises(grpc.RpcError, match="either a model"):
            service.Recommend(request)


@pytest.mark.parametrize(
    ("model", "warns"),
    [
        ("awgn(esn0=30, soft=true) + bsc(0.3)", True),
        ("awgn(esn0=0) + rayleigh(esn0=30, soft=true)", True),
        ("awgn(esn0=3, soft=true) + bec(0.3) + loss(0.1)", False),
    ],
)
@pytest.mark.parametrize(
    "command",
    [
        ["channel", "--output-format", "f32"],
        ["load", "--count", 2, "--frame-size", 8],
        ["simulate", "--decoder", "soft", "--max-bits", 2000],
    ],
    ids=lambda command: command[0],
)
def test_a_chain_whose_ratios_are_too_confident_gets_a_warning(command, model, warns):
    if command[0] == "simulate":
        model = model.removesuffix(" + loss(0.1)")
    assert ("too confident" in run_fecd(*command, model).err) == warns
