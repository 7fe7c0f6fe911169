"""Six public chair models on one set of settings, with and without the physics loss."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from studies.common import report
from studies.common.design import Result, run, scene, together, without_physics
from studies.common.meshes import public_mesh, read_triangles

LENGTH = 1.8


@dataclass(frozen=True)
class Chair:
    file: str
    up: int
    # The axis along which the sitter leans, and its sign.
    back: tuple[int, int]
    # The top of the seat, and where the back is pushed from, as shares of the height.
    seat: float
    push: float = 0.8
    # A factor on both loads.
    load: float = 1.0

    def box(self, heights: tuple[float, float], half_width: float) -> dict[str, Any]:
        low, high = [0.5 - half_width] * 3, [0.5 + half_width] * 3
        low[self.up], high[self.up] = heights
        return {"box": {"min": low, "max": high}}

    def scene(self) -> dict[str, Any]:
        """Regions are absolute, so that they stay where they are for the plain reconstruction."""
        path = public_mesh(self.file)
        corners = read_triangles(path).reshape(-1, 3)
        scale = LENGTH / np.ptp(corners, axis=0).max()
        origin, size = scale * corners.min(axis=0), scale * np.ptp(corners, axis=0)

        def region(heights: tuple[float, float], half_width: float) -> dict[str, Any]:
            box = self.box(heights, half_width)["box"]
            return {"box": {key: (origin + size * np.array(shares)).tolist() for key, shares in box.items()}}

        up, back = np.eye(3)[self.up], self.back[1] * np.eye(3)[self.back[0]]
        middle = origin + size / 2
        result = scene(
            "public_chair",
            gravity=(-9.81 * up).tolist(),
            shape={"mesh": str(path), "scale": float(scale)},
            grid={"bounds": {"min": (middle - 1).tolist(), "max": (middle + 1).tolist()}},
        )
        result["support"][0]["region"] = region((-math.inf, 0.05), math.inf)
        result["load"][0] |= {
            "region": region((self.seat - 0.1, self.seat + 0.04), 0.2),
            "force": (-2500 * self.load * up).tolist(),
        }
        result["load"][1] |= {"region": region((self.push, math.inf), math.inf), "force": (500 * self.load * back).tolist()}
        return result


CHAIRS = {
    "dining": Chair("chair_dining.obj", 2, (1, 1), 0.43),
    "folding": Chair("chair_folding.off", 2, (1, 1), 0.52),
    "office": Chair("chair_office.off", 2, (1, 1), 0.46),
    "lounge": Chair("chair_lounge.obj", 1, (0, -1), 0.62),
    "wire bowl": Chair("chair_wire_bowl.obj", 1, (0, -1), 0.45),
    "stool": Chair("chair_stool.obj", 1, (2, -1), 0.94, push=0.9),
    "stool, under ten times the loads": Chair("chair_stool.obj", 1, (2, -1), 0.94, push=0.9, load=10),
}


def row(name: str) -> list[str]:
    full = CHAIRS[name].scene()
    fit = run("reconstruct", without_physics(full))
    plain: Result = fit.simulated(full, solver={"max_iterations": 40})
    ours = run("reconstruct", full)
    design, setbacks = ours.summary["design"], ours.summary["design"]["setbacks"]
    skipped = setbacks["empty_loads"] + setbacks["unsupported"] + setbacks["failed_solves"]
    return [
        name,
        plain.displacement(),
        ours.displacement(),
        "yes" if design["goals_met"] else "no",
        f"{ours.summary['volume_m3'] / fit.summary['volume_m3']:.2f}",
        f"{design['silhouette_coverage']:.1%}",
        str(skipped),
    ]


def main() -> None:
    header = [
        "Chair",
        "Plain (mm)",
        "With physics (mm)",
        "Goal met",
        "Volume over plain",
        "Silhouette",
        "Steps skipped",
    ]
    report.table("public_chairs", header, together([partial(row, name) for name in CHAIRS]), report.DESIGN)
