"""How much more memory this process may take."""

import math
import os
import re
import resource
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class _Controller(NamedTuple):
    """The names in one version of the cgroups' memory controller."""

    limit: str
    usage: str
    reclaimable: tuple[str, ...]  # in memory.stat


_CONTROLLERS = {
    "cgroup": _Controller(
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
    "cgroup2": _Controller(
        "memory.max", "memory.current", ("active_file", "inactive_file", "slab_reclaimable")
    ),
}


def available_memory(proc: Path = Path("/proc")) -> float:
    """Bytes left under the tightest of free memory, the cgroups' limits and `ulimit`."""
    rooms = [_free_memory(proc), *_rooms_under_ulimit(proc)]
    rooms += [_room_in_cgroup(folder, controller) for folder, controller in _cgroups(proc)]
    return max(min(rooms), 0.0)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _number(path: Path, default: float) -> float:
    text = _text(path).strip()
    return float(text) if text.isdecimal() else default


def _figures(path: Path) -> dict[str, float]:
    """Of lines that each begin with a name and a number."""
    return {name: float(value) for name, value in re.findall(r"(?m)^(\w+):?\s+(\d+)", _text(path))}


def _free_memory(proc: Path) -> float:
    whole = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return 1024 * _figures(proc / "meminfo").get("MemAvailable", whole / 1024)


def _rooms_under_ulimit(proc: Path) -> Iterator[float]:
    for kind, taken in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * _figures(proc / "self/status").get(taken, 0.0)


def _cgroups(proc: Path) -> Iterator[tuple[Path, _Controller]]:
    """The folders of this process's cgroup and of its ancestors, as far as they are mounted."""
    own = {
        "cgroup" if controllers else "cgroup2": PurePosixPath(path)
        for controllers, path in re.findall(r"(?m)^\d+:([^:]*):(.*)", _text(proc / "self/cgroup"))
        if not controllers or "memory" in controllers.split(",")
    }
    mounts = r"(?m)^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)"
    for root, place, kind, options in re.findall(mounts, _text(proc / "self/mountinfo")):
        if kind in own and (kind == "cgroup2" or "memory" in options.split(",")):
            # A container may have only its own part of the tree mounted.
            root, path = _unescaped(root), own[kind]
            inside = path.is_relative_to(root) and ".." not in path.parts
            below = path.relative_to(root) if inside else PurePosixPath()
            for folder in (below, *below.parents):
                yield Path(_unescaped(place), folder), _CONTROLLERS[kind]


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _room_in_cgroup(folder: Path, controller: _Controller) -> float:
    limit = _number(folder / controller.limit, math.inf)
    figures = _figures(folder / "memory.stat") if limit < math.inf else {}
    # Version 1 also tells of ancestors that are not mounted.
    limit = min(limit, figures.get("hierarchical_memory_limit", math.inf))
    cache = sum(figures.get(name, 0.0) for name in controller.reclaimable)
    return limit - max(_number(folder / controller.usage, 0.0) - cache, 0.0)
