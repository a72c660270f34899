"""Raw frames as other libraries lay them out: dealt, with a short tail, or shortened on the right."""

import random

import numpy as np
import pytest
import reedsolo

from fecd.coding import (
    BUILT_IN_NAMES,
    Codec,
    CodingError,
    LimitError,
    available_kernels,
    parse_code,
)

every_kernel = pytest.mark.parametrize("kernel", available_kernels())
REEDSOLO_10 = "reed_solomon(255, 245)"
SHORT = {"raw": True, "tail": "shorten"}
FX25_SIZES = [
    *[(k + 16, k) for k in (239, 128, 64, 32)],
    *[(k + 32, k) for k in (223, 128, 64, 32)],
    *[(k + 64, k) for k in (191, 128, 64)],
]


def spoilt(frame, places):
    return bytes(byte ^ 0x81 * (place in places) for place, byte in enumerate(frame))


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def counts(result):
    return (
        result.outcome,
        result.blocks,
        result.corrected,
        result.uncorrectable,
        result.bits_corrected,
    )


@every_kernel
@pytest.mark.parametrize("size", [0, 1, 244, 245, 246, 300, 490])
def test_a_short_tail_is_what_reedsolo_writes(kernel, size):
    codec, payload = Codec(REEDSOLO_10, kernel=kernel), random.Random(size).randbytes(size)
    frame = bytes(reedsolo.RSCodec(10).encode(payload))
    assert codec.encode(payload, **SHORT) == frame
    assert codec.frame_size(size, **SHORT) == len(frame)
    assert codec.decode(frame, size=size, **SHORT).payload == payload

    last = list(range(len(frame)))[-10:]
    result = codec.decode(spoilt(frame, last[:8]), erased=last[:6], **SHORT)
    assert (result.payload, result.blocks) == (payload, -(-size // 245))
    assert result.bits_corrected == (4 if size else 0)


@every_kernel
@pytest.mark.parametrize(
    "spec",
    [
        "reed_solomon(15, 11)",
        'reed_solomon(7, 5, 3).offset("101100111000101011110")',
        "reed_solomon(15, 13).shorten(4, right)",
        "qr-format-15-5",
        "hamming-15-11",
        "golay-24-12",
    ],
)
def test_a_short_block_is_decoded_as_the_shortened_code_decodes_it(kernel, spec):
    """Heavy damage often lies nearest to a codeword that differs in the zeros."""
    codec, rng = Codec(spec, kernel=kernel), np.random.default_rng(1)
    width = codec.symbol_bits
    short = Codec(codec.code.shorten(codec.code.k - 2), kernel=kernel)
    options = {"raw": True, "bits": 2 * width, "radius": codec.radius}
    outcomes = set()
    for trial in range(120):
        payload = rng.bytes(-(-2 * width // 8))
        frame = codec.encode(payload, bits=2 * width, **SHORT)
        assert frame == short.encode(payload, raw=True, bits=2 * width)
        noise = rng.random(8 * len(frame)) < 0.2 / width
        frame = np.packbits(bits_of(frame) ^ noise).tobytes()
        options |= {"details": trial % 2 == 0, "erased": [0] if width == 8 and trial % 3 else None}
        result = codec.decode(frame, tail="shorten", **options)
        assert result == short.decode(frame, **options)
        outcomes.add(result.outcome)
    assert outcomes >= {"corrected", "uncorrectable"}


@every_kernel
def test_a_correction_among_the_unsent_zeros_is_a_failure(kernel):
    codec, theirs = Codec(REEDSOLO_10, kernel=kernel), reedsolo.RSCodec(10)
    first = bytes(theirs.encode(bytes(range(245))))
    without_its_first_byte = bytes(theirs.encode(b"\x07hello"))[1:]
    frame = spoilt(first, [9]) + without_its_first_byte
    result = codec.decode(frame, details=True, **SHORT)
    assert counts(result) == ("uncorrectable", 2, 1, 1, 2)
    assert result.best_effort == bytes(range(245)) + b"hello"
    assert [each.outcome for each in result.details] == ["corrected", "uncorrectable"]
    ratios = 1.0 - 2.0 * bits_of(without_its_first_byte)
    assert codec.decode_soft(ratios, **SHORT).outcome == "uncorrectable"


@pytest.mark.parametrize("left", range(1, 11))
def test_a_tail_that_is_no_longer_than_its_checks_was_cut(left):
    frame = bytes(reedsolo.RSCodec(10).encode(bytes(300)))[: 255 + left]
    result = Codec(REEDSOLO_10).decode(frame, details=True, **SHORT)
    assert counts(result) == ("uncorrectable", 2, 0, 1, 0)
    assert (result.best_effort, len(result.details)) == (bytes(245), 2)


def dealt_by_hand(payload, depth):
    """Byte j of a group on the wire belongs to word j modulo the depth."""
    frame = b""
    for start in range(0, len(payload), 11 * depth):
        data = payload[start : start + 11 * depth]
        group = bytearray(data + bytes(4 * depth))
        for word in range(depth):
            group[word::depth] = reedsolo.RSCodec(4).encode(data[word::depth]) or bytes(4)
        frame += group
    return frame


@every_kernel
@pytest.mark.parametrize("depth", [1, 2, 5])
@pytest.mark.parametrize("size", [1, 10, 55, 73, 110])
def test_a_dealt_payload_stays_in_order(kernel, depth, size):
    codec, payload = Codec("reed_solomon(15, 11)", kernel=kernel), random.Random(1).randbytes(size)
    padded = payload + bytes(-size % (11 * depth))
    for tail, sent in (("pad", padded), ("shorten", payload)):
        options = {"raw": True, "interleave": depth, "deal": True, "tail": tail}
        frame = dealt_by_hand(sent, depth)
        assert codec.encode_many([payload], **options) == [frame]
        burst = range(len(frame) - 2 * depth, len(frame))
        [result] = codec.decode_many([spoilt(frame, burst)], **options)
        assert (result.payload, result.corrected, result.bits_corrected) == (sent, depth, 4 * depth)
        assert codec.decode(frame, size=size, **options).payload == payload


def test_only_the_word_of_a_dealt_tail_that_changed_its_zeros_fails():
    codec, options = Codec("reed_solomon(15, 11)"), {"interleave": 3, "deal": True, **SHORT}
    frame = dealt_by_hand(b"\x00\x09\x00abcdef", 3)[3:]
    result = codec.decode(spoilt(frame, [0]), **options)
    assert (counts(result), result.best_effort) == (("uncorrectable", 3, 1, 1, 2), b"abcdef")


@every_kernel
@pytest.mark.parametrize(
    "spec", ["hamming-7-4", "repetition-3-1", "qr-format-15-5", "p25-rs-24-12", "bch(1100, t=2)"]
)
@pytest.mark.parametrize("tail", ["pad", "shorten"])
@pytest.mark.parametrize(("depth", "bit_order"), [(1, "lsb"), (3, "msb"), (4, "lsb")])
def test_any_length_comes_back_hard_or_soft(kernel, spec, tail, depth, bit_order):
    codec, rng = Codec(spec, kernel=kernel), random.Random(2)
    options = {"raw": True, "deal": True, "tail": tail, "interleave": depth, "bit_order": bit_order}
    for size in (0, 1, 2, 3, 7, 19, 140):
        payload = rng.randbytes(size)
        frame = codec.encode(payload, **options)
        stated = {"size": size} if tail == "pad" else {}
        assert codec.decode(frame, **options, **stated).payload == payload
        order = "little" if bit_order == "lsb" else "big"
        ratios = 1.0 - 2.0 * np.unpackbits(np.frombuffer(frame, np.uint8), bitorder=order)
        ratios[:1] *= -0.5
        result = codec.decode_soft(ratios, **options, **stated)
        assert (result.payload, result.bits_corrected) == (payload, min(size, 1))


@every_kernel
@pytest.mark.parametrize(("n", "k"), FX25_SIZES)
def test_fx25_has_its_unsent_zeros_after_the_data(kernel, n, k):
    codec, payload = Codec(f"fx25-rs-{n}-{k}", kernel=kernel), random.Random(n).randbytes(3 * k)
    theirs = reedsolo.RSCodec(n - k, fcr=1)
    blocks = [payload[at : at + k] for at in range(0, 3 * k, k)]
    frame = b"".join(data + theirs.encode(data + bytes(255 - n))[k - n :] for data in blocks)
    assert codec.encode(payload, raw=True) == frame
    places = random.Random(k).sample(range(n), (n - k) // 2)
    result = codec.decode(spoilt(frame, places), raw=True)
    assert (result.payload, result.bits_corrected) == (payload, n - k)
    assert parse_code(codec.code.spec) == codec.code

    if n < 255:
        in_the_gap = blocks[0] + theirs.encode(blocks[0] + b"\x01" + bytes(254 - n))[k - n :]
        assert counts(codec.decode(in_the_gap, raw=True)) == ("uncorrectable", 1, 0, 1, 0)


def test_fx25_has_eleven_sizes():
    assert sum(name.startswith("fx25-") for name in BUILT_IN_NAMES) == len(FX25_SIZES) == 11
    assert parse_code("fx25-rs-255-239.shorten(111, right)") == parse_code("fx25-rs-144-128")


@every_kernel
@pytest.mark.parametrize(
    "spec",
    [
        "golay-24-12",
        "qr-format-15-5",
        "reed_solomon(63, 51, 6)",
        "reed_solomon(300, 290, 10)",
        "ccsds-dual-rs-255-223",
        'reed_solomon(7, 5, 3).offset("101100111000101011110")',
    ],
)
def test_shortening_on_the_right_drops_zeros_after_the_message(kernel, spec):
    whole, short = Codec(spec), Codec(f"{spec}.shorten(1, right).shorten(2, right)", kernel=kernel)
    assert parse_code(short.code.spec) == short.code
    kept, dropped = short.code.message_bits, 3 * short.symbol_bits
    messages = np.random.default_rng(3).integers(0, 2, (5, kept))
    words = whole.encode_bits(np.pad(messages, ((0, 0), (0, dropped))))
    words = np.delete(words, range(kept, kept + dropped), axis=1)
    assert np.array_equal(short.encode_bits(messages), words)
    words[:, 0] ^= 1
    assert np.array_equal(short.decode_bits(words).messages, messages)


def test_erased_bytes_are_the_mask_of_those_bytes():
    codec = Codec("reed_solomon(20, 16)")
    frame = spoilt(codec.encode(b"hello"), [0, 3, 17, 19])
    for erased in ([19, 0, 3, 17], np.array([0, 3, 17, 19]), bytearray([0, 3, 17, 19])):
        assert codec.decode(frame, erased=erased).payload == b"hello"
    assert codec.decode_many([frame] * 3, erased=[None, {0, 3, 17}, []]).ok == [False, False, False]
    assert codec.decode_many([frame] * 2, erased=[None, (0, 3, 17, 19)]).ok == [False, True]


RS = Codec("reed_solomon(20, 16)")
REFUSALS = {
    "deal and tail are for raw": lambda: RS.encode(b"a", deal=True),
    "a checked frame has one layout": lambda: RS.decode(b"a", tail="shorten"),
    "'short' is not pad or shorten": lambda: RS.encode(b"a", raw=True, tail="short"),
    "needs deal": lambda: RS.encode(b"a", interleave=2, **SHORT),
    "align pads": lambda: RS.encode(b"a", align=True, **SHORT),
    "start with their message": lambda: Codec("hamming(3, positional)").encode(b"a", **SHORT),
    "such as .standard_form": lambda: Codec("reed-muller-8-4").decode(b"a", **SHORT),
    "complete mode": lambda: Codec("golay-24-12").decode(b"abc", mode="complete", **SHORT),
    "frame of 7 bytes, but this has 6": lambda: RS.decode(bytes(6), size=3, **SHORT),
    "24 ratios do not fit": lambda: RS.decode_soft([1.0] * 24, **SHORT),
    "byte 20 is outside": lambda: RS.decode(bytes(20), erased=[20]),
    "from 0, not -1": lambda: RS.decode(bytes(20), erased=[-1]),
    "from 0, not 1.5": lambda: RS.decode(bytes(20), erased=[1.5]),
    "from 0, not False": lambda: RS.decode(bytes(20), erased=[False, True]),
    "is not a mask": lambda: RS.decode(bytes(20), erased=bytes(20)),
    "must be a list of byte positions": lambda: RS.decode(bytes(20), erased=3),
    "but not both": lambda: RS.decode(bytes(20), erased=[3], erasures=bytes(20)),
    "for each of 2 frames": lambda: RS.decode_many([bytes(20)] * 2, erased=[3, 17]),
    "must be left": lambda: parse_code("golay-24-12.shorten(2, end)"),
    "not positions": lambda: parse_code("golay-24-12.shorten([2], right)"),
    "shortening on the right": lambda: parse_code("bch(4200, t=8).shorten(8, right)"),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_what_makes_no_sense_is_refused(words):
    with pytest.raises(CodingError, match=words):
        REFUSALS[words]()


def test_the_limit_on_a_frame_counts_its_unsent_zeros():
    codec = Codec("reed_solomon(4000, 3998, 16)")
    options = {"interleave": 60000, "deal": True, **SHORT}
    with pytest.raises(LimitError, match="before shortening"):
        codec.encode(b"a", **options)
    with pytest.raises(LimitError, match="before shortening"):
        codec.decode(bytes(240001), **options)
