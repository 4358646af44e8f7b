"""The cores and the memory that this process may use, within the limits of its control groups."""

import math
import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from .errors import InputError

_ROOT = Path("/")
_sharers: Counter[str] = Counter()  # for each limit on memory, the ranks that it holds


def available_cores(root: Path = _ROOT) -> int:
    """The cores that this process may run on, or fewer if it has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1]
    for group in _groups("cpu", root):
        words = _words(group / "cpu.max") or [
            *_words(group / "cpu.cfs_quota_us"),
            *_words(group / "cpu.cfs_period_us"),
        ]
        if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
            limits.append(math.ceil(int(words[0]) / int(words[1])))
    return min(limits)


def available_memory(root: Path = _ROOT) -> int:
    """In bytes: this process's equal share of each limit that it has in common with other ranks."""
    return min(limit // _sharers.get(name, 1) for name, limit in memory_limits(root).items())


def memory_limits(root: Path = _ROOT) -> dict[str, int]:
    """The machine's memory, and the limits of the control groups by their folders."""
    limits = {"machine": os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")}
    for group in _groups("memory", root):
        words = _words(group / "memory.max") + _words(group / "memory.limit_in_bytes")
        limits |= {str(group): int(word) for word in words if word.isdecimal()}
    return limits


def share_memory(neighbours: Iterable[Iterable[str]]) -> None:
    """Take note of the `memory_limits` of all ranks on this machine, this one included."""
    _sharers.clear()
    _sharers.update(name for limits in neighbours for name in limits)


def check_memory(needed: float, work: str, advice: str) -> None:
    """Refuse work that would be killed for its memory."""
    if needed > (present := available_memory()):
        ranks = _sharers["machine"]
        user = f"each of the {ranks} ranks on this machine" if ranks > 1 else "this process"
        raise InputError(
            f"{work} needs about {_gigabytes(needed)} of memory, and {user} may use "
            f"{_gigabytes(present)}; {advice}"
        )


def cache_directory() -> Path:
    """$SIXPOINT_CACHE, or `sixpoint` in the user's cache directory."""
    if chosen := os.environ.get("SIXPOINT_CACHE"):
        return Path(os.path.expanduser(chosen))
    usual = {"darwin": "~/Library/Caches", "win32": "~/AppData/Local"}.get(sys.platform, "~/.cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual)) / "sixpoint"


def _gigabytes(count: float) -> str:
    return f"{float(f'{count / 1e9:.3g}'):.9g} GB"


def _groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of the process's own group and of all above it, in versions 1 and 2.

    SLURM sets the limit on the job, a few levels above the task. A container may see its own
    group as the top one.
    """
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = [*line.split(":", 2), "", ""][:3]
        if controllers and controller not in controllers.split(","):
            continue
        for mount in dict.fromkeys([controllers, controller] if controllers else ["", "unified"]):
            own = Path(path.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / mount / group for group in (own, *own.parents))


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
