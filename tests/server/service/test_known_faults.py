"""Faults that users of other coding libraries have met, each checked through the service."""

import pytest

from fecd.client import InvalidInputError
from tests.support.brute import flipped, packed, text_of, unpacked


def encode(fec, code, message):
    return text_of(
        unpacked(
            fec.encode(code, packed(message), raw=True, bits=len(message)), fec.get_code(code).n
        )
    )


def decode(fec, code, word, **options):
    k = fec.get_code(code).k
    result = fec.decode(code, packed(word), raw=True, bits=k, details=True, **options)
    return (
        (text_of(unpacked(result.payload, k)), result.details[0].positions) if result.ok else None
    )


@pytest.mark.parametrize("word", ["17800f", "d78808"])
def test_errors_in_check_bits_count_too(fec, word):
    result = fec.decode("m17-golay-24-12", bytes.fromhex(word), raw=True, bits=12)
    assert (result.payload.hex(), result.bits_corrected) == ("d780", 3)


def test_a_shortened_code_has_no_positions_beyond_n(fec):
    assert decode(fec, "dmr-golay-20-8", "01010100010001111010") == ("01010100", (15, 18, 19))


def test_the_overall_parity_bit_is_correctable(fec):
    assert decode(fec, "dmr-hamming-16-11", "1101011011011110") == ("11010110110", (15,))


def test_the_offset_goes_on_last_and_comes_off_first(fec):
    codes = [code for code in fec.list_codes() if code.name.startswith("opentitan-hsiao-inv-")]
    assert codes
    for code in codes:
        zero = packed(fec.get_code(code.name).offset)
        results = fec.decode_stream(
            code.name, [flipped(zero, i) for i in range(code.n)], raw=True, bits=code.k
        )
        assert {(any(result.payload), result.bits_corrected) for result in results} == {(False, 1)}


def test_a_smaller_radius_avoids_miscorrection(fec):
    assert decode(fec, "teletext-hamming-8-4", "10110100")[0] == "1110"
    assert decode(fec, "teletext-hamming-8-4", "10110100", radius=0) is None


def test_one_bad_block_does_not_spoil_its_neighbours(fec):
    result = fec.decode("m17-golay-24-12", bytes.fromhex("d7880f27880f"), raw=True, details=True)
    assert [block.status for block in result.details] == ["clean", "uncorrectable"]
    assert result.best_effort.hex().startswith("d78")


def test_soft_is_not_hard(fec):
    assert (
        fec.decode_soft("dmr-hamming-7-4", [-0.5, -0.5, 4, -4, 4, -4, -4], raw=True, bits=4).payload
        == b"\x10"
    )
    assert decode(fec, "dmr-hamming-7-4", "1101011")[0] == "1101"


def test_codes_of_one_size_do_not_share_tables(fec):
    assert encode(fec, "dmr-hamming-15-11", "10000000000") == "100000000001001"
    assert encode(fec, "p25-hamming-15-11", "10000000000") == "100000000001111"


def test_layouts_differ_between_tools(fec):
    assert encode(fec, "hamming(3, layout=matlab)", "1011") == "1001011"
    assert encode(fec, "hamming(3, layout=positional)", "1011") == "0110011"


def test_dependent_rows_in_g_are_refused(fec):
    with pytest.raises(InvalidInputError, match="rank is 2"):
        fec.register_code("bad", generator=["110", "011", "101"])


def test_a_non_systematic_code_shortens(fec):
    code = fec.get_code('generator("1011000", "0101100", "0010110", "0001011").shorten([6])')
    assert (code.n, code.k, code.d) == (6, 3, 3)


@pytest.mark.parametrize(
    "matrix", [{"generator": ["000"]}, {"parity_check": ["100", "010", "001"]}]
)
def test_the_zero_code_is_refused_by_both_routes(fec, matrix):
    with pytest.raises(InvalidInputError, match="zero code"):
        fec.register_code("bad", **matrix)


def test_lengths_are_integers(fec):
    frame = fec.encode("hamming-15-11", b"\xff\xe0", raw=True, bits=11)
    assert frame == b"\xff\xfe"
    assert fec.decode("hamming-15-11", frame, raw=True, bits=11).blocks == 1


@pytest.mark.parametrize("payload", [b"AB", b"AB\0"])
def test_padding_does_not_leak(fec, payload):
    assert fec.decode("golay-24-12", fec.encode("golay-24-12", payload)).payload == payload
    raw = fec.encode("golay-24-12", payload, raw=True)
    assert fec.decode("golay-24-12", raw, raw=True, size=len(payload)).payload == payload
