import math
import queue

import numpy as np
import pytest

from fecd.client import Client, ConflictError, InvalidInputError, LimitError, UnknownCodeError
from fecd.coding import Codec, parse_code
from fecd.server import embedded
from tests.support import brute
from tests.support.processes import scrape

G = ["110100", "011010", "101001"]


def test_a_registered_code_is_listed_used_and_deleted(fec):
    code = fec.register_code("Mine", generator=brute.matrix(G))
    assert (code.name, code.n, code.k, code.d, code.t, code.generator) == ("mine", 6, 3, 3, 1, G)
    assert code == fec.get_code("MINE") == fec.register_code("mine", generator=G)
    assert [entry.name for entry in fec.list_codes() if not entry.built_in] == ["mine"]
    assert fec.encode("mine", b"\xc0", raw=True, bits=3) == brute.packed("101110")
    with pytest.raises(ConflictError) as caught:
        fec.register_code("mine", generator=G, offset="000001")
    assert caught.value.reason == "CODE_EXISTS"
    fec.delete_code("mine")
    for call in (fec.get_code, fec.delete_code):
        with pytest.raises(UnknownCodeError):
            call("mine")


def test_built_in_codes_cannot_be_changed(fec):
    with pytest.raises(ConflictError, match="built-in"):
        fec.register_code("golay-24-12", generator=G)
    with pytest.raises(ConflictError, match="built in"):
        fec.delete_code("Golay-24-12")


@pytest.mark.parametrize(
    "name", ["", "a b", "9lives", "x" * 65, 'a"} 1\n', "a'; --", "\u212aelvin"]
)
def test_a_name_is_a_plain_word(fec, name):
    with pytest.raises(InvalidInputError, match="name"):
        fec.register_code(name, generator=G)


def test_a_name_that_changes_its_meaning_is_refused_by_a_pin_and_by_an_open_stream(fec):
    fingerprint = fec.register_code("moving", spec="repetition(8)").fingerprint
    payloads = queue.Queue()
    stream = fec.encode_stream("moving", iter(payloads.get, None), raw=True)
    payloads.put(b"\x80")
    assert next(stream) == b"\xff" + bytes(7)
    fec.delete_code("moving")
    fec.register_code("moving", spec="repetition(4)")
    with pytest.raises(ConflictError, match="fingerprint"):
        fec.encode("moving", b"", fingerprint=fingerprint)
    payloads.put(b"\x80")
    with pytest.raises(ConflictError, match="fingerprint"):
        next(stream)
    payloads.put(None)
    fec.delete_code("moving")


def test_the_number_of_codes_is_limited():
    with embedded(max_codes=1) as address, Client(address) as fec:
        fec.register_code("one", generator=G)
        with pytest.raises(LimitError, match="limit is 1"):
            fec.register_code("two", generator=G)


def test_analysis_gives_the_published_figures_for_golay(fec):
    analysis = fec.analyze_code("golay-24-12", bit_error_rates=[0.01])
    assert {w: a for w, a in enumerate(analysis.weight_distribution) if a} == {
        0: 1,
        8: 759,
        12: 2576,
        16: 759,
        24: 1,
    }
    assert (analysis.coset_leader_weights, analysis.perfect) == ([1, 24, 276, 2024, 1771], False)
    survives = sum(math.comb(24, w) * 0.01**w * 0.99 ** (24 - w) for w in range(4))
    assert analysis.error_probabilities[0].block_error == pytest.approx(1 - survives)
    assert fec.analyze_code("golay-23-12").perfect is True


def test_weights_are_exact_beyond_64_bits(fec):
    weights = fec.analyze_code("hamming-255-247").weight_distribution
    assert (sum(weights), weights[3]) == (2**247, 255 * 254 // 6)


def test_a_code_too_large_to_analyse_says_unknown_and_still_corrects(fec):
    code = brute.random_code(np.random.default_rng(1), 100, 50)
    assert fec.register_code("large", generator=code.generator).d is None
    analysis = fec.analyze_code("large")
    assert (analysis.weight_distribution, analysis.perfect, analysis.code.can_correct) == (
        None,
        None,
        True,
    )
    assert (analysis.code.decoder, analysis.code.radius) == ("partial-table", 4)
    assert (
        fec.decode("large", brute.flipped(fec.encode("large", b"data"), 3, 40, 41, 99)).payload
        == b"data"
    )
    fec.delete_code("large")


@pytest.mark.parametrize(
    ("spec", "facts"),
    [("bch(4200, 4096)", (4200, None, 1, 8)), ("reed_solomon(40, 30, 6)", (40, 11, 6, 5))],
)
def test_a_code_with_no_matrix_is_registered_described_and_counted(spec, facts, tmp_path):
    with embedded(store=str(tmp_path / "codes")) as address, Client(address) as fec:
        fec.register_code("long", spec=spec, offset="1" * parse_code(spec).block_bits)
    with (
        embedded(store=str(tmp_path / "codes"), metrics="127.0.0.1:0") as address,
        Client(address) as fec,
    ):
        code = fec.analyze_code("long").code
        assert ((code.n, code.d, code.symbol_bits, code.radius), code.decoder, code.generator) == (
            facts,
            "algebraic",
            [],
        )
        frame = fec.encode("long", b"hello", interleave=3)
        assert frame == Codec(code.spec).encode(b"hello", interleave=3)
        assert (
            fec.decode("long", brute.flipped(frame, 0, 1, 2, 99), interleave=3).payload == b"hello"
        )
        assert scrape(address.metrics)("fecd_bits_corrected_total", code="long") == 4
        with pytest.raises(LimitError, match="complete decoding needs"):
            fec.decode("long", frame, mode="complete")
