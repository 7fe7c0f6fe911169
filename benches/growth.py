"""How time and memory grow from a usual job to ten times its triangles, and to ten times its cells."""

import math
import struct
import tempfile
from pathlib import Path

from measuring import median, nifem

MOST_GROWTH = 13
ROUNDS = 3
SCENE = """
units = "mm"
gravity = [0, 0, -9.81]
shape.mesh = "ring.stl"
material.preset = "pla"
support = [{ region = { box = { min = [-inf, -inf, -inf], max = [0.1, inf, inf] }, relative = true } }]
"""


def write_ring(path: Path, steps: int) -> int:
    """A wavy ring as binary STL. Gives the number of its triangles."""

    def point(along: int, around: int) -> bytes:
        u, v = math.tau * (along % (2 * steps)) / (2 * steps), math.tau * (around % steps) / steps
        tube = 14 + 2 * math.sin(5 * u)
        reach = 40 + tube * math.cos(v)
        return struct.pack("<3f", reach * math.cos(u), reach * math.sin(u), tube * math.sin(v))

    with path.open("wb") as file:
        file.write(bytes(80) + struct.pack("<I", 4 * steps**2))
        for along in range(2 * steps):
            near, far = ([point(row, around) for around in range(steps + 1)] for row in (along, along + 1))
            for a, b, c, d in zip(near, far, far[1:], near[1:], strict=False):
                file.write(bytes(12) + a + b + c + bytes(14) + a + c + d + bytes(2))
    return 4 * steps**2


def main() -> None:
    jobs = {
        "Usual": ("ring.stl", 64),
        "Ten times the triangles": ("fine.stl", 64),
        "Ten times the cells": ("ring.stl", 146),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scene = folder / "scene.toml"
        scene.write_text(SCENE)
        triangles = {mesh: write_ring(folder / mesh, steps) for mesh, steps in [("ring.stl", 158), ("fine.stl", 500)]}
        settings = [(f"shape.mesh={folder / mesh}", f"grid.resolution={cells}") for mesh, cells in jobs.values()]
        rounds = [[nifem("simulate", scene, *own) for own in settings] for _ in range(ROUNDS)]
    costs = [median(runs) for runs in zip(*rounds, strict=True)]
    growth = [(cost.seconds / costs[0].seconds, cost.megabytes / costs[0].megabytes) for cost in costs]
    for (label, (mesh, _)), cost, (time, memory) in zip(jobs.items(), costs, growth, strict=True):
        size = f"{triangles[mesh]:9,} triangles {cost.output['cells']:8,} cells"
        print(f"{label:24} {size} {cost.seconds:6.2f} s ({time:4.1f}×) {cost.megabytes:5.0f} MB ({memory:4.1f}×)")
    if max(map(max, growth)) > MOST_GROWTH:
        raise SystemExit(f"a cost grew more than {MOST_GROWTH} times")


if __name__ == "__main__":
    main()
