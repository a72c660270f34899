"""Convolutional codes against libfec and komm."""

import komm
import numpy as np
import pytest

from fecd.coding import Codec
from tests.support.libfec import viterbi27


def received(codec, blocks, deviation):
    rng = np.random.default_rng(1)
    messages = rng.integers(0, 2, (blocks, codec.code.k), np.uint8)
    signal = 1 - 2.0 * codec.encode_bits(messages)
    values = np.rint(30 * (signal + rng.normal(0, deviation, signal.shape))).clip(-127, 127)
    return messages, values.astype(np.int8)


def costs(codec, messages, values):
    return (codec.encode_bits(messages) * values.astype(int)).sum(axis=1)


def test_libfec_never_finds_a_likelier_word_and_mostly_finds_the_same():
    codec = Codec("convolutional(256, [0o133, 0o171])")
    messages, values = received(codec, 300, 0.8)
    ours = codec.decode_bits(values, soft=True, mode="complete").messages
    theirs = viterbi27(values, 256)
    assert (costs(codec, ours, values) <= costs(codec, theirs, values)).all()
    assert (ours == theirs).all(axis=1).mean() > 0.9
    assert 0.1 < (ours != messages).any(axis=1).mean() < 0.4  # so the noise was a real test


@pytest.mark.parametrize("tail", ["zero", "biting"])
@pytest.mark.parametrize(
    "polynomials", [(7, 5), (0o171, 0o133), (0o557, 0o663, 0o711), (0o25, 0o27, 0o33, 0o37)]
)
def test_komm_has_the_same_words_and_decisions(polynomials, tail):
    codec = Codec(f"convolutional(40, [{', '.join(map(oct, polynomials))}], tail={tail})")
    width = max(polynomials).bit_length()
    reversed_bits = [int(f"{each:0{width}b}"[::-1], 2) for each in polynomials]
    mode = "zero-termination" if tail == "zero" else "tail-biting"
    theirs = komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([reversed_bits]), 40, mode)
    messages, values = received(codec, 6, 1.1)
    assert (theirs.encode(messages) == codec.encode_bits(messages)).all()
    if tail == "zero":  # komm decodes no other
        decoded = komm.ViterbiDecoder(theirs, input_type="soft").decode(values.astype(float))
        ours = codec.decode_bits(values, soft=True, mode="complete").messages
        assert (costs(codec, ours, values) == costs(codec, decoded, values)).all()
