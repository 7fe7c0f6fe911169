"""The side chair, with one part of the method taken away at a time."""

from functools import partial
from typing import Any

from studies.common import report
from studies.common.design import Result, gallery, run, scene, together
from studies.common.meshes import roughness

# Each gets the same material, so that what it makes of it can be compared.
SAME_VOLUME = {"max_displacement": None, "max_volume": 1.4, "iterations": 160}
ABLATIONS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "everything": ({}, {}),
    "no neural quadrature": ({"quadrature": "clip"}, {}),
    "no smoothing": ({}, {"smoothing": 0}),
    "no edge loss": ({}, {"edge_length": 0}),
    "no FlexiCubes": ({}, {"surface": "dual-marching-cubes"}),
}


def design(solver: dict[str, Any], optimize: dict[str, Any]) -> tuple[Result, Result]:
    """The result, and its simulation on default settings."""
    result = run("reconstruct", scene("side_chair", solver=solver, optimize=SAME_VOLUME | optimize))
    return result, result.simulated(scene("side_chair")) if solver else result


def main() -> None:
    runs = dict(zip(ABLATIONS, together([partial(design, *changes) for changes in ABLATIONS.values()]), strict=True))
    rows = []
    for name, (result, check) in runs.items():
        coverage, volume = result.summary["design"]["silhouette_coverage"], 1e3 * check.summary["volume_m3"]
        rows.append(
            [name, check.displacement(), f"{volume:.0f}", f"{coverage:.1%}", f"{roughness(result.triangles()):.1f}"]
        )
    header = ["", "Loaded (mm)", "Volume (litres)", "Silhouette", "Mean angle between faces (°)"]
    report.table("ablations", header, rows, report.DESIGN)
    gallery("ablations", [(name, result.panel(1).crop((130, 0, 570, 685))) for name, (result, _) in runs.items()], 5)
