"""The C kernel, which is left out where it cannot be compiled. All else is declared in pyproject.toml."""

from setuptools import Extension, setup

KERNEL = Extension(
    "mediavol.media.kernel.native", ["mediavol/media/kernel/native.c"], py_limited_api=True, optional=True
)

setup(ext_modules=[KERNEL], options={"bdist_wheel": {"py_limited_api": "cp311"}})
