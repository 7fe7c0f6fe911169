"""Soft chairs with and without the physics loss, how they recover once unloaded, and the repair of a broken one."""

from functools import partial

from studies.common import report
from studies.common.design import Result, gallery, run, scene, together, without_physics

CHAIRS = ["side_chair", "pedestal_chair"]


def plain(name: str) -> tuple[Result, Result, Result]:
    full = scene(name)
    fit = run("reconstruct", without_physics(full))
    return fit, fit.simulated(full), unloaded(fit, name)


def strengthened(name: str) -> tuple[Result, Result, Result]:
    result = run("reconstruct", scene(name))
    return result, result, unloaded(result, name)


def unloaded(result: Result, name: str) -> Result:
    """The loads come on over two seconds and are taken off at the fourth; the run ends at the twelfth."""
    full = scene(name)
    loads = [load | {"ramp": 2, "until": 4} for load in full["load"]]
    return result.simulated(full, load=loads, time={"step": 0.5, "steps": 24, "frames": 0})


def main() -> None:
    jobs = [partial(kind, name) for name in CHAIRS for kind in (plain, strengthened)]
    *runs, repaired = together([*jobs, lambda: run("optimize", scene("damaged_chair"))])
    labels = [(name.replace("_", " "), loss) for name in CHAIRS for loss in ("without", "with")]
    rows, pictures = [], []
    for index, ((name, loss), (shape, loaded, released)) in enumerate(zip(labels, runs, strict=True)):
        # The plain fit looks like its target, and only a scene with gravity is drawn upright.
        at_rest = runs[index | 1][0].panel(index % 2)
        rows.append([name, loss, shape.volume_ratio(), loaded.displacement(), loaded.stress(), released.displacement()])
        pictures += [(f"{name}, {loss} physics", at_rest), ("loaded", loaded.preview())]
        pictures += [("unloaded again", released.preview())]
    header = ["Chair", "Physics loss", "Volume ratio", "Loaded (mm)", "Peak stress (MPa)", "Unloaded again (mm)"]
    report.table("soft_chairs", header, rows, report.DESIGN)
    gallery("soft_chairs", pictures, 3)

    design = repaired.summary["design"]
    row = [design["pieces"], design["genus"], repaired.volume_ratio(), repaired.displacement(), repaired.stress()]
    report.table(
        "repair", ["Pieces", "Genus", "Volume ratio", "Loaded (mm)", "Peak stress (MPa)"], [row], report.DESIGN
    )
    panels = [("broken", repaired.panel(0)), ("repaired", repaired.panel(1)), ("loaded", repaired.preview())]
    gallery("repair", panels, 3)
