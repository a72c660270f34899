"""The C kernel under sanitizers, and on another processor."""

import itertools
import os
import struct
import subprocess
import sys
import sysconfig
from functools import partial

import numpy as np
import pytest

from fecd.coding import Codec, parse_code
from fecd.coding.codes import Trellis
from fecd.coding.frames import FrameResult
from fecd.coding.kernels import NativeKernel, select_kernel
from tests.support.hint_cases import HINTED, assert_hints_match_numpy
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
from tests.support.processes import ROOT, other_python, started

pytestmark = pytest.mark.slow
NATIVE = ROOT / "server/native"
STRICT = ["-std=c11", "-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror"]
RUN_WITH = """
import importlib.util, sys, pytest
for name in ("fecd.coding.kernels._native", "fecd.net.udp._batches"):
    spec = importlib.util.spec_from_file_location(name, sys.argv[1])
    sys.modules[name] = importlib.util.module_from_spec(spec)
from fecd.coding.kernels import paths
assert paths.native.__file__ == sys.argv[1] and sys.argv[2] in paths.available_kernels()
sys.exit(pytest.main(["-q", "-s", "-p", "no:cacheprovider", "-m", "slow or not slow", *sys.argv[3:]]))
"""


def run_kernel_tests(folder, flags, path, **settings):
    """With a build of its own, which must have this path."""
    library, include = folder / "_native.so", f"-I{sysconfig.get_path('include')}"
    subprocess.run(
        [
            "gcc",
            *STRICT,
            *flags,
            "-shared",
            "-fPIC",
            include,
            f"-I{NATIVE}",
            *NATIVE.rglob("*.c"),
            "-o",
            library,
        ],
        check=True,
    )
    tests = [
        "tests/coding/kernels",
        "tests/coding/frames",
        "tests/coding/decoders",
        "tests/packets",
        "tests/framing/test_standard_frames.py::test_neither_the_cuts_nor_the_kernel_change_what_is_found",
        "tests/net/test_tunnel_sockets.py",
    ]
    command = [sys.executable, "-c", RUN_WITH, library, path, *tests]
    assert subprocess.run(command, cwd=ROOT, env={**os.environ, **settings}).returncode == 0


@pytest.mark.timeout(1200)
def test_every_path_passes_under_address_and_undefined_behaviour_sanitizers(tmp_path):
    """The AVX-512 path is emulated, so that any processor has it beside its own."""
    flags = [
        "-O1",
        "-g1",
        "-DUNROLLED=",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
        "-DFECD_EMULATE_AVX512",
        "-Wno-psabi",
    ]
    runtime = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so.6")
    ]
    # Python's own allocator would hide an overrun of a small bytes object.
    settings = {
        "LD_PRELOAD": " ".join(runtime),
        "ASAN_OPTIONS": "detect_leaks=0",
        "PYTHONMALLOC": "malloc",
    }
    run_kernel_tests(tmp_path, flags, "avx512", **settings)


@pytest.mark.timeout(1200)
@pytest.mark.parametrize("processor", ["aarch64", "x86_64"])
def test_the_kernel_compiles_and_links_for_macos(tmp_path, processor):
    """With a Linux Python's headers. Nothing here can run it."""
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", f"{processor}-macos"]
    headers = [f"-I{other_python('oldest')}/include/python3.11", f"-I{NATIVE}"]
    sources = [each for each in NATIVE.rglob("*.c") if each.parent.name != "udp"]
    flags = [
        *STRICT,
        "-O1",
        "-DPy_LIMITED_API=0x030B0000",
        "-shared",
        "-undefined",
        "dynamic_lookup",
    ]
    library = tmp_path / "_native.so"
    subprocess.run([*compiler, *flags, *headers, *sources, "-o", library], check=True)
    assert b"_PyInit__native" in library.read_bytes()


ENCODE, DECODE, MULTIPLY, MIRROR, RESPACE, FIND_PATHS = range(6)


class DrivenKernel(NativeKernel):
    build_leaders = staticmethod(select_kernel().build_leaders)

    def __init__(self, name, process):
        self.name, self._process = name, process

    def ask(self, verb, numbers, data, mask=b"", ratios=b"", columns=b"", tables=None):
        arrays = [array.tobytes() for array in tables.arrays] if tables else [b""] * 9
        blocks = b"".join(
            struct.pack("<q", len(block)) + block
            for block in [*arrays, data, mask, ratios, columns]
        )
        self._process.stdin.write(struct.pack("<5q", verb, *[*numbers, 0, 0, 0, 0][:4]) + blocks)
        self._process.stdin.flush()
        size, *counts = struct.unpack("<6q", self._process.stdout.read(48))
        return FrameResult(self._process.stdout.read(size), *counts)

    def encoder(self, tables, layout):
        return lambda payload: self.ask(ENCODE, layout.native_framing, payload, tables=tables)[0]

    def decoder(self, tables, layout, radius):
        return partial(self.ask, DECODE, [*layout.native_framing, radius], tables=tables)

    def encode(self, tables, layout, payloads):
        return list(map(self.encoder(tables, layout), payloads))

    def decode(self, tables, layout, frames, radius):
        return list(map(self.decoder(tables, layout, radius), frames))

    def decode_masked(self, tables, layout, frame, mask, radius):
        return self.decoder(tables, layout, radius)(frame, mask)

    def decode_ratios(self, tables, layout, signs, llrs, columns, radius):
        decode = self.decoder(tables, layout, radius)
        shares = np.split(llrs.astype(np.float32), len(signs))
        return [
            decode(each, b"", share.tobytes(), columns)
            for each, share in zip(signs, shares, strict=True)
        ]


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    built = tmp_path_factory.mktemp("aarch64") / "driver"
    sources = [
        ROOT / "tests/system/kernel_driver.c",
        *(path for path in NATIVE.rglob("*.c") if path.parent.name not in ("python", "udp")),
    ]
    flags = [
        "-O3",
        "-static",
        "-fsanitize=undefined",
        "-fsanitize-undefined-trap-on-error",
        f"-I{NATIVE}",
    ]
    subprocess.run(["aarch64-linux-gnu-gcc", *STRICT, *flags, *sources, "-o", built], check=True)
    return built


@pytest.fixture(params=["neon", "portable"])
def arm(request, driver):
    with started(
        ["qemu-aarch64", driver, request.param], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        yield DrivenKernel(request.param, process)


@pytest.mark.timeout(1200)
def test_frames_have_the_same_bytes_and_counts_on_aarch64(arm):
    for n, k in SHAPES:
        assert_matches_numpy([arm], n, k, rounds=3)
    for spec in SPECS:
        assert_code_matches_numpy([arm], parse_code(spec), np.random.default_rng(1), 3)
    for spec in STEPPED:
        assert_steps_match_numpy([arm], spec)
    for spec in BY_COLUMNS:
        assert_columns_match_numpy([arm], spec)


def test_erasures_and_ratios_have_the_same_answers_on_aarch64(arm, monkeypatch):
    monkeypatch.setattr(
        "fecd.coding.codec.select_kernel", lambda name: select_kernel(name) if name else arm
    )
    for spec in HINTED[:-1]:  # the last is too long for a native search
        assert_hints_match_numpy([Codec(spec)], spec)


def test_shards_and_repacking_are_the_same_on_aarch64(arm):
    rng, reference = np.random.default_rng(1), select_kernel("numpy")
    for size, rows, columns in itertools.product([1, 31, 32, 33, 1200], range(1, 7), [1, 3, 10]):
        matrix, shards = rng.bytes(rows * columns), [rng.bytes(size) for _ in range(columns)]
        assert arm.ask(MULTIPLY, [columns], b"".join(shards), matrix)[0] == b"".join(
            reference.multiply(matrix, columns, shards, 0)
        )
    for bits in (3, 7, 23, 31, 63, 127, 129):
        for before, after in itertools.permutations([bits, bits + -bits % 8]):
            data = rng.bytes(before * 300 // 8 + 1)
            assert arm.ask(MIRROR, [], data)[0] == reference.mirror(data)
            assert arm.ask(RESPACE, [300, before, after], data)[0] == reference.respace(
                data, 300, before, after
            )


@pytest.mark.parametrize("polynomials", [(7, 5), (0o171, 0o133), (0o765, 0o671, 0o513, 0o473)])
def test_viterbi_makes_the_same_decisions_on_aarch64(arm, polynomials):
    trellis = Trellis(polynomials)
    rng = np.random.default_rng(1)
    values = rng.choice(np.array([-128, -1, 0, 1, 127], np.int8), 12_000)
    starts = rng.integers(-1, trellis.states, 11).astype(np.int16)
    paths = select_kernel("numpy").find_paths(trellis, values, 300, 1001, starts)
    numbers = [trellis.width, 300, 1001]
    answer = arm.ask(
        FIND_PATHS, numbers, values.tobytes(), trellis.outputs.tobytes(), b"", starts.tobytes()
    )
    assert answer[0] == paths.metrics.tobytes() + paths.inputs.tobytes()
