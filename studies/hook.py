"""The slender hook under 6 kN, recovered from pictures with its stress minimised."""

import numpy as np
from PIL import Image

from studies.common import report
from studies.common.design import gallery, run, scene


def main() -> None:
    result = run("reconstruct", scene("slender_hook"))
    before, after = result.summary["before"], result.summary
    loss, steps = result.history("physics_loss"), result.history("time_step_s")
    # While the time step grows, inertia hides part of the load. Once it is static, the loss is at its highest.
    first, last = np.nanmax(loss), loss[steps == np.nanmax(steps)][-1]
    figures = {
        "Physics loss": (first, last),
        "Peak stress (MPa)": (1e-6 * before["max_von_mises_pa"], 1e-6 * after["max_von_mises_pa"]),
        "Displacement (mm)": (1e3 * before["max_displacement_m"], 1e3 * after["max_displacement_m"]),
        "Volume (litres)": (1e3 * before["volume_m3"], 1e3 * after["volume_m3"]),
    }
    rows = [[name, f"{old:.3g}", f"{new:.3g}", f"{old / new:.3g}"] for name, (old, new) in figures.items()]
    report.table("hook", ["", "Before", "After", "Before over after"], rows, report.DESIGN)
    pictures = [("Under load", "comparison.png"), ("History", "loss.png")]
    gallery("hook", [(title, Image.open(result.folder / name)) for title, name in pictures], 2)
