"""The time and memory of a whole command."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

SIXPOINT = [sys.executable, "-m", "sixpoint"]


@dataclass
class Timing:
    seconds: float
    cpu_seconds: float
    megabytes: float
    out: str


def timed(command, folder):
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)
    out = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Timing(time.perf_counter() - start, cpu_seconds, usage.ru_maxrss / 1024, out)
