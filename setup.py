"""The C: the kernel, and on Linux the batched socket calls. All else is in pyproject.toml."""

import sys
from glob import glob
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel

NATIVE = "server/native"
UDP_MODULE = f"{NATIVE}/python/udp_module.c"


def extension(name: str, sources: list[str]) -> Extension:
    """Each is optional: without it, Python does the same work more slowly."""
    return Extension(
        name,
        sources=sources,
        depends=sorted(glob(f"{NATIVE}/**/*.h", recursive=True)),
        include_dirs=[NATIVE],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=["-std=c11", "-O3", "-g0"],  # gcc and clang both know these
        optional=True,
        py_limited_api=True,
    )


class HonestWheel(bdist_wheel):
    """Tags a wheel as pure Python if none of the C compiled."""

    def get_tag(self) -> tuple[str, str, str]:
        """The tags of the interpreter, the ABI and the platform."""
        built = self.get_finalized_command("build_ext").get_outputs()
        if any(Path(path).exists() for path in built):
            return super().get_tag()
        return "py3", "none", "any"


kernel_sources = sorted(set(glob(f"{NATIVE}/**/*.c", recursive=True)) - {UDP_MODULE})
extensions = [extension("fecd.coding.kernels._native", kernel_sources)]
if sys.platform == "linux":
    extensions.append(extension("fecd.net.udp._batches", [UDP_MODULE]))

setup(ext_modules=extensions, cmdclass={"bdist_wheel": HonestWheel})
