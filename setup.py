"""The C kernel: every file in its folder. All else about the package is in pyproject.toml."""

from glob import glob

from setuptools import Extension, setup

NATIVE = "server/native"

setup(
    ext_modules=[
        Extension(
            "fecd.coding.kernels._native",
            sources=sorted(glob(f"{NATIVE}/**/*.c", recursive=True)),
            depends=sorted(glob(f"{NATIVE}/**/*.h", recursive=True)),
            include_dirs=[NATIVE],
            extra_compile_args=["-std=c11", "-O3", "-g0", "-DPy_LIMITED_API=0x030B0000"],
            optional=True,
            py_limited_api=True,
        )
    ]
)
