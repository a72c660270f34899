import numpy as np
import pytest

from fecd.client import InvalidInputError
from fecd.coding import Codec, CodingError, available_kernels
from fecd.coding.frames import Framing
from fecd.v1 import frames_pb2
from tests.support.processes import run_fecd


@pytest.mark.parametrize("kernel", available_kernels())
@pytest.mark.parametrize(("bit_order", "align"), [("lsb", False), ("msb", True), ("lsb", True)])
@pytest.mark.parametrize(
    "name",
    [
        "repetition-3-1",
        "hamming-7-4",
        "golay-24-12",
        "bch-31-16",
        "ccsds-bch-63-56",
        "hamming-127-120",
        "bch-255-239",
        "reed_solomon(7, 5, 3)",
    ],
)
@pytest.mark.sampled(30)
def test_each_option_equals_repacking_the_bits_by_hand(kernel, bit_order, align, name):
    codec, plain, rng = Codec(name, kernel=kernel), Codec(name), np.random.default_rng(1)
    n, k, options = (
        codec.code.block_bits,
        codec.code.message_bits,
        {"raw": True, "bit_order": bit_order, "align": align},
    )

    def as_bytes(bits):
        return np.packbits(
            bits.ravel(), bitorder={"msb": "big", "lsb": "little"}[bit_order]
        ).tobytes()

    def spaced(words, filler=0):
        return np.pad(words, ((0, 0), (0, -n % 8 * align)), constant_values=filler)

    for blocks in (0, 1, 2, 9, 255, 1100):
        messages = rng.integers(0, 2, (blocks, k), np.uint8)
        words, stated = plain.encode_bits(messages), {"bits": messages.size}
        assert codec.encode(as_bytes(messages), **options, **stated) == as_bytes(spaced(words))
        noisy, erased = (
            words ^ (rng.random(words.shape) < 0.5 / n),
            rng.random(words.shape) < 0.2 / n,
        )
        for mask in (None, erased):
            expected = plain.decode_bits(noisy, erasures=mask)
            erasures = None if mask is None else as_bytes(spaced(mask, 1))
            result = codec.decode(
                as_bytes(spaced(noisy, 1)), erasures=erasures, **options, **stated
            )
            assert (result.best_effort, result.blocks) == (as_bytes(expected.messages), blocks)
            assert (result.uncorrectable, result.bits_corrected) == (
                (~expected.ok).sum(),
                expected.bits_corrected.sum(),
            )
        assert codec.decode_soft(
            1.0 - 2 * spaced(words, 1).ravel(), **options, **stated
        ).payload == as_bytes(messages)
    payload = rng.bytes(4 * k)
    assert codec.decode(codec.encode(payload, **options), **options).payload == payload


def test_an_aligned_codeword_that_is_cut_short_is_not_ok():
    result = Codec("bch-31-16").decode(
        bytes.fromhex("12344a521234"), raw=True, align=True, details=True
    )
    assert (result.best_effort.hex(), [block.status for block in result.details], result.ok) == (
        "1234",
        ["clean", "uncorrectable"],
        False,
    )


def test_known_frames_through_both_clients(connect, server):
    fec, lsb = connect(server), {"raw": True, "bit_order": "lsb"}
    frames = fec.encode_stream(
        "mipi-hamming-30-24", [bytes.fromhex("210000"), bytes.fromhex("2b8002")], **lsb
    )
    assert [frame.hex() for frame in frames] == ["21000012", "2b800209"]
    assert (
        fec.encode("mipi-hamming-30-24", bytes.fromhex("2100002b8002"), align=True, **lsb).hex()
        == "210000122b800209"
    )
    frame = bytes.fromhex("22f600ff00421a12" * 2)
    for result in (
        fec.decode("ccsds-bch-63-56", frame, raw=True, align=True),
        *fec.decode_stream("ccsds-bch-63-56", [frame], raw=True, align=True),
    ):
        assert (result.payload.hex(), result.outcome) == ("22f600ff00421a" * 2, "clean")


def test_a_server_that_ignores_the_options_is_found_out(fec, monkeypatch):
    monkeypatch.setattr(
        "fecd.server.service.frame_messages.read_framing", lambda message: Framing(raw=True)
    )
    assert not frames_pb2.EncodeResponse().repacked
    for call in (
        lambda: fec.encode("hamming-7-4", b"a", raw=True, align=True),
        lambda: list(fec.decode_stream("hamming-7-4", [b"a"], raw=True, bit_order="lsb")),
    ):
        with pytest.raises(InvalidInputError, match="too old"):
            call()


def test_raw_files_take_the_options():
    flags = "--raw", "--code", "mipi-hamming-30-24", "--bit-order", "LSB", "--align"
    frames = run_fecd("encode", *flags, stdin=bytes.fromhex("2100002b8002") * 3000).stdout
    assert frames == bytes.fromhex("210000122b800209") * 3000
    assert run_fecd("decode", *flags, stdin=frames).stdout == bytes.fromhex("2100002b8002") * 3000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"align": True}, "for raw frames"),
        ({"raw": True, "bit_order": "little"}, "not msb or lsb"),
        ({"raw": True, "align": True, "interleave": 2}, "cannot be aligned"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, message):
    with pytest.raises(CodingError, match=message):
        Codec("hamming-7-4").encode(b"", **options)
