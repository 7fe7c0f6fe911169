"""Optimises and reconstructs scenes with nifem, and reads and draws the results."""

import csv
import json
import math
import os
import tomllib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from studies.common import report
from studies.common.cache import cached
from studies.common.programs import binary, nifem
from studies.common.simulation import scene_path

Triangles = NDArray[np.float64]


def toml(value: Any) -> str:
    """A value as TOML writes it on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def scene(name: str, **sections: Any) -> dict[str, Any]:
    """A scene of the studies. A table is merged into its section, in which None removes a key; so does None itself."""
    result = tomllib.loads(scene_path(name).read_text("utf-8"))
    return changed(result, **sections)


def changed(base: dict[str, Any], **sections: Any) -> dict[str, Any]:
    merged = {key: changed(base.get(key, {}), **own) if isinstance(own, dict) else own for key, own in sections.items()}
    return {key: value for key, value in (base | merged).items() if value is not None}


def without_physics(full: dict[str, Any]) -> dict[str, Any]:
    """The scene of the plain reconstruction: the same shape and grid, and the steps before the physics loss joins."""
    steps = {
        "iterations": math.ceil(0.3 * full["optimize"]["iterations"]),
        "symmetry": full["optimize"].get("symmetry"),
    }
    steps = changed({}, **steps)
    return {"shape": full["shape"], "grid": full["grid"], "optimize": steps}


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]
    folder: Path
    scene: dict[str, Any]

    @property
    def stands(self) -> bool:
        return bool(self.summary["converged"])

    def history(self, column: str) -> NDArray[np.float64]:
        """A column of history.csv, with NaN where it is empty."""
        with (self.folder / "history.csv").open(encoding="utf-8") as file:
            return np.array([float(row[column] or "nan") for row in csv.DictReader(file)])

    def triangles(self) -> Triangles:
        record = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
        return np.fromfile(self.folder / "shape.stl", record, offset=84)["corners"].astype(np.float64)

    def simulated(self, full: dict[str, Any], **sections: Any) -> "Result":
        """The shape that this run wrote, under the loads of a scene."""
        shape = {"mesh": str(self.folder / "shape.stl")}
        return run("simulate", changed(full | {"shape": shape}, **sections))

    def displacement(self) -> str:
        return f"{1e3 * self.summary['max_displacement_m']:.3g}" if self.stands else "no equilibrium"

    def stress(self) -> str:
        return f"{1e-6 * self.summary['max_von_mises_pa']:.3g}" if self.stands else ""

    def volume_ratio(self) -> str:
        return f"{self.summary['design']['volume_ratio']:.2f}"

    def panel(self, index: int, picture: str = "shape.png") -> Image.Image:
        """The original's (0) or the result's (1) half of a picture."""
        return Image.open(self.folder / picture).crop((700 * index + 2, 115, 700 * (index + 1) - 2, 800))

    def picture(self, name: str, left: int) -> Image.Image:
        """All of a picture to the right of a column, with any colour bar."""
        whole = Image.open(self.folder / name)
        return whole.crop((left + 2, 115, whole.width, whole.height))

    def preview(self) -> Image.Image:
        return Image.open(self.folder / "preview.png").crop((60, 130, 1200, 900))


def run(command: str, description: dict[str, Any]) -> Result:
    text = "".join(f"{key} = {toml(value)}\n" for key, value in description.items())

    def compute(folder: Path) -> Any:
        (folder / "scene.toml").write_text(text, "utf-8")
        done = nifem(command, str(folder / "scene.toml"), f"--output={folder}", log=False)
        return done["summary"] | {"cost": done["cost"]}

    label = " ".join([command, toml(description.get("optimize", {}))])
    summary, folder = cached(label, [binary("nifem")], compute, text)
    return Result(summary, folder, description)


def together(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    """Each run takes one thread, so as many go at once as there are cores."""
    binary("nifem")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(lambda job: job(), jobs))


def gallery(name: str, pictures: Sequence[tuple[str, Image.Image]], columns: int) -> None:
    """Writes NAME.jpg: titled pictures in rows."""
    rows = -(-len(pictures) // columns)
    aspect = max(picture.height / picture.width for _, picture in pictures)
    figure, panels = report.panels(rows, columns, rows * (9 / columns * aspect + 0.3), squeeze=False)
    for axes in panels.flat:
        axes.set_axis_off()
    for axes, (title, picture) in zip(panels.flat, pictures, strict=False):
        axes.imshow(picture)
        axes.set_title(title)
    figure.savefig(report.FOLDER / f"{name}.jpg", dpi=130, pil_kwargs={"quality": 85})
