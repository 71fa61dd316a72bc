"""Refusing a job that cannot fit, before the operating system kills the process for it."""

import bisect
import contextlib
import math
import os
import sys
from collections.abc import Callable
from pathlib import Path

_NEGLIGIBLE = 2**26  # Smaller jobs are not worth the look-up.


def require_memory(needed: float, job: str, instead: str, cap: float = math.inf) -> None:
    if needed < _NEGLIGIBLE:
        return
    available = min(available_memory(), cap)
    if needed > available:
        raise MemoryError(
            f"{job} needs about {_readable(needed)} of memory and {_readable(available)} is "
            f"available; {instead}"
        )


def highest_affordable(limit: int, needed: Callable[[int], float], cap: float = math.inf) -> int:
    """The highest rank up to the limit whose job fits in memory, or 1."""
    if needed(limit) < _NEGLIGIBLE:
        return limit
    return max(
        1, bisect.bisect(range(1, limit + 1), 0.9 * min(available_memory(), cap), key=needed)
    )


def available_memory() -> float:
    """Bytes, by the tightest of the machine's, the container's and the process's limits."""
    limits = [math.inf]
    for limit in (_physical, _linux_free, _cgroup_v2, _cgroup_v1, _address_space):
        with contextlib.suppress(OSError, ValueError, KeyError, AttributeError):
            limits.append(limit())
    return max(min(limits), 0)


def _physical() -> float:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _linux_free() -> float:
    kilobytes = _read_table("/proc/meminfo")
    return 1024 * (int(kilobytes["MemAvailable:"]) + int(kilobytes["SwapFree:"]))


# A container's file cache gives way when asked, so only anonymous memory counts as used.
def _cgroup_v2() -> float:
    limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
    return limit - int(_read_table("/sys/fs/cgroup/memory.stat")["anon"])


def _cgroup_v1() -> float:
    limit = int(Path("/sys/fs/cgroup/memory/memory.limit_in_bytes").read_text())
    return limit - int(_read_table("/sys/fs/cgroup/memory/memory.stat")["total_rss"])


def _address_space() -> float:
    if sys.platform != "linux":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    return limit - 1024 * int(_read_table("/proc/self/status")["VmSize:"])


def _read_table(path: str) -> dict[str, str]:
    lines = (line.split() for line in Path(path).read_text().splitlines())
    return {words[0]: words[1] for words in lines if len(words) > 1}


def _readable(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
