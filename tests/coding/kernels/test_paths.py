import zlib
from pathlib import Path

import numpy as np
import pytest

from fecd.coding import Codec, CodingError, available_kernels, parse_code
from fecd.coding.kernels import select_kernel
from tests.support import brute
from tests.support.hint_cases import HINTED, assert_hints_match_numpy, ratios_for
from tests.support.kernel_cases import (
    BY_COLUMNS,
    SHAPES,
    SPECS,
    STEPPED,
    assert_code_matches_numpy,
    assert_columns_match_numpy,
    assert_matches_numpy,
    assert_steps_match_numpy,
)

NATIVE = [name for name in available_kernels() if name != "numpy"]


def test_the_native_kernel_is_built():
    assert "portable" in NATIVE


def test_avx2_is_offered_exactly_where_linux_lists_its_features():
    listed = set(Path("/proc/cpuinfo").read_text().split())
    assert ("avx2" in NATIVE) == (listed >= {"avx2", "bmi1", "bmi2", "popcnt", "pclmulqdq"})


@pytest.mark.parametrize(("n", "k"), SHAPES)
@pytest.mark.sampled(40)
def test_every_path_gives_the_same_bytes_and_counts(n, k):
    assert_matches_numpy([select_kernel(name) for name in NATIVE], n, k)


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec[:30])
@pytest.mark.sampled(6)
def test_every_path_solves_alike(spec):
    assert_code_matches_numpy(
        [select_kernel(name) for name in NATIVE], parse_code(spec), np.random.default_rng(1), 3
    )


@pytest.mark.parametrize("kernel", available_kernels())
@pytest.mark.parametrize("name", ["hamming-7-4", "golay-23-12", "hamming-15-11"])
def test_counts_hold_when_every_block_of_a_long_frame_is_hit(kernel, name):
    codec = Codec(name, kernel=kernel)
    n, k, t, blocks = codec.code.n, codec.code.k, codec.code.t, 300_000
    payload = np.random.default_rng(1).bytes(blocks * k // 8)
    words = brute.unpacked(codec.encode(payload, raw=True)).reshape(blocks, n)
    words[:, 1 : t + 1] ^= 1
    result = codec.decode(brute.packed(words), raw=True)
    assert (result.payload, result.corrected, result.bits_corrected) == (
        payload,
        blocks,
        t * blocks,
    )
    assert codec.decode(brute.packed(words), raw=True, radius=0).uncorrectable == blocks


@pytest.mark.parametrize("kernel", NATIVE)
def test_the_crc_is_zlibs_at_every_length(kernel):
    codec, data = Codec("secded-72-64", kernel=kernel), np.random.default_rng(2).bytes(1100)
    for size in range(len(data)):
        header = codec.encode(data[:size])[:8]
        assert int.from_bytes(header[4:]) == zlib.crc32(header[:4] + data[:size])


def test_the_environment_forces_a_path(monkeypatch):
    monkeypatch.setenv("FECD_KERNEL", "NumPy")
    assert select_kernel().name == "numpy"
    monkeypatch.setenv("FECD_KERNEL", "quantum")
    with pytest.raises(CodingError, match=r"'quantum'.*portable"):
        select_kernel()


@pytest.mark.parametrize(
    "name", ["repetition-3-1", "hamming-7-4", "golay-23-12", "golay-24-12", "hamming-128-120"]
)
@pytest.mark.parametrize("depth", [2, 3, 8, 13, 100, 256, 520, 1001])
def test_long_frames_interleave_as_a_plain_transpose_does(name, depth):
    plain = Codec(name, kernel="numpy")
    groups = 600 if depth <= 100 else 8
    payload = np.random.default_rng(3).bytes(groups * depth * plain.code.k // 8)
    words = brute.unpacked(plain.encode(payload, raw=True)).reshape(groups, depth, plain.code.n)
    frame = brute.packed(words.transpose(0, 2, 1))
    for codec in (Codec(name, kernel=kernel) for kernel in NATIVE):
        assert codec.encode(payload, raw=True, interleave=depth) == frame
        assert codec.decode(frame, raw=True, interleave=depth, mode="detect").payload == payload


@pytest.mark.parametrize("name", ["hamming-7-4", "golay-23-12", "bch-127-113", "hamming-128-120"])
def test_interleaving_is_right_at_every_bit_offset_of_a_groups_start_and_end(name):
    rng, plain = np.random.default_rng(4), Codec(name, kernel="numpy")
    n, k = plain.code.n, plain.code.k
    for depth in [*range(45, 53), *range(157, 165), *range(253, 261), 515]:
        for groups in (1, 2, 3, 7, 13, 35, 101):
            message = rng.integers(0, 2, groups * depth * k, np.uint8)
            options = {"raw": True, "bits": len(message)}
            words = brute.unpacked(
                plain.encode(brute.packed(message), **options), groups * depth * n
            )
            frame = brute.packed(words.reshape(groups, depth, n).transpose(0, 2, 1))
            for codec in (Codec(name, kernel=kernel) for kernel in NATIVE):
                assert codec.encode(brute.packed(message), interleave=depth, **options) == frame
                assert codec.decode(
                    frame, interleave=depth, mode="detect", **options
                ).payload == brute.packed(message)


@pytest.mark.parametrize("spec", HINTED)
@pytest.mark.sampled(6)
def test_erasures_and_ratios_give_numpys_answers_ties_included(spec):
    assert_hints_match_numpy([Codec(spec, kernel=name) for name in NATIVE], spec)


@pytest.mark.parametrize("spec", HINTED[:4] + HINTED[-7:-4])
@pytest.mark.parametrize("kind", ["fine", "coarse", "certain"])
def test_each_blocks_fate_under_soft_input_is_numpys(spec, kind):
    rng, reference = np.random.default_rng(5), Codec(spec, kernel="numpy")
    llrs = ratios_for(reference.encode(rng.bytes(600), raw=True), rng, kind, 0.7)
    expected = reference.decode_soft(llrs, raw=True, details=True)
    assert [
        Codec(spec, kernel=name).decode_soft(llrs, raw=True, details=True) for name in NATIVE
    ] == [expected] * len(NATIVE)


@pytest.mark.parametrize("spec", STEPPED)
def test_whole_steps_and_their_tails_give_numpys_answers_at_every_radius(spec):
    assert_steps_match_numpy([select_kernel(name) for name in NATIVE], spec)


@pytest.mark.parametrize("spec", BY_COLUMNS)
def test_deeply_interleaved_frames_give_numpys_answers(spec):
    assert_columns_match_numpy([select_kernel(name) for name in NATIVE], spec)
