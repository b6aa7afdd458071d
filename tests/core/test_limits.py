"""The memory that is left, as read from mock folders in the place of /proc and the cgroups."""

import pytest

from dds._core.kernels.limits import available_memory

V1_UNLIMITED = 9223372036854771712


@pytest.fixture
def room(tmp_path):
    def room_with(cgroup="", mount="", files=()):
        """`mount` has the mounted root, the type and the options."""
        place = str(tmp_path / "control groups").replace(" ", r"\040")
        root, kind, options = mount.split() if mount else ("/", "tmpfs", "rw")
        texts = {
            "proc/meminfo": "MemTotal:  9000 kB\nMemFree:  10 kB\nMemAvailable:  1000 kB\n",
            "proc/self/cgroup": cgroup,
            "proc/self/mountinfo": "21 1 8:1 / / rw - ext4 /dev/root rw\n"
            f"30 21 0:26 {root} {place} rw,nosuid shared:4 - {kind} none {options}\n",
        } | {f"control groups/{name}": f"{text}\n" for name, text in dict(files).items()}
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return available_memory(tmp_path / "proc")

    return room_with


def test_what_other_processes_hold_is_not_available(room):
    assert room() == 1000 * 1024


def test_a_system_without_proc_has_its_physical_memory(tmp_path):
    assert 1e8 < available_memory(tmp_path) < 1e15


@pytest.mark.parametrize(
    ("own", "parent", "expected"),
    [("max", "max", 1000 * 1024), (5000, "max", 4000), ("max", 5000, 2700), (9000, 2000, 0)],
)
def test_version_2_counts_every_ancestor_and_frees_the_cache(room, own, parent, expected):
    files = {
        "jobs/one/memory.max": own,
        "jobs/one/memory.current": 1000,
        "jobs/memory.max": parent,
        "jobs/memory.current": 3000,
        "jobs/memory.stat": "file 900\nactive_file 400\ninactive_file 200\nslab_reclaimable 100",
        "jobs/other/memory.max": 1,
    }
    assert room("0::/jobs/one\n", "/ cgroup2 rw", files) == expected


def test_version_1_beside_other_controllers(room):
    files = {
        "slurm/job:7/memory.limit_in_bytes": V1_UNLIMITED,
        "slurm/memory.limit_in_bytes": 8000,
        "slurm/memory.usage_in_bytes": 3000,
        "slurm/memory.stat": "inactive_file 1\ntotal_inactive_file 500\ntotal_active_file 250",
        "elsewhere/memory.limit_in_bytes": 1,
    }
    cgroup = "5:cpu,cpuacct:/elsewhere\n4:memory:/slurm/job:7\n0::/elsewhere\n"
    assert room(cgroup, "/ cgroup rw,memory", files) == 5750
    assert room(cgroup, "/ cgroup rw,cpu,cpuacct", files) == 1000 * 1024


@pytest.mark.parametrize("path", ["/docker/abc", "/docker/abc/gone", "/outside", "/../x"])
def test_a_container_that_sees_only_its_own_cgroup(room, path):
    files = {
        "memory.limit_in_bytes": V1_UNLIMITED,
        "memory.usage_in_bytes": 1000,
        "memory.stat": "hierarchical_memory_limit 7000",
    }
    assert room(f"4:memory:{path}\n", "/docker/abc cgroup rw,memory", files) == 6000
