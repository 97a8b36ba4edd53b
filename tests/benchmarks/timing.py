"""Runs a command and measures it."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Run:
    output: str
    wall: float
    cpu: float
    megabytes: float


def measure(*command: str | Path, given: str = "") -> Run:
    """The times and the memory include those of the processes that the command waits for."""
    with tempfile.TemporaryFile("w+") as source, tempfile.TemporaryFile("w+") as sink:
        source.write(given)
        source.seek(0)
        started = time.perf_counter()
        process = subprocess.Popen(command, stdin=source, stdout=sink, stderr=subprocess.DEVNULL)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - started
        sink.seek(0)
        return Run(sink.read(), wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
