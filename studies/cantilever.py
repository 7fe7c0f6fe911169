"""The sag of the dumbbell on four grids, under each rule and on conforming tetrahedra."""

from studies.common import report, tetrahedra
from studies.common.simulation import DEFAULT, METHODS, Method, Run, on_grid

RESOLUTIONS = [8, 16, 32, 64]
# The width of the cube that the resolutions divide.
WIDTH = 2.0
# Cubic tetrahedra, refined this far at the ends of the neck. The last is the reference.
EDGE_SIZES = [0.03, 0.01]

Runs = dict[tuple[int, Method], list[Run]]


def main() -> None:
    runs = {
        (degree, method): [on_grid("cantilever", method, degree, resolution) for resolution in RESOLUTIONS]
        for degree in (1, 2)
        for method in METHODS
    }
    refined = [tetrahedra.solve("cantilever", 3, 0.15, edge_size) for edge_size in EDGE_SIZES]
    reference = refined[-1].sag
    conforming = {
        degree: [tetrahedra.solve("cantilever", degree, WIDTH / resolution) for resolution in RESOLUTIONS]
        for degree in (1, 2)
    }

    report.table(
        "cantilever-reference",
        ["Element size at the neck's ends (m)", "Unknowns", "Sag (m)"],
        [[size, result.unknowns, f"{result.sag:.4f}"] for size, result in zip(EDGE_SIZES, refined, strict=True)],
    )
    rows: list[list[object]] = []
    for degree, results in conforming.items():
        for method in METHODS:
            errors = (report.versus(run.sag, reference, run.converged) for run in runs[degree, method])
            rows.append([degree, method, *errors])
        rows.append([degree, "tetrahedra", *(report.versus(result.sag, reference) for result in results)])
    report.table("cantilever", ["Degree", "Method", *(f"{resolution}³" for resolution in RESOLUTIONS)], rows)
    plot_sag(runs, conforming, reference)
    plot_shapes(runs)


def plot_sag(runs: Runs, conforming: dict[int, list[tetrahedra.Result]], reference: float) -> None:
    figure, panels = report.panels(1, 2, 4.2, sharey=True)
    for axes, (degree, results) in zip(panels, conforming.items(), strict=True):
        for method in METHODS:
            axes.plot(RESOLUTIONS, [run.sag for run in runs[degree, method]], marker=".", **report.style(method))
        axes.plot(RESOLUTIONS, [result.sag for result in results], "k^-", markersize=4, label="tetrahedra")
        axes.axhline(reference, color="black", linestyle=":", linewidth=1, label="reference")
        axes.set_xscale("log", base=2)
        axes.set_xticks(RESOLUTIONS, [f"{resolution}³" for resolution in RESOLUTIONS])
        axes.set(title=f"Degree {degree}", xlabel="Grid")
    panels[0].set_ylabel("Sag of the tip (m)")
    report.save("cantilever", figure, legend_columns=5)


def plot_shapes(runs: Runs) -> None:
    methods = [Method("full"), Method("clip"), Method("neural-paper"), DEFAULT]
    figure, panels = report.panels(2, len(methods), 3.8, sharex=True, sharey=True)
    for degree, row in enumerate(panels, 1):
        for axes, method in zip(row, methods, strict=True):
            for resolution, run, colour in zip(RESOLUTIONS, runs[degree, method], report.COLOURS[1:], strict=False):
                report.draw_outline(axes, run, color=colour, label=f"{resolution}³")
            axes.set_title(f"{method}, degree {degree}")
    report.save("cantilever-shapes", figure, legend_columns=len(RESOLUTIONS))
