"""The C: the kernel, and on Linux the batched socket calls. All else is in pyproject.toml."""

import os
import re
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path
from typing import Any

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

NATIVE = "server/native"
UDP_SOURCES = sorted(glob(f"{NATIVE}/udp/*.c"))
# The paths take most of the time, so they start first and the small files fill in beside them.
SLOWEST_FIRST = ("avx2.c", "portable.c", "neon.c", "avx512.c")
PLATFORM = sysconfig.get_platform()  # that the build is for, which tools/dist.sh sets
STABLE_SUFFIX = ".pyd" if PLATFORM.startswith("win") else ".abi3.so"
# One build serves every Python from 3.11 on, except a free-threaded one, which needs its own.
USES_STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


def extension(name: str, sources: list[str]) -> Extension:
    """Each is optional: without it, Python does the same work more slowly."""
    return Extension(
        name,
        sources=sources,
        depends=sorted(glob(f"{NATIVE}/**/*.h", recursive=True)),
        include_dirs=[NATIVE],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if USES_STABLE_ABI else [],
        extra_compile_args=["-std=c11", "-O3", "-g0", "-pipe"],  # gcc and clang know these
        optional=True,
        py_limited_api=USES_STABLE_ABI,
    )


def starting_place(source: str) -> int:
    """Where a file comes in the order of compiling."""
    name = Path(source).name
    return SLOWEST_FIRST.index(name) if name in SLOWEST_FIRST else len(SLOWEST_FIRST)


class ParallelBuild(build_ext):
    """Compiles an extension's files on all cores. Setuptools would take them one at a time."""

    def build_extensions(self) -> None:
        """Builds each extension."""
        compile_in_turn = self.compiler.compile

        def compile_together(sources: list[str], **options: Any) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                jobs = {
                    source: pool.submit(compile_in_turn, [source], **options)
                    for source in sorted(sources, key=starting_place)
                }
            return [built for source in sources for built in jobs[source].result()]

        self.compiler.compile = compile_together
        super().build_extensions()

    def get_ext_filename(self, fullname: str) -> str:
        """The file's name, as every Python on that platform looks for it.

        Setuptools would give a Linux name to a build for Windows. And on Python 3.15 it would put
        the processor in the name, where earlier ones do not find it.
        """
        return re.sub(r"\.abi3[\w-]*\.so$", STABLE_SUFFIX, super().get_ext_filename(fullname))


class HonestWheel(bdist_wheel):
    """Tags a wheel as pure Python if none of the C compiled."""

    def get_tag(self) -> tuple[str, str, str]:
        """The tags of the interpreter, the ABI and the platform."""
        built = self.get_finalized_command("build_ext").get_outputs()
        if any(Path(path).exists() for path in built):
            return super().get_tag()
        return "py3", "none", "any"


kernel_sources = sorted(set(glob(f"{NATIVE}/**/*.c", recursive=True)) - set(UDP_SOURCES))
extensions = [extension("fecd.coding.kernels._native", kernel_sources)]
if PLATFORM.startswith("linux"):
    extensions.append(extension("fecd.net.udp._batches", UDP_SOURCES))

setup(
    ext_modules=extensions,
    cmdclass={"build_ext": ParallelBuild, "bdist_wheel": HonestWheel},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if USES_STABLE_ABI else {},
)
