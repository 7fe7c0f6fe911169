"""Runs a whole process, and takes its time and its peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: Any


def measure(command: Sequence[str]) -> Run:
    """Takes a command that prints JSON on its last lines."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env={**os.environ, "OMP_NUM_THREADS": "2"}) as process:
        output = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status != 0:
        raise SystemExit(f"{' '.join(command)} failed")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Run(seconds, megabytes, json.loads(output[output.index(b"{") :]))


def nifem(command: str, scene: Path, *settings: str, threads: int = 2, binary: str = "") -> Run:
    """Runs a binary, by default the one that NIFEM names, with all its files written."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--json", "--quiet", f"--output={folder}", f"--threads={threads}"]
        flags += [f"--set={own}" for own in settings]
        return measure([binary or os.environ["NIFEM"], command, str(scene), *flags])


def median(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def public_mesh(name: str) -> Path | None:
    """A mesh that is not part of the project, if NIFEM_MESHES names a folder that holds it."""
    path = Path(os.environ.get("NIFEM_MESHES", "")) / name
    if path.is_file():
        return path
    print(f"Left out: set NIFEM_MESHES to a folder that holds {name}")
    return None
