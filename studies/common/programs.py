"""Builds and runs nifem and the probe."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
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
    """Runs on one thread. Gives the summary, the log, the cost, and the share of the wall time spent on a processor."""
    command = [str(binary("nifem")), *arguments, "--json", "--quiet", "--threads=1"]
    start, environment = time.perf_counter(), os.environ | {"NIFEM_LOG": "debug" if log else "error"}
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, env=environment) as process,
    ):
        output = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
        errors.seek(0)
        text, code = errors.read(), os.waitstatus_to_exitcode(status)
    if code not in (0, NOT_CONVERGED):
        raise SystemExit(f"{' '.join(command)} ended with status {code}:\n{text[-2000:]}")
    busy, wall = usage.ru_utime + usage.ru_stime, time.perf_counter() - start
    cost = {"seconds": busy, "megabytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6}
    return {"summary": json.loads(output), "log": text, "cost": cost, "share": min(busy / wall, 1.0)}


def probe(*arguments: str) -> Any:
    """Runs the probe on one thread."""
    program = binary("nifem-probe")

    def run(_: Path) -> Any:
        environment = os.environ | {"RAYON_NUM_THREADS": "1"}
        return json.loads(subprocess.check_output([program, *arguments], env=environment))

    return cached(f"probe {' '.join(arguments[:3])}", [program], run, arguments)[0]
