"""How much memory a run needs, and how much this process may have."""

import os
from contextlib import suppress
from pathlib import Path

BYTES_PER_ATOM = 1000  # state, forces and pair lists, at a liquid's density


def memory_limit(root: Path = Path("/")) -> int | None:
    """The least of the machine's memory and the limits of this process's cgroups, in bytes."""
    limits = []
    with suppress(AttributeError, OSError, ValueError):  # not every system has these names
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _cgroup_limit_files(root):
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(path.read_text()))
    return min((limit for limit in limits if limit > 0), default=None)


def _cgroup_limit_files(root: Path) -> list[Path]:
    """A scheduler may set the limit on any group above ours, under either version of cgroups."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    files = []
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        if not controllers:
            mount, name = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        files += [root / mount / folder / name for folder in (own, *own.parents)]
    return files
