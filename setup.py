"""The compiled kernel, which may fail to build. All else is in pyproject.toml."""

from glob import glob

from setuptools import Extension, setup

# Without errno, sqrtf works on whole vectors. Python's own -fwrapv would slow every loop.
FLAGS = ["-O3", "-fno-math-errno", "-fno-wrapv", "-g0"]

setup(
    ext_modules=[
        Extension(
            "fetools.dsp._kernel",
            ["fetools/dsp/kernel/module.c"],
            depends=glob("fetools/dsp/kernel/*"),
            extra_compile_args=FLAGS,
            optional=True,
        )
    ]
)
