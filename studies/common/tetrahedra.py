"""Solves a study's scene on conforming tetrahedra with NGSolve, which shares no code with nifem.

It reads only what those scenes use: boxes, cylinders, a `clamp` below some x, a `ram` above some x, and `symmetry`
on z = 0. The clamped material is cut away, as it cannot move.
"""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ngsolve as ng
from netgen import occ

from studies.common.cache import ROOT, cached
from studies.common.simulation import scene_path

MAX_ITERATIONS = 40
# The relative size of the last Newton step, on the way and at the full load.
ROUGH, FINE = 5e-2, 1e-4


@dataclass(frozen=True)
class Result:
    unknowns: int
    sag: float
    force: float


def solve(scene: str, degree: int, size: float, edge_size: float | None = None, steps: int = 3) -> Result:
    """Solves on elements of this size, or of `edge_size` at re-entrant circles, loading in equal steps."""
    path = scene_path(scene)

    def compute(_: Path) -> dict[str, Any]:
        description = tomllib.loads(path.read_text("utf-8"))
        return vars(equilibrium(description, mesh_of(description, degree, size, edge_size), degree, steps))

    inputs = [path, Path(__file__), ROOT / "studies/requirements.txt"]
    return Result(**cached(f"{scene} on tetrahedra {degree=} {size=} {edge_size=} {steps=}", inputs, compute)[0])


def solid_of(entry: dict[str, Any]) -> Any:
    if box := entry.get("box"):
        return occ.Box(tuple(box["min"]), tuple(box["max"]))
    start, end = (occ.Pnt(*entry["cylinder"][key]) for key in ("from", "to"))
    axis = end - start
    return occ.Cylinder(start, occ.Dir(axis.x, axis.y, axis.z), r=entry["cylinder"]["radius"], h=axis.Norm())


def mesh_of(scene: dict[str, Any], degree: int, size: float, edge_size: float | None) -> Any:
    first, *others = scene["shape"]["solids"]
    shape = solid_of(first)
    for entry in others:
        shape = shape - solid_of(entry) if entry.get("op") == "subtract" else shape + solid_of(entry)
    boxes = {support["name"]: support["region"]["box"] for support in scene["support"]}
    low, high = (scene["grid"]["bounds"][key] for key in ("min", "max"))
    clamp, ram = boxes["clamp"]["max"][0], boxes["ram"]["min"][0] if "ram" in boxes else high[0]
    free = shape * occ.Box((clamp, *low[1:]), (ram, *high[1:]))
    free.faces.Min(occ.X).name = "clamp"
    free.faces[occ.Z < 1e-6].name = "symmetry"
    if "ram" in boxes:
        held = shape * occ.Box((ram, *low[1:]), tuple(high))
        held.faces[occ.Z < 1e-6].name = "symmetry"
        held.mat("ram")
        free = occ.Glue([free, held])
    if edge_size:
        # The thinnest cylinder's arcs are where it meets the others.
        radius = min(entry["cylinder"]["radius"] for entry in scene["shape"]["solids"])
        for edge in free.edges:
            if 1e-6 < edge.center.z < 0.99 * radius:
                edge.maxh = edge_size
    mesh = ng.Mesh(occ.OCCGeometry(free).GenerateMesh(maxh=size, curvaturesafety=1, grading=0.7))
    mesh.Curve(degree)
    return mesh


def stress(gradient: Any, young: float, poisson: float) -> Any:
    """The first Piola-Kirchhoff stress of the Stable Neo-Hookean energy (Smith, de Goes and Kim 2018)."""
    shear = young / (2 * (1 + poisson))
    mu, lame = 4 * shear / 3, young * poisson / ((1 + poisson) * (1 - 2 * poisson)) + 5 * shear / 6
    f = ng.Id(3) + gradient
    return mu * (1 - 1 / (ng.InnerProduct(f, f) + 1)) * f + lame * (ng.Det(f) - 1 - 3 * mu / (4 * lame)) * ng.Cof(f)


def equilibrium(scene: dict[str, Any], mesh: Any, degree: int, steps: int) -> Result:
    material = scene["material"]
    space = ng.VectorH1(mesh, order=degree, dirichletx="clamp", dirichlety="clamp", dirichletz="clamp|symmetry")
    trial, test = space.TnT()
    load = ng.Parameter(0)
    weight = load * material.get("density", 0) * ng.CF(tuple(scene.get("gravity", (0, 0, 0))))
    work = ng.InnerProduct(stress(ng.Grad(trial), material["young"], material["poisson"]), ng.Grad(test))
    form = ng.BilinearForm(space, symmetric=True)
    form += (work - weight * test).Compile() * ng.dx

    displacement, ram = ng.GridFunction(space), ng.GridFunction(space)
    free = ng.BitArray(space.FreeDofs())
    travel = sum(support.get("displacement", [0])[0] for support in scene["support"])
    if travel:
        ram.components[0].Set(1, definedon=mesh.Materials("ram"))
        for unknown, is_held in enumerate(space.components[0].GetDofs(mesh.Materials("ram"))):
            free[unknown] = free[unknown] and not is_held

    residual, step = displacement.vec.CreateVector(), displacement.vec.CreateVector()
    for stage in range(1, steps + 1):
        load.Set(stage / steps)
        for iteration in range(MAX_ITERATIONS):
            form.Apply(displacement.vec, residual)
            form.AssembleLinearization(displacement.vec)
            step.data = (travel / steps if iteration == 0 else 0.0) * ram.vec
            residual.data += form.mat * step
            step.data -= form.mat.Inverse(free, inverse="sparsecholesky") * residual
            displacement.vec.data += step
            if step.Norm() < (FINE if stage == steps else ROUGH) * displacement.vec.Norm():
                break
        else:
            raise SystemExit("Newton's method did not converge on the tetrahedra")
    form.Apply(displacement.vec, residual)
    tip = displacement(mesh(*scene["probe"][0]["at"]))
    return Result(space.ndof, -tip[1], ng.InnerProduct(residual, ram.vec))
