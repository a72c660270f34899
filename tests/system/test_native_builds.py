"""The C kernel under sanitizers, and on another processor."""

import os
import struct
import subprocess
import sys
import sysconfig

import numpy as np
import pytest

from fecd.coding import parse_code
from fecd.coding.kernels import select_kernel
from tests.support.kernel_cases import SHAPES, SPECS, assert_code_matches_numpy, assert_matches_numpy
from tests.support.processes import ROOT, started

NATIVE = ROOT / "server/fecd/coding/kernels/native"
STRICT = ["-std=c11", "-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror"]
RUN_WITH = """
import importlib.util, sys, pytest
spec = importlib.util.spec_from_file_location("fecd.coding.kernels._native", sys.argv[1])
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
from fecd.coding.kernels import paths
assert paths.native.__file__ == sys.argv[1]
sys.exit(pytest.main(["-q", "-s", "-p", "no:cacheprovider", *sys.argv[2:]]))
"""


@pytest.mark.timeout(1200)
def test_every_path_passes_under_address_and_undefined_behaviour_sanitizers(tmp_path):
    library, include = tmp_path / "_native.so", f"-I{sysconfig.get_path('include')}"
    flags = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-shared", "-fPIC"]
    subprocess.run(["gcc", *STRICT, *flags, include, *NATIVE.glob("*.c"), "-o", library], check=True)
    runtime = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so.6")
    ]
    # Python's own allocator would hide an overrun of a small bytes object.
    settings = {"LD_PRELOAD": " ".join(runtime), "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    command = [
        sys.executable,
        "-c",
        RUN_WITH,
        library,
        "tests/coding/kernels",
        "tests/coding/frames",
        "tests/packets",
        "tests/coding/decoders",
    ]
    assert subprocess.run(command, cwd=ROOT, env={**os.environ, **settings}).returncode == 0


class DrivenKernel:
    name = "portable on aarch64"
    build_leaders = staticmethod(select_kernel().build_leaders)

    def __init__(self, process):
        self._process = process

    def _run(self, decoding, tables, layout, data, radius):
        framing = layout.framing
        bits = -1 if framing.payload_bits is None else framing.payload_bits
        request = struct.pack("<5q", decoding, not framing.raw, framing.interleave, bits, radius)
        blocks = [*(array.tobytes() for array in tables.arrays), data]
        self._process.stdin.write(request + b"".join(struct.pack("<q", len(block)) + block for block in blocks))
        self._process.stdin.flush()
        size, *counts = struct.unpack("<6q", self._process.stdout.read(48))
        return self._process.stdout.read(size), *counts

    def encode(self, tables, layout, payloads):
        return [self._run(False, tables, layout, payload, 0)[0] for payload in payloads]

    def decode(self, tables, layout, frames, radius):
        return [self._run(True, tables, layout, frame, radius) for frame in frames]


@pytest.mark.timeout(1200)
def test_the_portable_path_gives_the_same_results_on_aarch64(tmp_path):
    sources = [
        ROOT / "tests/system/kernel_driver.c",
        *(path for path in NATIVE.glob("*.c") if "module" not in path.name),
    ]
    command = ["aarch64-linux-gnu-gcc", *STRICT, "-O3", "-static", f"-I{NATIVE}", *sources, "-o", tmp_path / "driver"]
    subprocess.run(command, check=True)
    with started(["qemu-aarch64", tmp_path / "driver"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for n, k in SHAPES:
            assert_matches_numpy([DrivenKernel(process)], n, k, rounds=3)
        for spec in SPECS:
            assert_code_matches_numpy([DrivenKernel(process)], parse_code(spec), np.random.default_rng(1), 3)
