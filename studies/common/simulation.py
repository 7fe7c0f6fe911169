"""Solves a scene with nifem, and reads the results."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from numpy.typing import NDArray

from studies.common.cache import ROOT, cached
from studies.common.programs import binary, nifem

# The paper's limit.
MAX_ITERATIONS = 250


@dataclass(frozen=True)
class Method:
    """A quadrature rule, and how finely it sees the shape."""

    rule: str
    subcells: int = 1

    def __str__(self) -> str:
        return self.rule if self.subcells == 1 else f"{self.rule}, {self.subcells} sub-cells"

    def settings(self) -> list[str]:
        return [f"solver.quadrature={self.rule}", f"grid.subcells={self.subcells}"]


DEFAULT = Method("neural", 4)
# The paper's three, then anchoring without and with a network, then the same two with sub-cells.
METHODS = [*map(Method, ["full", "clip", "neural-paper", "moments", "neural"]), Method("moments", 4), DEFAULT]


@dataclass(frozen=True)
class Surface:
    rest: NDArray[np.float64]
    deformed: NDArray[np.float64]
    triangles: NDArray[np.int64]
    von_mises: NDArray[np.float64]

    def outline(self) -> NDArray[np.float64]:
        """The deformed segments, in x and y, along which the surface meets the plane of symmetry z = 0."""
        on_plane = self.rest[self.triangles, 2] < 1e-4
        touching = on_plane.sum(axis=1) == 2
        return self.deformed[self.triangles[touching][on_plane[touching]].reshape(-1, 2), :2]


@dataclass(frozen=True)
class Run:
    summary: dict[str, Any]
    log: str
    share: float
    folder: Path

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def iterations(self) -> int:
        return int(self.summary["newton_iterations"])

    @property
    def sag(self) -> float:
        """How far the probe `tip` has moved down."""
        return -float(self.summary["probes"]["tip"]["displacement_m"][1])

    @property
    def force(self) -> float:
        """What the support `ram` exerts along x."""
        return float(self.summary["reactions"]["ram"]["force_n"][0])

    @property
    def seconds(self) -> float:
        """The time of the solve, less the share of it that other programs took."""
        return float(self.summary["seconds"]["solve"]) * self.share

    def iteration_seconds(self) -> list[float]:
        """The same, up to the end of each Newton iteration."""
        start = re.findall(r"([\d.]+)s DEBUG .*:pattern: close", self.log)[0]
        ends = re.findall(r"([\d.]+)s DEBUG .* report\.iterations=", self.log)
        return [(float(end) - float(start)) * self.share for end in ends]

    def surface(self) -> Surface:
        mesh = meshio.read(self.folder / "surface.vtu")
        deformed = mesh.points + mesh.point_data["displacement"]
        return Surface(mesh.points, deformed, mesh.cells_dict["triangle"], mesh.point_data["von_mises_pa"].ravel())


def scene_path(name: str) -> Path:
    return ROOT / "studies/scenes" / f"{name}.toml"


def simulate(scene: str, *settings: str) -> Run:
    """A solve that does not converge is a result too, and gives its last state."""
    path = scene_path(scene)
    options = [f"--set={setting}" for setting in (f"solver.max_iterations={MAX_ITERATIONS}", *settings)]
    result, folder = cached(
        f"{scene} {' '.join(settings)}",
        [binary("nifem"), path],
        lambda folder: nifem("simulate", str(path), f"--output={folder}", *options),
        options,
    )
    return Run(**result, folder=folder)


def on_grid(scene: str, method: Method, degree: int, resolution: int, *settings: str) -> Run:
    return simulate(scene, *method.settings(), f"grid.degree={degree}", f"grid.resolution={resolution}", *settings)
