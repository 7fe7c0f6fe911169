"""Times nifem turn about with NGSolve and torch-fem, and checks that every answer is within the same limits."""

import json
import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from measuring import HERE, Run, measure, median, nifem, public_mesh

# For each quantity, its value on a converged mesh and the share by which an answer may differ.
Limits = dict[str, tuple[list[float], float]]
HOOK: Limits = {"tip": ([3.92e-5, -3.444e-5, 0], 0.03), "arm": ([8.0e6], 0.05), "volume": ([7.67648e-5], 0.005)}
DUMBBELL: Limits = {"tip": ([-0.1609, -0.5718, 0], 0.055)}
CUBE: Limits = {"reaction": ([1.0309], 0.005)}


def peer(name: str, *arguments: str) -> Run:
    return measure([sys.executable, str(HERE / "peers" / f"{name}.py"), *arguments])


def answer(output: dict[str, Any]) -> dict[str, Any]:
    """A summary in the terms that the peers use."""
    if "probes" not in output:
        return output
    probes, grip = output["probes"], output["reactions"].get("grip")
    return {
        "tip": probes.get("tip", {}).get("displacement_m"),
        "arm": probes.get("arm", {}).get("von_mises_pa"),
        "volume": output["volume_m3"],
        "reaction": grip and grip["force_n"][0],
    }


def compare(title: str, limits: Limits, rounds: int, entries: dict[str, Callable[[], Run]]) -> None:
    """Ratios are to the first entry."""
    turns = [[entry() for entry in entries.values()] for _ in range(rounds)]
    runs = [median(own) for own in zip(*turns, strict=True)]
    print(title)
    for name, run in zip(entries, runs, strict=True):
        errors = []
        for key, (expected, within) in limits.items():
            found = answer(run.output)[key]
            error = math.dist(found if isinstance(found, list) else [found], expected) / math.hypot(*expected)
            if error > within:
                raise SystemExit(f"{name}: {key} is off by {error:.1%}")
            errors.append(f"{key} {error:.1%}")
        ratios = f"{runs[0].seconds / run.seconds:5.1f}× as fast, {run.megabytes / runs[0].megabytes:.2f} of the memory"
        solving = run.output["seconds"]
        rest = "" if isinstance(solving, dict) else f"; {solving:.2f} s after start-up"
        print(f"  {name:44} {run.seconds:6.2f} s {run.megabytes:5.0f} MB {ratios}; off by {', '.join(errors)}{rest}")


def main() -> None:
    if mesh := public_mesh("wall_hook.stl"):
        hook = partial(nifem, "simulate", HERE / "wall_hook.toml", f"shape.mesh={mesh}")
        entries: dict[str, Callable[[], Run]] = {
            "NGSolve, order 2": partial(peer, "ngsolve_hook", str(mesh)),
            "nifem, resolution 48": partial(hook, "grid.resolution=48"),
            "nifem, resolution 64": hook,
        }
        compare("Wall hook, from its STL file", HOOK, 15, entries)
    loose = ["grid.degree=2", "grid.resolution=16", "grid.subcells=2", "solver.tolerance=1e-3"]
    dumbbell = partial(nifem, "simulate", HERE / "dumbbell.toml")
    entries = {
        "NGSolve, order 3": partial(peer, "ngsolve_dumbbell"),
        "nifem, degree 2, resolution 16, loose": partial(dumbbell, *loose),
        "nifem, degree 1, resolution 64": dumbbell,
    }
    compare("Dumbbell", DUMBBELL, 15, entries)
    cube = partial(nifem, "gradient", HERE / "cube.toml")
    entries = {
        "torch-fem, loose tolerances": partial(peer, "torch_fem_cube", json.dumps({"stol": 1e-4, "rtol": 1e-3})),
        "torch-fem, defaults": partial(peer, "torch_fem_cube", "{}"),
        "nifem, linear, one sub-cell": partial(cube, "material.model=linear", "grid.subcells=1"),
        "nifem, defaults": cube,
    }
    compare("Cube, a solve and an adjoint", CUBE, 3, entries)


if __name__ == "__main__":
    main()
