"""Small scenes, and where the stored files are."""

from math import inf
from pathlib import Path

FILES = Path(__file__).parent / "files"


def slab(low=-inf, high=inf):
    return {"box": {"min": [low, -inf, -inf], "max": [high, inf, inf]}}


# A bar in tension, whose stress is F/A = 1 MPa.
BAR = {
    "units": "mm",
    "shape": {"solids": [{"box": {"min": [0, 0, 0], "max": [100, 20, 20]}}]},
    "grid": {"resolution": 16, "degree": 1, "subcells": 4},
    "material": {"young": "1 GPa", "poisson": 0, "density": 1000},
    "support": [{"name": "wall", "region": slab(high=10)}],
    "load": [{"name": "pull", "region": slab(low=80), "force": [400, 0, 0]}],
    "probe": [{"name": "middle", "at": [60, 10, 10]}],
}
# In millimetres: the 50 mm between the support and the probe stretch by a thousandth.
MIDDLE_MOVES = 0.05

BENT = BAR | {
    "shape": {"solids": [{"box": {"min": [0, 0, 0], "max": [100, 40, 40]}}]},
    "grid": {"resolution": 8},
    "load": [{"name": "pull", "region": slab(low=80), "force": [0, -100, 0]}],
}

# The scene of the job in `files/job`.
STORED_JOB = {
    "units": "mm",
    "shape": {"solids": [{"box": {"min": [0, 0, 0], "max": [100, 22, 30]}}]},
    "grid": {"resolution": 16, "degree": 2},
    "material": {"young": "2 GPa", "poisson": 0.3, "density": 1200},
    "support": [{"name": "wall", "region": slab(high=0)}],
    "load": [{"name": "tip", "region": slab(low=85), "force": [10, -200, 30]}],
    "probe": [{"name": "end", "at": [95, 11, 15]}],
}
