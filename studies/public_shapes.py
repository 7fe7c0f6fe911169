"""Two public parts recovered without physics: genus, distance, and the sharpness of their edges."""

from functools import partial

import numpy as np

from studies.common import report
from studies.common.design import run, together
from studies.common.meshes import distances, edge_pairs, public_mesh, read_triangles, sample

GENUS = {"fandisk": 0, "rocker_arm": 1}
# Faces that differ by more than this many degrees meet in a sharp edge.
SHARP = 30


def row(name: str, surface: str, seed: int) -> list[str]:
    path = public_mesh(f"{name}.obj")
    settings = {"iterations": 200, "seed": seed, "surface": surface}
    result = run("reconstruct", {"shape": {"mesh": str(path)}, "grid": {"resolution": 64}, "optimize": settings})
    target, found, cell = read_triangles(path), result.triangles(), result.summary["cell_size_m"]
    both_ways = [distances(sample(one, 20_000)[0], other).mean() for one, other in [(target, found), (found, target)]]
    ends, angles = edge_pairs(target)
    on_edges = distances(ends[angles > SHARP].mean(axis=1), found).mean()
    design = result.summary["design"]
    genus = f"{design['genus']} of {GENUS[name]}"
    return [
        name,
        surface,
        str(seed),
        genus,
        str(design["pieces"]),
        f"{np.mean(both_ways) / cell:.4f}",
        f"{on_edges / cell:.3f}",
    ]


def main() -> None:
    runs = [*(("flexicubes", seed) for seed in range(3)), ("dual-marching-cubes", 0)]
    rows = together([partial(row, name, *settings) for name in GENUS for settings in runs])
    header = ["Part", "Surface", "Seed", "Genus", "Pieces", "Mean distance (cells)", "At sharp edges (cells)"]
    report.table("public_shapes", header, rows, report.DESIGN)
