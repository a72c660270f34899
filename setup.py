"""The C: the kernel, and on Linux the batched socket calls. All else is in pyproject.toml."""

import sys
from glob import glob

from setuptools import Extension, setup

NATIVE = "server/native"
UDP_MODULE = f"{NATIVE}/python/udp_module.c"


def extension(name: str, sources: list[str]) -> Extension:
    """Each is optional: without it, Python does the same work more slowly."""
    return Extension(
        name,
        sources=sources,
        depends=sorted(glob(f"{NATIVE}/**/*.h", recursive=True)),
        include_dirs=[NATIVE],
        extra_compile_args=["-std=c11", "-O3", "-g0", "-DPy_LIMITED_API=0x030B0000"],
        optional=True,
        py_limited_api=True,
    )


kernel_sources = sorted(set(glob(f"{NATIVE}/**/*.c", recursive=True)) - {UDP_MODULE})
extensions = [extension("fecd.coding.kernels._native", kernel_sources)]
if sys.platform == "linux":
    extensions.append(extension("fecd.net.udp._batches", [UDP_MODULE]))

setup(ext_modules=extensions)
