import itertools
import random
from itertools import combinations

import numpy as np
import pytest

from fecd.coding import CodingError, UncorrectableError, available_kernels
from fecd.packets import ErasureCode, erasure_code
from tests.support import gf256

LAYOUTS = ["cauchy", "zfec", "backblaze"]
every_kernel = pytest.mark.parametrize("kernel", available_kernels())


def shards_of(count, size, seed=1):
    rng = random.Random(seed)
    return [rng.randbytes(size) for _ in range(count)]


@every_kernel
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("data", "parity"), [(1, 1), (2, 7), (10, 4), (5, 2), (3, 253), (30, 3)])
def test_parity_follows_the_layouts_rule(kernel, layout, data, parity):
    shards = shards_of(data, 70)
    assert ErasureCode(data, parity, layout, kernel=kernel).encode(shards) == gf256.parity(
        shards, parity, layout
    )


@every_kernel
def test_every_length_around_a_vector_step_is_right(kernel):
    shards = shards_of(3, 260)
    expected = gf256.parity(shards, 5)
    for size in range(260):
        assert ErasureCode(3, 5, kernel=kernel).encode([s[:size] for s in shards]) == [
            p[:size] for p in expected
        ]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("total", range(1, 13))
@pytest.mark.sampled(8)
def test_every_loss_pattern_is_rebuilt_or_refused(layout, total):
    for data in range(1, total + 1):
        code, shards = ErasureCode(data, total - data, layout), shards_of(data, 9)
        whole = shards + code.encode(shards)
        for lost in itertools.product([False, True], repeat=total):
            received = [None if gone else shard for gone, shard in zip(lost, whole, strict=True)]
            try:
                rebuilt = code.rebuild(received)
            except UncorrectableError:
                rebuilt = None
            assert rebuilt == (shards if sum(lost) <= total - data else None)


@every_kernel
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("data", "parity"), [(128, 128), (255, 1), (1, 255), (200, 56), (17, 3)])
def test_large_shapes_rebuild_from_any_sample(kernel, layout, data, parity):
    code, shards, rng = (
        ErasureCode(data, parity, layout, kernel=kernel),
        shards_of(data, 130),
        random.Random(2),
    )
    whole = shards + code.encode(shards)
    for _ in range(8):
        lost = set(rng.sample(range(data + parity), parity))
        assert (
            code.rebuild([None if index in lost else shard for index, shard in enumerate(whole)])
            == shards
        )


@every_kernel
def test_any_buffer_is_a_shard_and_the_callers_list_is_left_alone(kernel):
    code, shards = ErasureCode(3, 2, kernel=kernel), shards_of(3, 8)
    views = [
        bytearray(shards[0]),
        np.frombuffer(shards[1], np.uint32),
        np.repeat(np.frombuffer(shards[2], np.uint8), 2)[::2],
    ]
    assert code.encode(views) == gf256.parity(shards, 2)
    received = [None, *views[1:], *code.encode(shards)]
    assert (code.rebuild(received), received[0]) == (shards, None)


@every_kernel
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda code: code.encode([b"a"]), "takes 2 data shards, but 1"),
        (lambda code: code.encode([b"a", b"bc"]), "shard 0 has 1 bytes and shard 1 has 2"),
        (lambda code: code.encode([b"a", None]), "numbered 1 must be bytes"),
        (lambda code: code.encode([b"a", "b"]), "must be bytes, not str"),
        (lambda code: code.rebuild([b"a", b"b"]), "has 3 shards, but 2"),
        (lambda code: code.rebuild([b"a", b"b", b"cd"]), "shard 2 has 2"),
        (lambda code: code.rebuild([None, b"b", None]), "2 of 3 shards are lost"),
        (lambda code: ErasureCode(200, 57), "257, over the limit of 256"),
        (lambda code: ErasureCode(0, 1), "data must be"),
        (lambda code: ErasureCode(2.5, 1), "whole number"),
        (lambda code: ErasureCode(2, 1, "rizzo"), "not one of cauchy"),
    ],
)
def test_bad_input_is_named(kernel, call, message):
    with pytest.raises(CodingError, match=message):
        call(ErasureCode(2, 1, kernel=kernel))


def test_the_cache_of_matrices_is_bounded():
    code, shards = ErasureCode(20, 4), shards_of(24, 1)
    for lost in itertools.islice(combinations(range(20), 4), 1500):
        code.rebuild([None if index in lost else shard for index, shard in enumerate(shards)])
    assert erasure_code.interpolation.cache_info().currsize == 1024
    assert len(code._matrix_for.__self__) <= 64


def test_an_array_of_objects_is_no_shard():
    shard = np.array([1, 2], object)
    with pytest.raises(CodingError, match="shard numbered 0"):
        ErasureCode(1, 1).encode([shard])
    with pytest.raises(CodingError, match="shard numbered 1"):
        ErasureCode(1, 1).rebuild([None, shard])
