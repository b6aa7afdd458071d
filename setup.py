"""Builds every Cython module under dds/ against CHOLMOD, BLAS and LAPACK.

Environment:
    SUITESPARSE_ROOT         the prefix under which SuiteSparse is installed
    SUITESPARSE_INCLUDE_DIR  the folder of cholmod.h, with SUITESPARSE_LIBRARY_DIR for the library
    DDS_BLAS                 the libraries that hold LAPACK and BLAS (default: "lapack blas")
    DDS_BUILD                "sanitize" adds bounds checks, ASan and UBSan; "none" compiles nothing
"""

import gc
import itertools
import multiprocessing
import os
import platform
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError, PlatformError

CORE = Path("dds/_core")
MODE = os.environ.get("DDS_BUILD", "")
SANITIZE = MODE == "sanitize"
BLAS = os.environ.get("DDS_BLAS", "lapack blas").split()

# No -ffast-math, which would flush denormals in the host process, and no -march=native.
COMPILE_FLAGS = [
    "-O2",
    "-g0",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fopenmp-simd",
    "-fno-wrapv",
]
# A module exports its init function and nothing else.
HIDDEN = "-fvisibility=hidden"
# Most of a build goes into Cython's own code around ours. This keeps that short, and leaves what
# runs once at import unoptimized.
LEAN_MACROS = [
    ("CYTHON_SMALL_CODE", "__attribute__((cold, optimize(0)))"),
    ("CYTHON_FAST_THREAD_STATE", "0"),
    ("CYTHON_UNPACK_METHODS", "0"),
    ("CYTHON_USE_DICT_VERSIONS", "0"),
    ("CYTHON_USE_EXC_INFO_STACK", "0"),
    ("CYTHON_USE_PYLIST_INTERNALS", "0"),
    ("CYTHON_USE_PYLONG_INTERNALS", "0"),
    ("CYTHON_USE_UNICODE_INTERNALS", "0"),
]
SHARED_MODULE = "dds._common.cython_utilities"
# A module that is mostly calls into Python says so in its first line, and is optimized less.
GLUE_MARK = "# build: glue"
GLUE_FLAGS = ["-Og"]
SANITIZER_FLAGS = [
    "-O1",
    "-g1",
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
    "-fno-omit-frame-pointer",
]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": SANITIZE,
    "auto_pickle": False,
    "binding": False,
    "emit_code_comments": False,
    "optimize.unpack_method_calls": False,
}

NO_CHOLMOD = """CHOLMOD was not found. Install it, then build again:
    Debian, Ubuntu:  apt-get install libsuitesparse-dev libopenblas-dev
    Fedora:          dnf install suitesparse-devel openblas-devel lapack-devel
    conda:           conda install -c conda-forge suitesparse openblas
    Homebrew:        brew install suite-sparse
If it is installed elsewhere, set SUITESPARSE_ROOT to its prefix."""
NO_BLAS = f"""The libraries {" and ".join(BLAS)} were not found. On Debian or Ubuntu:
    apt-get install libopenblas-dev
If LAPACK and BLAS have other names here, list them in DDS_BLAS."""


class Location(NamedTuple):
    """Where CHOLMOD is. No library folders means the linker's own."""

    headers: Path
    libraries: list[str]


def output_of(command: str) -> str:
    try:
        return subprocess.run(command.split(), capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def under(prefix: str | None) -> Iterator[Location]:
    if prefix:
        folders = [] if prefix == "/usr" else [Path(prefix, name) for name in ("lib", "lib64")]
        for headers in ("include/suitesparse", "include"):
            yield Location(Path(prefix, headers), [str(f) for f in folders if f.is_dir()])


def candidate_locations() -> Iterator[Location]:
    """A place that the user names is the only one tried."""
    if headers := os.environ.get("SUITESPARSE_INCLUDE_DIR"):
        library = os.environ.get("SUITESPARSE_LIBRARY_DIR")
        yield Location(Path(headers), [library] if library else [])
        return
    if root := os.environ.get("SUITESPARSE_ROOT"):
        yield from under(root)
        return
    yield from under(sys.prefix)
    yield from under(os.environ.get("CONDA_PREFIX"))
    flags = shlex.split(output_of("pkg-config --cflags --libs CHOLMOD"))
    libraries = [flag[2:] for flag in flags if flag.startswith("-L")]
    yield from (Location(Path(flag[2:]), libraries) for flag in flags if flag.startswith("-I"))
    # SuiteSparse 5, as in Debian 12, has no pkg-config file.
    yield from under("/usr")
    yield from under("/usr/local")
    yield from under(output_of("brew --prefix suite-sparse"))


def find_cholmod() -> Location:
    for location in candidate_locations():
        if (location.headers / "cholmod.h").is_file():
            return location
    raise PlatformError(NO_CHOLMOD)


def libraries(source: Path) -> list[str]:
    needed = ["m", "pthread"]
    if platform.machine() == "x86_64" and platform.libc_ver()[0] == "glibc":
        needed.append("mvec")
    if CORE in source.parents:
        needed += BLAS
    if source == CORE / "linalg/ordering.pyx":
        needed.append("cholmod")
    return needed


def extension(source: Path) -> Extension:
    sanitizers = SANITIZER_FLAGS if SANITIZE else []
    is_glue = source.read_text(encoding="utf-8").startswith(GLUE_MARK)
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(CORE), numpy.get_include()],
        libraries=libraries(source),
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"), *LEAN_MACROS],
        extra_compile_args=[*COMPILE_FLAGS, HIDDEN] + GLUE_FLAGS * is_glue + sanitizers,
        extra_link_args=sanitizers,
        depends=["setup.py", *map(str, CORE.rglob("*.h"))],
    )


class BuildExtensions(build_ext):
    """Looks for libraries and runs Cython only when compiling, so an sdist needs neither."""

    def build_extensions(self) -> None:
        cholmod = find_cholmod()
        self.check_linking(["cholmod"], cholmod, NO_CHOLMOD)
        self.check_linking(BLAS, cholmod, NO_BLAS)
        for module in self.extensions:
            module.include_dirs.append(str(cholmod.headers))
            module.library_dirs += cholmod.libraries
            module.runtime_library_dirs += cholmod.libraries
        # Other ways of starting a process would run this script again.
        forks = multiprocessing.get_start_method() == "fork"
        # Cython makes little garbage, and spends a tenth of its time looking for it.
        gc.disable()
        translated = cythonize(
            self.extensions,
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED_MODULE,
            nthreads=self.parallel if forks and self.parallel > 1 else 0,
        )
        by_name = {module.name: module for module in translated}
        for module in self.extensions:
            vars(module).update(vars(by_name[module.name]))
        # The largest first, so that no core idles at the end.
        self.extensions.sort(key=lambda module: -os.path.getsize(module.sources[0]))
        self.finished = itertools.count(1)
        super().build_extensions()

    def build_extension(self, module: Extension) -> None:
        target = Path(self.get_ext_fullpath(module.name))
        before = target.stat().st_mtime_ns if target.exists() else None
        super().build_extension(module)
        count = next(self.finished)
        if target.stat().st_mtime_ns != before:
            print(f"[{count}/{len(self.extensions)}] Compiled {module.name}\n", end="", flush=True)

    def check_linking(self, names: list[str], cholmod: Location, advice: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("#include <Python.h>\nint main(void) { return 0; }\n")
            try:
                objects = self.compiler.compile([str(source)], output_dir=folder)
            except CompileError:
                raise PlatformError(
                    "A C compiler and Python's headers are needed. On Debian or Ubuntu:\n"
                    "    apt-get install build-essential python3-dev"
                ) from None
            try:
                self.compiler.link_executable(
                    objects, "probe", folder, libraries=names, library_dirs=cholmod.libraries
                )
            except LinkError:
                raise PlatformError(advice) from None


def extensions() -> list[Extension]:
    shared = Extension(
        SHARED_MODULE,
        [],
        define_macros=[*LEAN_MACROS],
        extra_compile_args=[*GLUE_FLAGS, "-g0", HIDDEN],
        depends=["setup.py"],
    )
    return [shared, *map(extension, sorted(Path("dds").rglob("*.pyx")))]


setup(
    ext_modules=[] if MODE == "none" else extensions(),
    cmdclass={"build_ext": BuildExtensions},
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
