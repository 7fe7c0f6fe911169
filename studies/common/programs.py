"""Builds and runs nifem and the probe."""

import json
import os
import shutil
import subprocess
import time
from functools import cache
from pathlib import Path
from typing import Any

from studies.common.cache import ROOT, cached

NOT_CONVERGED = 3


@cache
def binary(package: str) -> Path:
    """The program that NIFEM or NIFEM_PROBE names, or else a fresh build."""
    variable = package.upper().replace("-", "_")
    if given := os.environ.get(variable):
        if found := shutil.which(given):
            return Path(found)
        raise SystemExit(f"{variable} is `{given}`, which is not a program")
    command = ["cargo", "build", "--release", "--package", package, "--message-format=json-render-diagnostics"]
    messages = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return next(Path(path) for line in messages if (path := json.loads(line).get("executable")))


def nifem(*arguments: str, log: bool = True) -> dict[str, Any]:
    """Runs on one thread, and gives the summary, the log, and the share of the wall time spent on a processor."""
    command = [str(binary("nifem")), *arguments, "--json", "--quiet", "--threads=1"]
    start, before = time.perf_counter(), os.times()
    environment = os.environ | {"NIFEM_LOG": "debug" if log else "error"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    wall, after = time.perf_counter() - start, os.times()
    if done.returncode not in (0, NOT_CONVERGED):
        raise SystemExit(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr[-2000:]}")
    busy = after.children_user + after.children_system - before.children_user - before.children_system
    return {"summary": json.loads(done.stdout), "log": done.stderr, "share": min(busy / wall, 1.0)}


def probe(*arguments: str) -> Any:
    """Runs the probe on one thread."""
    program = binary("nifem-probe")

    def run(_: Path) -> Any:
        environment = os.environ | {"RAYON_NUM_THREADS": "1"}
        return json.loads(subprocess.check_output([program, *arguments], env=environment))

    return cached(f"probe {' '.join(arguments[:3])}", [program], run, arguments)[0]
