"""The BLAS libraries in the process, and how to set the threads of each."""

import ctypes
import os
import re
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from warnings import warn

from threadpoolctl import ThreadpoolController

_OPENBLAS_ON_OPENMP = 2


class SharedPool(NamedTuple):
    """Has one count of threads for the whole process."""

    get: Callable[[], int]
    set: Callable[[int], object]


class LocalPool(NamedTuple):
    """Has a count for each thread that calls it."""

    swap: Callable[[int], int]  # returns what restores the count
    setter: int  # the address of a C function that takes the count


class Pools(NamedTuple):
    shared: dict[str, SharedPool]  # by file
    local: list[LocalPool]


def loaded_pools() -> Pools:
    # A search takes milliseconds, and a new library comes with an import.
    return _search(len(sys.modules))


@lru_cache(maxsize=1)
def _search(module_count: int) -> Pools:
    _warn_of_reference_blas()
    controllers = {
        os.path.realpath(each.filepath): each
        for each in ThreadpoolController().lib_controllers
        if each.user_api == "blas"
    }
    # Before version 3.5, threadpoolctl overlooks the OpenBLAS of NumPy 2.
    files = {*controllers, *re.findall(r"(?m)(/.*/libscipy_openblas[^/\s]*)$", _mapped_files())}
    pools = Pools({}, [])
    for file in sorted(files):
        pool = _native_pool(file)
        if pool is None and file in controllers:
            pool = SharedPool(controllers[file].get_num_threads, controllers[file].set_num_threads)
        if isinstance(pool, LocalPool):
            pools.local.append(pool)
        elif pool is not None:
            pools.shared[file] = pool
    return pools


def _native_pool(file: str) -> SharedPool | LocalPool | None:
    """By the library's own calls: whom threadpoolctl's affect depends on its version."""
    try:
        library = ctypes.CDLL(file, os.RTLD_NOLOAD)
    except OSError:
        return None
    if swap := getattr(library, "MKL_Set_Num_Threads_Local", None):
        return LocalPool(swap, _address(swap))
    for prefix, suffix in product(("", "scipy_"), ("", "64_", "_64")):
        get, put, layer = (
            getattr(library, f"{prefix}openblas_{name}{suffix}", None)
            for name in ("get_num_threads", "set_num_threads", "get_parallel")
        )
        if get and put and layer:
            on_openmp = layer() == _OPENBLAS_ON_OPENMP and hasattr(library, "omp_set_num_threads")
            return _openmp_pool(library) if on_openmp else SharedPool(get, put)
    return None


def _openmp_pool(library: ctypes.CDLL) -> LocalPool:
    def swap(count: int) -> int:
        before = library.omp_get_max_threads()
        library.omp_set_num_threads(count)
        return before

    return LocalPool(swap, _address(library.omp_set_num_threads))


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def _mapped_files() -> str:
    maps = Path("/proc/self/maps")
    return os.fsdecode(maps.read_bytes()) if maps.exists() else ""


@cache
def _warn_of_reference_blas() -> None:
    if "/blas/libblas.so" in _mapped_files():
        warn(
            "dds runs on the reference BLAS, which is about 10 times slower than OpenBLAS: "
            "install libopenblas0-pthread",
            RuntimeWarning,
            stacklevel=2,
        )
