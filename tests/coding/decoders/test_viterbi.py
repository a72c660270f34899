import itertools
import json
import pickle

import numpy as np
import pytest

from fecd.coding import Codec, CodingError, LimitError, available_kernels, parse_code
from fecd.coding.codes import Trellis
from fecd.coding.kernels import select_kernel
from tests.support.processes import ROOT

SMALL = [
    "convolutional(8, [7, 5])",
    "convolutional(1, [0o15, 0o17])",
    "convolutional(9, [0o171, 0o133])",
    "convolutional(9, [0o171, 0o133], puncture=[1, 1, 0, 1, 1, 0])",
    "convolutional(7, [0o23, 0o33], puncture=[1, 1, 1, 0]).offset(0x1234)",
    "convolutional(6, [0o557, 0o663, 0o711])",
    "convolutional(6, [0o765, 0o671, 0o513, 0o473])",
    "convolutional(8, [7, 5], tail=biting)",
    "convolutional(10, [0o133, 0o171, 0o165], tail=biting)",
    "convolutional(9, [0o53, 0o75], puncture=[1, 1, 1, 0], tail=biting)",
    "convolutional(9, [0o561, 0o753], tail=biting)",
]
K7 = "convolutional(256, [0o171, 0o133])"


def codebook(code):
    """Every message and its word, by a shift register that takes a bit at a time."""
    memory = max(code.trellis.polynomials).bit_length() - 1
    messages = list(itertools.product((0, 1), repeat=code.k))
    words = []
    for message in messages:
        before, after = (message[-memory:], ()) if code.tail == "biting" else ((), (0,) * memory)
        register = 0
        sent = []
        for step, bit in enumerate(before + message + after):
            register = register >> 1 | bit << memory
            if step >= len(before):
                sent += [(register & each).bit_count() % 2 for each in code.trellis.polynomials]
        words.append(list(itertools.compress(sent, itertools.cycle(code.pattern))))
    offset = np.array(list(map(int, code.offset)), np.uint8)
    return np.array(messages, np.uint8), np.array(words, np.uint8) ^ offset


@pytest.mark.parametrize("spec", SMALL)
def test_the_words_and_the_distance_are_those_of_a_shift_register(spec):
    code = parse_code(spec)
    messages, words = codebook(code)
    assert (Codec(code).encode_bits(messages) == words).all()
    assert code.d == (words[1:] ^ words[0]).sum(axis=1).min()
    assert parse_code(code.spec) == code == pickle.loads(pickle.dumps(code))


@pytest.mark.parametrize("kernel", available_kernels())
@pytest.mark.parametrize("spec", SMALL)
@pytest.mark.parametrize("kind", ["hard", "erased", "soft"])
def test_a_block_is_ok_just_if_one_codeword_is_likeliest(spec, kernel, kind):
    codec = Codec(spec, kernel=kernel)
    messages, words = codebook(codec.code)
    rng = np.random.default_rng(1)
    sent = words[rng.integers(len(words), size=70)]
    values = 1 - 2 * (sent ^ (rng.random(sent.shape) < 0.2)).astype(np.int8)
    values *= {"hard": 1, "erased": rng.random(sent.shape) > 0.2}.get(
        kind, rng.choice(np.array([0, 1, 2, 3, 127], np.int8), sent.shape)
    )
    given = {"soft": True} if kind == "soft" else {"erasures": values == 0}
    received = values if kind == "soft" else values < 0

    costs = values.astype(int) @ words.T
    is_likeliest = costs == costs.min(axis=1, keepdims=True)
    bounded = codec.decode_bits(received, **given)
    complete = codec.decode_bits(received, mode="complete", **given)
    chosen = complete.messages @ (1 << np.arange(codec.code.k)[::-1])
    assert complete.ok.all() and is_likeliest[np.arange(len(sent)), chosen].all()
    assert (bounded.ok == (is_likeliest.sum(axis=1) == 1)).all()
    assert (bounded.messages[bounded.ok] == messages[chosen][bounded.ok]).all()
    errors = ((words[chosen] != (values < 0)) & (values != 0)).sum(axis=1)
    assert (complete.bits_corrected == errors).all()
    assert (bounded.bits_corrected == errors * bounded.ok).all()


@pytest.mark.parametrize("polynomials", [(7, 5), (0o171, 0o133), (0o765, 0o671, 0o513, 0o473)])
def test_every_kernel_makes_the_same_decisions_on_noise_and_extremes(polynomials):
    trellis = Trellis(polynomials)
    rng = np.random.default_rng(2)
    values = rng.choice(np.array([-128, -127, -1, 0, 1, 127], np.int8), 40_000)
    starts = rng.integers(-1, trellis.states, 37).astype(np.int16)
    expected = select_kernel("numpy").find_paths(trellis, values, 700, 1001, starts)
    for name in available_kernels():
        found = select_kernel(name).find_paths(trellis, values, 700, 1001, starts)
        assert (found.inputs == expected.inputs).all() and (found.metrics == expected.metrics).all()


@pytest.mark.parametrize(
    ("spec", "free_distance"),  # as in the tables of Lin and Costello, and of DVB-S
    [
        ("convolutional(300, [7, 5])", 5),
        ("convolutional(300, [0o171, 0o133])", 10),
        ("convolutional(300, [0o171, 0o133], puncture=[1, 1, 0, 1])", 6),
        ('convolutional(300, [0o171, 0o133], puncture="110110")', 5),
        ("convolutional(300, [0o561, 0o753])", 12),
        ("convolutional(300, [0o557, 0o663, 0o711])", 18),
        ("convolutional(100, [0o133, 0o171, 0o165], tail=biting)", 15),
    ],
)
def test_long_blocks_have_the_published_free_distance(spec, free_distance):
    assert parse_code(spec).d == free_distance


def test_a_frame_is_repaired_far_past_t_and_counted_truly(connect, server):
    fec = connect(server)
    codec = Codec(K7)
    payload = np.random.default_rng(3).bytes(500)
    frame = codec.encode(payload, interleave=4)
    assert fec.encode(K7, payload, interleave=4) == frame
    bits = np.unpackbits(np.frombuffer(frame, np.uint8))
    bits[::51] ^= 1
    damaged = np.packbits(bits).tobytes()
    for result in (
        codec.decode(damaged, interleave=4),
        codec.decode(damaged, interleave=4, details=True),
        codec.decode_soft(1 - 2.0 * bits, interleave=4),
        fec.decode(K7, damaged, interleave=4),
        fec.decode_soft(K7, 1e-6 - 2e-6 * bits, interleave=4),
    ):
        assert (result.payload, result.bits_corrected) == (payload, len(bits[::51]))
    assert not codec.decode(damaged, interleave=4, radius=4).ok
    assert not codec.decode(damaged, interleave=4, mode="detect").ok
    assert codec.decode(frame, interleave=4, mode="detect").payload == payload
    described = fec.get_code(K7)
    assert (described.decoder, described.d, described.radius) == ("viterbi", 10, 4)


def test_noise_never_passes_as_a_checked_frame():
    codec = Codec(K7)
    rng = np.random.default_rng(4)
    size = codec.frame_size(20)
    assert not any(codec.decode_soft(rng.normal(size=8 * size)).ok for _ in range(200))


def test_a_certain_bit_is_never_changed():
    codec = Codec(K7)
    ratios = np.ones(codec.code.n)
    ratios[100] = -np.inf
    assert not codec.decode_bits(ratios, soft=True).ok


def test_k_7_follows_its_published_curve(fec):
    """About 6e-3 at 2 dB and 4e-4 at 3 dB, for unquantized soft decisions."""
    code = "convolutional(2048, [0o171, 0o133])"
    sweep = fec.simulate(
        code, "awgn(ebn0=x)", values=[2, 3], decoders=["soft"], target_errors=300, seed=1
    )
    rates = sorted((point.bit_errors.rate for point in sweep if point.done), reverse=True)
    assert 4.5e-3 < rates[0] < 7.5e-3 and 2.8e-4 < rates[1] < 5.5e-4


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("convolutional(100, [171, 133])", "write 0o171"),
        ("convolutional(100, [0o171])", "number of polynomials"),
        ("convolutional(100, [3, 1])", "K, the bits"),
        ("convolutional(100, [0o1171, 0o1133])", "K, the bits"),
        ("convolutional(100, [6, 5])", "catastrophic"),
        ("convolutional(100, [7, 5], puncture=[1, 0])", "catastrophic"),
        ("convolutional(100, [7, 5], puncture=[1, 2])", "must list 1"),
        ("convolutional(100, [7, 5], tail=open)", "zero or biting"),
        ("convolutional(5000, [7, 5], tail=biting)", "limit of 1024"),
        ("convolutional(60000, [7, 5])", "limit of 65535"),
        ("convolutional(100, [7, 5]).extend()", "not offered for a convolutional code"),
    ],
)
def test_a_bad_spec_names_its_cause(spec, cause):
    with pytest.raises(CodingError, match=cause):
        parse_code(spec)


def test_the_burst_mode_says_that_it_cannot():
    with pytest.raises(LimitError, match="convolutional"):
        Codec(K7).decode(bytes(66), mode="burst")


@pytest.mark.parametrize(
    "sample", json.loads((ROOT / "tests/golden/convolutional-1.json").read_text())
)
def test_a_stored_spec_keeps_its_fingerprint_and_its_frames(sample):
    codec = Codec(sample["spec"])
    assert (codec.code.spec, codec.code.fingerprint) == (sample["spec"], sample["fingerprint"])
    assert codec.encode(bytes.fromhex(sample["payload"])).hex() == sample["frame"]
    assert codec.decode(bytes.fromhex(sample["frame"])).payload.hex() == sample["payload"]
