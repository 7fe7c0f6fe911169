"""Two public sets of photographs, and the paper's soft bulldozer."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from studies.common import report
from studies.common.design import run, scene, together

SETS = ("lego", "ethiopian_head")
GOALS: dict[str, dict[str, Any]] = {"shape": {"max_volume": 1.05}, "stiffness": {"vary": ["stiffness"]}}


def folder(name: str) -> str:
    path = Path(os.environ.get("NIFEM_VIEWS", "")) / name
    if not path.is_dir():
        raise SystemExit(f"there is no {path}; set NIFEM_VIEWS to a folder that holds {name}")
    return str(path.resolve())


def scores(summary: dict[str, Any]) -> list[str]:
    return [f"{summary['test_views']['psnr_db']:.1f}", f"{summary['test_views']['mask_iou']:.3f}"]


def plain(name: str) -> list[str]:
    result = run("reconstruct", {"views": {"path": folder(name)}})
    cost = [f"{result.summary['cost']['seconds'] / 60:.1f}", f"{result.summary['cost']['megabytes']:.0f}"]
    return [name, *scores(result.summary), str(result.summary["design"]["pieces"]), *cost]


def loaded(name: str) -> list[str]:
    result = run("reconstruct", scene("bulldozer", views={"path": folder("lego")}, optimize=GOALS[name]))
    before, stiffening = result.summary["before"]["max_displacement_m"], result.history("mean_stiffening")[-1]
    figures = [f"{1e3 * before:.3g}", result.displacement(), result.volume_ratio(), f"{stiffening:.2f}"]
    return [name, *figures, *scores(result.summary)]


def main() -> None:
    rows = together([*(partial(plain, name) for name in SETS), *(partial(loaded, name) for name in GOALS)])
    scored = ["PSNR (dB)", "Mask IoU"]
    header = ["Set", *scored, "Pieces", "Processor time (min)", "Peak memory (MB)"]
    report.table("public_photographs", header, rows[: len(SETS)], report.PHOTOGRAPHS)
    header = ["What varies", "Sag before (mm)", "After (mm)", "Volume ratio", "Mean stiffening", *scored]
    report.table("bulldozer", header, rows[len(SETS) :], report.PHOTOGRAPHS)
