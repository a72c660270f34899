import json

import numpy as np
import pytest
import reedsolo

from fecd.coding import CodingError, available_kernels
from fecd.framing import Deframer, Framer
from tests.support.processes import ROOT

WHOLE = "ccsds(223)"
SPECS = {
    "ax100()": 60,
    "ax100(marker=0xC3AA6655)": 223,
    WHOLE: 223,
    "ccsds(1115, interleave=5)": 1115,
    "ccsds(100, interleave=2, randomizer=false, differential=true)": 100,
    "ccsds(223, convolutional=ccsds)": 223,
    "ccsds(114, basis=conventional, convolutional=nasa, differential=true)": 114,
}


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def values_of(data):
    return 1 - 2 * bits_of(data).astype(np.float32)


def sent(spec, count, rng):
    """Random payloads, and the bytes of each one's frame."""
    framer = Framer(spec)
    payloads = [rng.bytes(SPECS[spec]) for _ in range(count)]
    return payloads, [framer.send(payload) for payload in payloads]


def deframed(spec, *chunks, kernel=None):
    deframer = Deframer(spec, kernel=kernel)
    frames = []
    for chunk in chunks:
        frames += (
            deframer.receive(chunk) if isinstance(chunk, bytes) else deframer.receive_soft(chunk)
        )
    return frames + deframer.flush(), deframer.counts


def payloads_in(spec, *chunks):
    return [frame.payload for frame in deframed(spec, *chunks)[0]]


def test_a_block_is_reedsolos_word_under_the_standards_sequence():
    payload = bytes(range(40))
    zeros = Framer("ax100()").send(bytes(40))
    assert zeros[:4].hex() == "930b51de" and zeros[6] == 72
    assert zeros[7:15].hex(" ") == "ff 48 0e c0 9a 0d 70 bc"
    block = bytes(a ^ b for a, b in zip(Framer("ax100()").send(payload), zeros, strict=True))[7:]
    theirs = reedsolo.RSCodec(32, fcr=112, prim=0x187, generator=173)  # which is alpha^11
    assert block == theirs.encode(payload)


@pytest.mark.parametrize(
    ("convention", "impulse"),  # the pairs that a lone 1 sends, from 171 and 133 in octal
    [
        ("ccsds_uninverted", "11 10 11 11 00 01 11"),
        ("ccsds", "10 11 10 10 01 00 10"),
        ("nasa_uninverted", "11 01 11 11 00 10 11"),
        ("nasa", "01 11 01 01 10 00 01"),
    ],
)
def test_each_convention_sends_its_pairs(convention, impulse):
    wire = Framer(f"ccsds(10, convolutional={convention}, marker=0x80CFFC1D)").send(bytes(10))
    assert "".join(map(str, bits_of(wire)[:14])) == impulse.replace(" ", "")


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("scale", [1e-9, -3000])
def test_frames_are_found_at_any_bit_scale_and_polarity_with_true_counts(spec, scale):
    rng = np.random.default_rng(1)
    payloads, wires = sent(spec, 4, rng)
    size = 8 * len(wires[0])
    signal = values_of(b"".join(wires))
    for number in range(4):
        signal[number * size + 200 + 70 * np.arange(number)] *= -1
    values = scale * np.concatenate([rng.normal(size=1237), signal, rng.normal(size=3000)])

    frames, counts = deframed(spec, values)
    assert [frame.payload for frame in frames] == payloads
    assert [frame.position for frame in frames] == [1237 + size * number for number in range(4)]
    assert [frame.bits_corrected for frame in frames] == [0, 1, 2, 3]
    assert {frame.inverted for frame in frames} == {scale < 0 and "differential" not in spec}
    assert (counts.delivered, counts.uncorrectable, counts.bits_corrected) == (4, 0, 6)
    assert counts.bytes_skipped == 4237 // 8


@pytest.mark.parametrize("spec", SPECS)
def test_neither_the_cuts_nor_the_kernel_change_what_is_found(spec):
    rng = np.random.default_rng(2)
    _, wires = sent(spec, 8, rng)
    signal = values_of(b"".join(wires))
    noise = np.linspace(0.2, 1.1 if "convolutional" in spec else 0.7, len(signal))
    values = (signal + rng.normal(size=len(signal)) * noise).astype(np.float32)
    whole = deframed(spec, values)
    assert 0 < len(whole[0]) < 8
    for kernel in available_kernels():
        cuts = np.sort(rng.integers(len(values), size=12 if kernel == "numpy" else 900))
        assert deframed(spec, *np.split(values, cuts), kernel=kernel) == whole


def test_a_symbol_that_is_lost_between_frames_changes_the_pairing():
    spec = "ccsds(223, convolutional=ccsds)"
    rng = np.random.default_rng(3)
    payloads, wires = sent(spec, 4, rng)
    signal = values_of(b"".join(wires))
    del payloads[1]
    assert payloads_in(spec, np.delete(signal, 8 * len(wires[0]) + 2000)) == payloads


@pytest.mark.parametrize("spec", [WHOLE, "ccsds(1115, interleave=5)", "ax100(marker=0xC3AA6655)"])
@pytest.mark.parametrize("shift", [-16, -4, -3, -2, -1, 1, 2, 3, 4, 16])
@pytest.mark.parametrize("then", ["a frame", "noise", "silence"])
def test_a_block_that_is_shifted_by_whole_bytes_is_never_delivered(spec, shift, then):
    rng = np.random.default_rng(4)
    block = 7 if "ax100" in spec else 4
    for _ in range(8):
        payloads, (first, second) = sent(spec, 2, rng)
        after = {"a frame": second, "noise": rng.bytes(100), "silence": bytes(100)}[then]
        slipped = first[:block] + rng.bytes(max(shift, 0)) + first[block + max(-shift, 0) :]
        assert payloads_in(spec, slipped + after) == payloads[1:] * (then == "a frame")


@pytest.mark.parametrize("shift", [-2, -1, 1, 2])
def test_nor_is_one_on_a_noisy_line_whose_frames_adjoin(shift):
    rng = np.random.default_rng(12)
    payloads, wires = sent(WHOLE, 400, rng)
    wires[::2] = [
        each[:4] + rng.bytes(max(shift, 0)) + each[4 + max(-shift, 0) :] for each in wires[::2]
    ]
    bits = bits_of(b"".join(wires))
    found = payloads_in(WHOLE, np.packbits(bits ^ (rng.random(len(bits)) < 0.003)).tobytes())
    false = set(found) - set(payloads)
    assert len(found) >= 198
    assert len(false) <= (
        3 if shift == 1 else 0
    )  # an inserted byte is right by chance 1 time in 256


@pytest.mark.parametrize(
    "spec", [WHOLE, "ax100(marker=0xC3AA6655)", "ccsds(223, convolutional=ccsds)"]
)
@pytest.mark.parametrize("dropped", [1, 2, 4, 16])
def test_nor_is_one_that_a_squelch_follows(spec, dropped):
    rng = np.random.default_rng(13)
    width = 2 if "convolutional" in spec else 1
    block = width * (7 if "ax100" in spec else 4)
    for _ in range(10):
        payloads, [wire] = sent(spec, 1, rng)
        slipped = values_of(wire[:block] + wire[block + width * dropped :])
        assert payloads_in(spec, slipped, np.zeros(3000)) in ([], payloads)


def test_a_dropped_byte_shows_by_the_next_marker_even_where_it_leaves_no_error():
    rng = np.random.default_rng(5)
    payload = bytes([0x1A ^ 0xFF]) + rng.bytes(222)  # goes on the line as a marker's first byte
    first, second = map(Framer(WHOLE).send, (payload, payload))
    assert payloads_in(WHOLE, first[:4] + first[5:] + second) == [payload]


@pytest.mark.parametrize("idle", [0x00, 0xFF, 0x55])
def test_a_marker_and_then_an_idle_line_is_no_frame(idle):
    frames, counts = deframed(WHOLE, bytes.fromhex("1acffc1d") + bytes([idle]) * 400)
    assert (frames, counts.uncorrectable) == ([], 1)


def test_a_head_that_says_too_much_gives_no_longer_frame():
    rng = np.random.default_rng(6)
    framer = Framer("ax100()")
    for more in (1, 2, 8):
        wire = framer.send(bytes(60 + more))[:7] + framer.send(rng.bytes(60))[7:]
        assert payloads_in("ax100()", wire + rng.bytes(50)) == []


def test_sixteen_bytes_at_an_end_are_repaired_when_the_next_marker_is_in_its_place():
    rng = np.random.default_rng(7)
    payloads, (first, second) = sent(WHOLE, 2, rng)
    damaged = first[:-16] + bytes(byte ^ 0x5A for byte in first[-16:])
    frames, _ = deframed(WHOLE, damaged + second)
    assert [(each.payload, each.bytes_corrected) for each in frames] == [
        (payloads[0], 16),
        (payloads[1], 0),
    ]


@pytest.mark.parametrize(("wrong_bits", "is_found"), [(8, True), (24, False)])
def test_a_spoilt_marker_between_frames_never_gives_an_inverted_payload(wrong_bits, is_found):
    payloads, wires = sent(WHOLE, 3, np.random.default_rng(14))
    values = values_of(b"".join(wires))
    values[8 * len(wires[0]) :][:wrong_bits] *= -1
    assert payloads_in(WHOLE, values) == (payloads if is_found else payloads[::2])


def test_frames_past_repair_are_counted_even_with_poor_markers():
    rng = np.random.default_rng(8)
    _, wires = sent(WHOLE, 5, rng)
    ruined = [bytes([wire[0] ^ 3]) + wire[1:100] + rng.bytes(159) for wire in wires]
    frames, counts = deframed(WHOLE, b"".join(ruined))
    assert (frames, counts.uncorrectable) == ([], 5)


def test_it_receives_again_after_a_flush_and_keeps_its_place():
    spec = "ccsds(223, convolutional=ccsds)"
    payloads, (first, second) = sent(spec, 2, np.random.default_rng(9))
    deframer = Deframer(spec)
    assert deframer.receive(first[:300]) + deframer.flush() == []
    [frame] = deframer.receive(second) + deframer.flush()
    assert (frame.payload, frame.position) == (payloads[1], 2400)
    assert deframer.counts.uncorrectable == 1


@pytest.mark.parametrize("count", [300, pytest.param(5000, marks=pytest.mark.slow)])
def test_a_link_at_depth_5_delivers_99_percent_at_2_6_db(count):
    spec = "ccsds(1115, interleave=5, convolutional=ccsds)"
    rng = np.random.default_rng(10)
    framer = Framer(spec)
    deframer = Deframer(spec)
    rate = 1115 / framer.wire_size(1115)
    deviation = (2 * rate * 10**0.26) ** -0.5
    payloads = [rng.bytes(1115) for _ in range(count)]
    frames = []
    for payload in payloads:
        signal = values_of(framer.send(payload))
        frames += deframer.receive_soft(
            signal + deviation * rng.standard_normal(len(signal), np.float32)
        )
    found = {frame.payload for frame in frames + deframer.flush()}
    assert found <= set(payloads) and len(found) >= 0.99 * count


@pytest.mark.parametrize("spec", ["ax100()", WHOLE, "ccsds(223, convolutional=ccsds)"])
@pytest.mark.parametrize("symbols", [1 << 22, pytest.param(10**9, marks=pytest.mark.slow)])
def test_noise_gives_no_frame(spec, symbols):
    rng = np.random.default_rng(11)
    deframer = Deframer(spec)
    for _ in range(0, symbols, 1 << 22):
        assert not deframer.receive_soft(np.frombuffer(rng.bytes(1 << 22), np.int8))
    assert not deframer.flush()
    assert deframer.counts.uncorrectable <= symbols // (1 << 28)  # a perfect marker: 1 in 2^31


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: Deframer("ccsds(255)"), "neither the marker nor the checks"),
        (lambda: Deframer("ccsds(1115)"), "needs interleave=5"),
        (lambda: Deframer("ccsds(1114, interleave=5)"), "multiple of interleave"),
        (lambda: Deframer("ccsds(223, convolutional=true)"), "not one of none, ccsds"),
        (lambda: Deframer("ccsds(223, convolutional=dvb)"), "nasa_uninverted"),
        (lambda: Deframer("ccsds(223, basis=polar)"), "dual or conventional"),
        (lambda: Deframer("ax100(marker=0xAAAAAAAA)"), "repeats itself"),
        (lambda: Deframer("ccsds(223)", 5), "in its spec"),
        (lambda: Deframer(WHOLE).receive_soft([1, float("nan")]), "value 1 is NaN"),
        (lambda: Deframer(WHOLE).receive_soft(np.ones(8, np.uint8)), "with a sign"),
        (lambda: Deframer(WHOLE).receive_soft(bytes(8)), "float32 or int8"),
        (lambda: Deframer("golay-24-12").receive_soft([1.0]), "standard frames"),
        (lambda: Framer(WHOLE).send(bytes(222)), "holds 223 bytes"),
        (lambda: Framer("ax100()").send(b""), "from 1 to 223"),
        (lambda: Framer("ax100()").send(b"a", address=3), "no address"),
    ],
)
def test_bad_input_names_its_cause(attempt, cause):
    with pytest.raises(CodingError, match=cause):
        attempt()


@pytest.mark.parametrize(
    "sample", json.loads((ROOT / "tests/golden/standard-frames-1.json").read_text())
)
def test_stored_frames_are_still_made_and_found(sample):
    payload, wire = bytes.fromhex(sample["payload"]), bytes.fromhex(sample["wire"])
    assert Framer(sample["spec"]).send(payload) == wire
    assert payloads_in(sample["spec"], wire) == [payload]
