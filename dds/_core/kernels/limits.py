"""How much more memory this process may take."""

import math
import os
import resource
from pathlib import Path


def available_memory() -> float:
    """Bytes left under the tightest of physical memory, a cgroup limit and `ulimit -v`."""
    page = os.sysconf("SC_PAGE_SIZE")
    mapped, resident = (page * pages for pages in _own_pages())
    room = min(page * os.sysconf("SC_PHYS_PAGES"), _cgroup_limit()) - resident
    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            room = min(room, limit - mapped)
    return max(room, 0.0)


def _own_pages() -> tuple[int, int]:
    try:
        mapped, resident = Path("/proc/self/statm").read_text().split()[:2]
    except OSError:
        return 0, 0
    return int(mapped), int(resident)


def _cgroup_limit() -> float:
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            return float(Path("/sys/fs/cgroup", name).read_text())
        except (OSError, ValueError):
            continue
    return math.inf
