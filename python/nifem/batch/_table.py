"""One row for each job."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ._files import write_atomically
from ._job import Outcome

Row = dict[str, Any]

# A spreadsheet takes a cell that starts with one of these for a formula, even after spaces.
_FORMULA_MARKS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def _flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and key.rsplit(".", 1)[-1] == "warnings":
        yield key, " | ".join(value)
    elif isinstance(value, dict | list):
        for name, own in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flattened(f"{key}.{name}" if key else str(name), own)
    elif value is not None:
        yield key, value


def row(name: str, outcome: Outcome) -> Row:
    numbers = dict(_flattened("", outcome.summary))
    status = "error" if outcome.summary is None else "unmet" if "failure" in numbers else "done"
    return {"name": name, "status": status, "message": numbers.pop("failure", outcome.error), **numbers}


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # Where the separator is a semicolon or a tab, a spreadsheet starts a new cell after one, quoted or not.
    text, guarded = "".join(char if char.isprintable() else " " for char in value), []
    for piece in text.split(";"):
        guarded.append(f"'{piece}" if piece.lstrip(' "').startswith(_FORMULA_MARKS) else piece)
    return ";".join(guarded)


def write(path: Path, rows: list[Row]) -> None:
    columns, text = list(dict.fromkeys(key for own in rows for key in own)), io.StringIO()
    lines = [columns, *([own.get(key, "") for key in columns] for own in rows)]
    csv.writer(text).writerows([_inert(value) for value in line] for line in lines)
    write_atomically(path, text.getvalue())
