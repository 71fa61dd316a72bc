"""Refusing a job that cannot fit, before the operating system kills the process for it."""

import bisect
import contextlib
import math
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

_NEGLIGIBLE = 2**26  # Smaller jobs are not worth the look-up.
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def require_memory(needed: float, job: str, instead: str, cap: float = math.inf) -> None:
    if needed < _NEGLIGIBLE:
        return
    available = min(available_memory(), cap)
    if needed > available:
        raise MemoryError(
            f"{job} needs about {_readable(needed)} of memory and {_readable(available)} is "
            f"available; {instead}"
        )


def is_affordable(needed: float) -> bool:
    return needed < _NEGLIGIBLE or needed <= available_memory()


def highest_affordable(limit: int, needed: Callable[[int], float], cap: float = math.inf) -> int:
    """The highest rank up to the limit whose job fits in memory, or 1."""
    if needed(limit) < _NEGLIGIBLE:
        return limit
    return max(
        1, bisect.bisect(range(1, limit + 1), 0.9 * min(available_memory(), cap), key=needed)
    )


def available_memory() -> float:
    """Bytes, by the tightest of the machine's, the control groups' and the process's limits."""
    limits = [math.inf]
    for limit in (_physical, _linux_free, _cgroups, _address_space):
        with contextlib.suppress(OSError, ValueError, KeyError, AttributeError):
            limits.append(limit())
    return max(min(limits), 0)


def _physical() -> float:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _linux_free() -> float:
    kilobytes = _read_table("/proc/meminfo")
    return 1024 * (int(kilobytes["MemAvailable:"]) + int(kilobytes["SwapFree:"]))


def _cgroups() -> float:
    """Slurm and systemd put the limit on the job's own group, or on any group above it."""
    return min(
        *(_room(group, "memory.max", "anon", "shmem") for group in _groups("")),
        *(
            _room(group, "memory.limit_in_bytes", "total_rss", "total_shmem")
            for group in _groups("memory")
        ),
    )


def _groups(controller: str) -> Iterator[Path]:
    """The process's group and those above it. Version 2 has one tree, whose controller is ""."""
    root = _CGROUPS / controller
    yield root  # A container may see its own group here, whatever path the kernel lists.
    with contextlib.suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            names = PurePosixPath(path).parts[1:]
            if controller in controllers.split(",") and ".." not in names:
                yield from (root.joinpath(*names[: depth + 1]) for depth in range(len(names)))


def _room(group: Path, limit_file: str, *held: str) -> float:
    """A group's file cache gives way when asked. Anonymous and shared memory, tmpfs too, do not."""
    limit, used = math.inf, 0
    with contextlib.suppress(OSError, ValueError, KeyError):  # No such group, or a limit of "max".
        limit = int((group / limit_file).read_text())
        counts = _read_table(group / "memory.stat")
        # Version 1 also reports the limits of groups that a container cannot see.
        limit = min(limit, int(counts.get("hierarchical_memory_limit", limit)))
        used = sum(int(counts.get(kind, 0)) for kind in held)
    return limit - used


def _address_space() -> float:
    if sys.platform != "linux":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    return limit - 1024 * int(_read_table("/proc/self/status")["VmSize:"])


def _read_table(path: str | Path) -> dict[str, str]:
    lines = (line.split() for line in Path(path).read_text().splitlines())
    return {words[0]: words[1] for words in lines if len(words) > 1}


def _readable(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
