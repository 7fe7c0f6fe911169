"""A bridge recovered with trilinear and with triquadratic elements."""

from functools import partial

from studies.common import report
from studies.common.design import Result, gallery, run, scene, together

DEGREES = [2, 1]


def design(degree: int) -> tuple[Result, Result]:
    """The result, and its simulation at degree 2, whichever made it."""
    result = run("reconstruct", scene("bridge", grid={"degree": degree}))
    return result, result if degree == 2 else result.simulated(scene("bridge", grid={"degree": 2}))


def main() -> None:
    runs = together([partial(design, degree) for degree in DEGREES])
    rows, pictures = [], []
    for degree, (result, check) in sorted(zip(DEGREES, runs, strict=True)):
        before = f"{1e3 * result.summary['before']['max_displacement_m']:.3g}"
        rows.append([degree, before, result.displacement(), check.displacement(), result.volume_ratio()])
        pictures += [(f"degree {degree}: target, loaded", result.panel(0, "comparison.png"))]
        pictures += [("result", result.panel(1)), ("result, loaded", result.panel(1, "comparison.png"))]
    header = ["Degree", "Before (mm)", "After (mm)", "After, simulated at degree 2 (mm)", "Volume ratio"]
    report.table("bridge", header, rows, report.DESIGN)
    gallery("bridge", pictures, 3)
