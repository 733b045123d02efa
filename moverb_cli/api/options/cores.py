"""How many cores a run may keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

OWN_CGROUPS, CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The least that the affinity mask, a container's quota and Slurm allow."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    for folder in _cgroup_folders():
        with suppress(OSError, ValueError, ZeroDivisionError):
            limits.append(_quota(folder))
    return min(limit for limit in limits if limit > 0)


def _cgroup_folders() -> Iterator[Path]:
    """Those of this process and their ancestors, whose quotas bind it too. A container sees only the top."""
    with suppress(OSError, ValueError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))
                for mount in {controllers, controllers and "cpu"}:
                    yield from (CGROUP_ROOT / mount / level for level in (own, *own.parents))


def _quota(folder: Path) -> int:
    """In cores, rounded up. Without a quota, version 2 of cgroups has "max" and version 1 has -1."""
    files = ["cpu.max"] if (folder / "cpu.max").exists() else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    quota, period = (int(word) for name in files for word in (folder / name).read_text().split())
    return math.ceil(quota / period)
