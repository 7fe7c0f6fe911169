"""A slab whose holes are about as large as its cells, stretched under each rule."""

from studies.common import report, tetrahedra
from studies.common.simulation import DEFAULT, METHODS, Method, Run, on_grid, simulate

# Cells along the slab: as many as the holes were sized for, and four times that.
COARSE, FINE = 18, 72


def main() -> None:
    reference = tetrahedra.solve("slab", 2, 0.04, steps=1)
    runs = {method: [on_grid("slab", method, degree, COARSE) for degree in (1, 2)] for method in METHODS}
    fine = [simulate("slab", f"grid.degree={degree}", f"grid.resolution={FINE}") for degree in (1, 2)]

    def row(name: str, pair: list[Run]) -> list[str]:
        forces = (f"{run.force:.0f} ({report.versus(run.force, reference.force, run.converged)})" for run in pair)
        return [name, f"{pair[0].summary['volume_m3']:.4f}", *forces]

    rows = [row(str(method), pair) for method, pair in runs.items()]
    rows += [
        row(f"{DEFAULT}, grid {FINE // COARSE} times finer", fine),
        ["tetrahedra", "", "", f"{reference.force:.0f}"],
    ]
    report.table("slab", ["Method", "Volume (m³)", "Force (N), degree 1", "Degree 2"], rows)

    shown = [Method("full"), Method("clip"), Method("neural-paper"), Method("neural"), DEFAULT]
    pictures = {str(method): runs[method][0] for method in shown} | {"finer grid, degree 2": fine[1]}
    figure, panels = report.panels(3, 2, 4.8, sharex=True, sharey=True)
    for axes, (name, run) in zip(panels.flat, pictures.items(), strict=True):
        surface = run.surface()
        face = surface.triangles[(surface.rest[surface.triangles, 2] < 1e-4).all(axis=1)]
        x, y, _ = surface.deformed.T
        shading = axes.tripcolor(x, y, face, surface.von_mises[face].mean(axis=1) / 1e3, vmin=0, vmax=120)
        axes.set(title=name, aspect="equal")
        axes.set_axis_off()
    figure.colorbar(shading, ax=panels, label="Von Mises stress (kPa)", shrink=0.6, extend="max")
    report.save("slab", figure)
