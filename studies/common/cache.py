"""Keeps the result of each run under `target/`, so that plotting it again is free."""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]


@cache
def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def cached(label: str, inputs: list[Path], compute: Callable[[Path], Any], details: object = None) -> tuple[Any, Path]:
    """What `compute` returns, and the folder it may write to. It runs once for a label, its details and its files."""
    key = repr((label, details, [digest(path) for path in inputs]))
    folder = ROOT / "target/studies/cache" / hashlib.sha256(key.encode()).hexdigest()[:16]
    result = folder / "result.json"
    if not result.exists():
        print(f"  {label}", flush=True)
        folder.mkdir(parents=True, exist_ok=True)
        # An interrupted run must not leave half a result behind.
        partial = result.with_suffix(".partial")
        partial.write_text(json.dumps(compute(folder)))
        partial.replace(result)
    return json.loads(result.read_text()), folder
