#!/bin/sh
# Runs Python on a copy of the project built with bounds checks, ASan and UBSan.
# Usage, from the project's root: sanitized.sh PYTHON-ARGUMENTS...
set -eu
copy=build/sanitize
mkdir -p $copy/dds

# The copy keeps times and its own binaries, so that only changed modules are compiled again.
find $copy -path $copy/build -prune -o -type f ! -name '*.so' -exec rm {} +
tar -c --exclude='*.so' --exclude=__pycache__ \
    dds tests benchmarks docs examples README.md pyproject.toml setup.py | tar -x -C $copy
cd $copy
DDS_BUILD=sanitize python setup.py --quiet build_ext --inplace

# Python is not instrumented, so ASan is loaded first; it must find the C++ runtime at once, for
# the solvers that the tests compare with. Python frees little at exit, which would look like leaks.
LD_PRELOAD="$(${CC:-cc} -print-file-name=libasan.so) $(${CC:-cc} -print-file-name=libstdc++.so)" \
ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
UBSAN_OPTIONS=print_stacktrace=1 \
PYTHONMALLOC=malloc PYTHONPATH=$PWD \
    exec python "$@"
