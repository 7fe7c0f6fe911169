"""The toppling chair, made to stand, with mixed and with displacement-only elements."""

from functools import partial

from studies.common import report
from studies.common.design import Result, gallery, run, scene, together

CASES = [(young, formulation) for young in ("100 GPa", "1 GPa") for formulation in ("mixed", "displacement")]


def design(young: str, formulation: str) -> tuple[Result, Result]:
    """The result, and its simulation with mixed elements, whichever made it."""
    result = run("reconstruct", scene("toppling_chair", material={"young": young}, solver={"formulation": formulation}))
    return result, result.simulated(scene("toppling_chair", material={"young": young}, solver={"max_iterations": 40}))


def main() -> None:
    pushed = {"time": {"step": 0.04, "steps": 25, "frames": 0}}
    jobs = [partial(design, *case) for case in CASES]
    *runs, falling = together([*jobs, lambda: run("simulate", scene("toppling_chair", **pushed))])
    rows = []
    for case, (result, check) in zip(CASES, runs, strict=True):
        moved = result.summary["before"]["center_of_mass_m"][1] - check.summary["center_of_mass_m"][1]
        newton = result.history("newton_iterations")
        failed = result.summary["design"]["setbacks"]["failed_solves"]
        rows.append(
            [*case, "yes" if check.stands else "no", f"{1e3 * moved:.0f}", f"{newton[newton > 0].mean():.1f}", failed]
        )
    header = [
        "Modulus",
        "Formulation",
        "Stands",
        "Centre of mass forward (mm)",
        "Newton steps a solve",
        "Failed solves",
    ]
    report.table("stability", header, rows, report.DESIGN)
    first = runs[0][0]
    pictures = [("target", first.panel(0)), ("pushed for a second", falling.preview())]
    gallery("stability", [*pictures, ("result", first.panel(1)), ("pushed", first.preview())], 4)
