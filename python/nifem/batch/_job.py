"""One job, as a worker runs it. All that it knows of earlier attempts is in its folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import _native
from .._scenes import Plain
from ._files import write_atomically

_RECORD = "job.json"
_VERSION = 1


@dataclass(frozen=True)
class Outcome:
    """The summary of a job that ran to its end, or else why it did not."""

    summary: dict[str, Any] | None = None
    error: str = ""


@dataclass(frozen=True)
class Job:
    command: str
    scene: Plain
    folder: Path
    threads: int


def _read(path: Path) -> dict[str, Any] | None:
    try:
        value = json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return None
    return value if isinstance(value, dict) else None


def _summary(job: Job) -> dict[str, Any]:
    scene, summary_path = job.scene.read(), job.folder / "summary.json"
    record = {"version": _VERSION, "command": job.command, "fingerprint": scene.fingerprint()}
    is_same = _read(job.folder / _RECORD) == record
    # A run writes its summary last, so the two files together vouch for a finished job.
    if is_same and (summary := _read(summary_path)) is not None:
        return summary
    if not is_same:
        job.folder.mkdir(parents=True, exist_ok=True)
        for stale in (summary_path, job.folder / "checkpoint.nifem"):
            stale.unlink(missing_ok=True)
        write_atomically(job.folder / _RECORD, json.dumps(record) + "\n")
    summary = json.loads(_native.run(job.command, scene, job.folder, job.threads, [False, False, True], None).json())
    return dict(summary)


def perform(job: Job) -> Outcome:
    try:
        return Outcome(_summary(job))
    except (ValueError, RuntimeError, OSError) as error:
        return Outcome(error=str(error))
