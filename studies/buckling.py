"""The dumbbell under compression, on a coarse and a fine grid at both degrees."""

from studies.common import report, tetrahedra
from studies.common.simulation import DEFAULT, Method, on_grid

RESOLUTIONS = [8, 64]
METHODS = [Method("full"), Method("neural-paper"), Method("moments"), DEFAULT]
# An iteration on the fine grid takes seconds at degree 2, so one that goes astray is stopped early.
LIMIT = "solver.max_iterations=40"


def main() -> None:
    # Plain Newton stays on the buckled branch only if it is led along it in small steps.
    reference = tetrahedra.solve("buckling", 2, 0.125, edge_size=0.02, steps=20)
    rows: list[list[object]] = []
    figure, panels = report.panels(len(RESOLUTIONS), len(METHODS), 3.8, sharex=True, sharey=True)
    for resolution, row in zip(RESOLUTIONS, panels, strict=True):
        for axes, method in zip(row, METHODS, strict=True):
            runs = [on_grid("buckling", method, degree, resolution, LIMIT) for degree in (1, 2)]
            rows.append(
                [
                    f"{resolution}³",
                    method,
                    *(f"{run.sag:.3f}" + ("" if run.converged else " (not converged)") for run in runs),
                    *(f"{-run.force / 1e3:.1f}" for run in runs),
                ]
            )
            report.draw_outline(axes, runs[0], color=report.COLOURS[1], label="degree 1")
            report.draw_outline(axes, runs[1], color=report.COLOURS[5], label="degree 2")
            axes.set_title(f"{method}, {resolution}³")
    rows.append(["", "tetrahedra", "", f"{reference.sag:.3f}", "", f"{-reference.force / 1e3:.1f}"])
    header = ["Grid", "Method", "Sway (m), degree 1", "Degree 2", "Force (kN), degree 1", "Degree 2"]
    report.table("buckling", header, rows)
    report.save("buckling", figure, legend_columns=2)
