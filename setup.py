"""Builds every Cython module under dds/ against CHOLMOD, BLAS and LAPACK."""

import os
import platform
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("dds/_core")
# No -ffast-math, which would flush denormals in the host process, and no -march=native.
COMPILE_FLAGS = ["-O2", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd", "-fno-wrapv"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
}


def libraries(source: Path) -> list[str]:
    needed = ["m"]
    if platform.machine() == "x86_64" and platform.libc_ver()[0] == "glibc":
        needed.append("mvec")
    if CORE in source.parents:
        needed += ["lapack", "blas"]
    if source.parent == CORE / "linalg":
        needed.append("cholmod")
    return needed


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(CORE), numpy.get_include(), "/usr/include/suitesparse"],
        libraries=libraries(source),
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=COMPILE_FLAGS,
        depends=[str(CORE / "simd.h")],
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("dds").rglob("*.pyx"))],
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
