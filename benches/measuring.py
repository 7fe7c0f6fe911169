"""Times nifem beside torch-fem, and beside the stated time of the paper's own solver."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
# Warp 1.8.1 on one core of this class of machine, for 25 Newton iterations. It is not run here.
PAPER_SOLVER_SECONDS = 91.0


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: Any


def measure(command: list[str]) -> Run:
    """The wall time and the peak memory of a whole process that prints JSON."""
    started = time.perf_counter()
    environment = {**os.environ, "OMP_NUM_THREADS": "2"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        output = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"{' '.join(command)} failed")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return Run(time.perf_counter() - started, usage.ru_maxrss * bytes_per_unit / 1e6, json.loads(output))


def nifem(command: str, scene: str, threads: int) -> Run:
    """The median of five runs."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.argv[1], command, str(HERE / scene), "--json", "--quiet", "-o", folder, "--threads", str(threads)]
        return sorted((measure(words) for _ in range(5)), key=lambda run: run.seconds)[2]


def main() -> None:
    peer, ours = measure([sys.executable, str(HERE / "torch_fem_cube.py")]), nifem("gradient", "cube.toml", 2)
    mismatch = abs(ours.output["reactions"]["grip"]["force_n"][0] / peer.output["reaction"] - 1)
    if mismatch > 0.005:
        raise SystemExit(f"the reactions differ by {mismatch:.2%}")
    working = peer.output["seconds"]
    print(f"Cube, solve and adjoint, two threads (reactions agree to {mismatch:.2%})")
    print(f"  torch-fem  {peer.seconds:6.2f} s  {peer.megabytes:5.0f} MB  {working:.2f} s without start-up")
    print(f"  nifem      {ours.seconds:6.2f} s  {ours.megabytes:5.0f} MB")
    print(f"  {peer.seconds / ours.seconds:.1f} times faster; {working / ours.seconds:.1f} without the peer's start-up")
    print(f"  {nifem('gradient', 'cube.toml', 1).seconds / ours.seconds:.2f} times faster than on one thread")

    print(f"Dumbbell at resolution 32, against the stated {PAPER_SOLVER_SECONDS:.0f} s of the paper's solver")
    for threads in (2, 1):
        run = nifem("simulate", "dumbbell.toml", threads)
        print(f"  {threads} thread(s)  {run.seconds:.3f} s  {PAPER_SOLVER_SECONDS / run.seconds:.0f} times faster")


if __name__ == "__main__":
    main()
