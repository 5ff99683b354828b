"""The compiled kernel, which may fail to build. All else is in pyproject.toml."""

from setuptools import Extension, setup

# Without errno, sqrtf works on whole vectors. Python's own -fwrapv would slow every loop.
FLAGS = ["-O3", "-fno-math-errno", "-fno-wrapv", "-g0"]

setup(
    ext_modules=[
        Extension(
            "fetools.dsp._kernel",
            ["fetools/dsp/kernel.c"],
            depends=[f"fetools/dsp/{name}.c" for name in ("deltas", "forward", "inverses")],
            extra_compile_args=FLAGS,
            optional=True,
        )
    ]
)
