"""Runs nifem turn about with another build of it, and fails if it is over a tenth slower or larger."""

import os
import statistics
import sys
from pathlib import Path

from measuring import HERE, nifem, public_mesh

LIMIT = 1.1
EXAMPLES = HERE.parent / "examples"


def compare(baseline: str, title: str, rounds: int, command: str, scene: Path, *settings: str) -> bool:
    """Each ratio is the median over pairs of runs, which take turns to go first."""
    pairs = []
    for turn in range(rounds):
        order = [baseline, os.environ["NIFEM"]][:: -1 if turn % 2 else 1]
        runs = [nifem(command, scene, *settings, binary=binary) for binary in order]
        pairs.append(runs[:: -1 if turn % 2 else 1])
    seconds = statistics.median(new.seconds / old.seconds for old, new in pairs)
    memory = statistics.median(new.megabytes / old.megabytes for old, new in pairs)
    typical = statistics.median(new.seconds for _, new in pairs)
    print(f"  {title:40} {typical:6.2f} s  {seconds:.2f} of the time  {memory:.2f} of the memory", flush=True)
    return max(seconds, memory) <= LIMIT


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit("usage: benches/run baseline OTHER_NIFEM")
    other, cube, dumbbell = sys.argv[1], HERE / "cube.toml", HERE / "dumbbell.toml"
    coarse_chair = ("grid.resolution=32", "optimize.iterations=150")
    within = [
        compare(other, "Cube and adjoint", 7, "gradient", cube),
        compare(other, "The same, linear", 7, "gradient", cube, "material.model=linear", "grid.subcells=1"),
        compare(other, "Dumbbell", 7, "simulate", dumbbell),
        compare(other, "The same, degree 2", 9, "simulate", dumbbell, "grid.degree=2", "grid.resolution=16"),
        compare(other, "Hook of solids", 5, "gradient", EXAMPLES / "hook.toml"),
        compare(other, "Drop, through time", 7, "simulate", EXAMPLES / "drop.toml"),
        compare(other, "Bracket, 60 steps", 3, "optimize", EXAMPLES / "bracket.toml", "optimize.iterations=60"),
        compare(other, "Chair at 32, 150 steps", 3, "reconstruct", HERE / "chair.toml", *coarse_chair),
    ]
    for title, name, rounds in [("Wall hook", "wall_hook.stl", 15), ("Cow", "spot.obj", 15)]:
        if mesh := public_mesh(name):
            scene = (HERE / name).with_suffix(".toml")
            within.append(compare(other, title, rounds, "simulate", scene, f"shape.mesh={mesh}"))
    if not all(within):
        raise SystemExit(f"a ratio is over {LIMIT}")


if __name__ == "__main__":
    main()
