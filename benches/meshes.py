"""Runs `nifem new` on each mesh in a folder, and simulates the scene that it writes.

Usage: meshes.py NIFEM FOLDER. It fails if one does not stand, or if a watertight one's volume changes by over 1% with
no warning that gives the change.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


def nifem(folder: str, *arguments: str | Path) -> Any:
    done = subprocess.run([Path(sys.argv[1]).resolve(), *arguments, "--json"], cwd=folder, capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(f"nifem {' '.join(map(str, arguments))}: {done.stderr}")
    return json.loads(done.stdout)


def check(mesh: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        facts = nifem(folder, "inspect", mesh)
        summary = nifem(folder, "simulate", nifem(folder, "new", mesh)["scene"])
    grid, solid = facts["suggested"], facts["solid_volume"] * facts["unit_m"] ** 3
    change = summary["volume_m3"] / solid - 1 if solid > 0 and grid["thicken"] == 0 else None
    losses = [warning for warning in summary["warnings"] if "% of" in warning and "volume" in warning]
    cells = [
        mesh.name,
        "yes" if facts["watertight"] else "no",
        f"{grid['resolution']}, {grid['degree']}, {grid['subcells']}",
        "thickened" if change is None else f"{change:+.2%}",
        f"{summary['seconds']['total']:.1f}",
        "; ".join(losses),
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return not facts["watertight"] or bool(losses) or (change is not None and abs(change) <= 0.01)


def main() -> None:
    print("| Mesh | Watertight | Resolution, degree, subcells | Volume | Seconds | Warnings of volume |")
    if failed := [mesh.name for mesh in sorted(Path(sys.argv[2]).resolve().iterdir()) if not check(mesh)]:
        raise SystemExit(f"the volume changed without a warning: {', '.join(failed)}")


if __name__ == "__main__":
    main()
