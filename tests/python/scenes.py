"""Small scenes that the tests share."""

from math import inf
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
FIXTURES = Path(__file__).parent / "fixtures"


def slab(low=-inf, high=inf):
    return {"box": {"min": [low, -inf, -inf], "max": [high, inf, inf]}}


def beam(**changes):
    return {
        "units": "mm",
        "shape": {"solids": [{"box": {"min": [0, 0, 0], "max": [100, 22, 30]}}]},
        "grid": {"resolution": 16, "degree": 2},
        "material": {"young": "2 GPa", "poisson": 0.3, "density": 1200},
        "support": [{"name": "wall", "region": slab(high=0)}],
        "load": [{"name": "tip", "region": slab(low=85), "force": [10, -200, 30]}],
        "probe": [{"name": "end", "at": [95, 11, 15]}],
        **changes,
    }


def box(size):
    """The vertices and triangles of a box at the origin."""
    vertices = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)]) * np.array(size, float)
    quads = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
    return vertices, np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]])


def write_obj(path, mesh):
    lines = [f"v {x} {y} {z}" for x, y, z in mesh[0]] + [f"f {a} {b} {c}" for a, b, c in mesh[1] + 1]
    path.write_text("\n".join(lines) + "\n")


def untimed(summary):
    """A summary or a table's row, less its timings."""
    return {
        key: untimed(value) if isinstance(value, dict) else value
        for key, value in summary.items()
        if "seconds" not in key
    }
