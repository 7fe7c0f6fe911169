"""Stiffness optimisation of the chair and the dumbbell, and mixed against displacement-only elements."""

from functools import partial
from typing import Any

from studies.common import report
from studies.common.design import Result, changed, gallery, run, scene, together

FORMULATIONS = ["mixed", "displacement"]


def cases() -> dict[str, tuple[str, dict[str, Any]]]:
    free = {"max_displacement": None, "iterations": 100}
    return {
        "chair, shape": ("reconstruct", scene("side_chair")),
        "chair, stiffness": ("optimize", scene("side_chair", optimize=free | {"vary": ["stiffness"]})),
        "chair, both": (
            "optimize",
            scene("side_chair", optimize=free | {"vary": ["shape", "stiffness"], "max_volume": 1.1}),
        ),
        "dumbbell, stiffness": ("optimize", scene("dumbbell")),
    }


def design(command: str, full: dict[str, Any], formulation: str) -> tuple[Result, Result]:
    """The result, and its simulation with mixed elements, whichever made it."""
    if formulation == "mixed":
        result = run(command, full)
        return result, result
    result = run(command, changed(full, solver={"formulation": formulation}))
    field = result.folder / "stiffness.npz"
    return result, result.simulated(full, material={"stiffness_field": str(field) if field.exists() else None})


def main() -> None:
    chosen = [
        (name, kind) for name in cases() for kind in FORMULATIONS if (name, kind) != ("chair, both", "displacement")
    ]
    runs = together([partial(design, *cases()[name], formulation) for name, formulation in chosen])
    rows, pictures = [], []
    for (name, formulation), (result, check) in zip(chosen, runs, strict=True):
        newton, mean = result.history("newton_iterations"), result.history("mean_stiffening")[-1]
        before = f"{1e3 * result.summary['before']['max_displacement_m']:.3g}"
        figures = [
            before,
            check.displacement(),
            result.volume_ratio(),
            f"{mean:.2f}",
            f"{newton[newton > 0].mean():.1f}",
        ]
        rows.append([name, formulation, *figures])
        pictures.append((f"{name}\n{formulation}", result.picture("shape.png", 700)))
    header = ["What varies", "Formulation", "Before (mm)", "After (mm)", "Volume ratio", "Mean stiffening"]
    report.table("stiffening", [*header, "Newton steps a solve"], rows, report.DESIGN)
    gallery("stiffening", pictures, 4)
