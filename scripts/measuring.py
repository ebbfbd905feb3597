"""What the benchmarks share: timing a whole process, and judging a figure against its target."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # peak resident memory

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def build_cost(study: Path | str, out: Path, *options: str, runs: int = 1, **where) -> Cost:
    """The whole `zonation build` process: the median time of `runs`, and their peak memory.

    `where` may give the process its `cwd` and `env`.
    """
    command = [sys.executable, "-m", "zonation", "build", str(study), "--out", str(out), *options]
    costs = sorted(
        (command_cost(command, **where) for _ in range(runs)), key=lambda cost: cost.seconds
    )
    return Cost(costs[runs // 2].seconds, max(cost.megabytes for cost in costs))


def command_cost(command: list[str], **where) -> Cost:
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, **{"stdout": output, "stderr": output} | where)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read().decode())
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def unpacked(commit: str, folder: Path) -> Path:
    """The project as it was at a commit of its git history."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


class Verdicts:
    """Prints each figure beside its target. `finish` exits with 1 if any was missed."""

    def __init__(self) -> None:
        self._missed = 0

    def add(self, figure: str, target: str, met: bool) -> None:
        print(f"{figure}  [target: {target}; {'met' if met else 'MISSED'}]", flush=True)
        self._missed += not met

    def finish(self) -> None:
        sys.exit(1 if self._missed else 0)
