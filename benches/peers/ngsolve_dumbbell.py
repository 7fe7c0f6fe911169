"""The problem of dumbbell.toml in NGSolve: curved tetrahedra from Netgen, and Newton's method over load steps."""

import json
import sys
import time

import ngsolve as ng
from netgen import occ

YOUNG, POISSON, WEIGHT = 5e6, 0.4, 9810.0
# The relative size of the last Newton step, on the way and at the full load.
ROUGH, FINE = 0.2, 5e-3


def stress(gradient: ng.CF) -> ng.CF:
    """The first Piola-Kirchhoff stress of the Stable Neo-Hookean energy (Smith, de Goes and Kim 2018)."""
    shear = YOUNG / (2 * (1 + POISSON))
    mu, lame = 4 * shear / 3, YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON)) + 5 * shear / 6
    f = ng.Id(3) + gradient
    return mu * (1 - 1 / (ng.InnerProduct(f, f) + 1)) * f + lame * (ng.Det(f) - 1 - 3 * mu / (4 * lame)) * ng.Cof(f)


def main(size: float = 0.3, curvature: float = 1, order: int = 2, steps: int = 1) -> None:
    started = time.perf_counter()
    ng.SetNumThreads(2)
    # What is held cannot move, so it is left out.
    parts = [(-0.75, 0.35, 0.4), (-0.4, 0.8, 0.15), (0.4, 0.5, 0.4)]
    first, neck, last = (occ.Cylinder((x, 0, 0), occ.X, r=radius, h=length) for x, length, radius in parts)
    shape = first + neck + last
    shape.faces.Min(occ.X).name = "wall"
    with ng.TaskManager():
        mesh = ng.Mesh(occ.OCCGeometry(shape).GenerateMesh(maxh=size, curvaturesafety=curvature, grading=0.9))
        mesh.Curve(order)
        space = ng.VectorH1(mesh, order=order, dirichlet="wall")
        (trial, test), share = space.TnT(), ng.Parameter(0)
        form = ng.BilinearForm(space, symmetric=True)
        form += (ng.InnerProduct(stress(ng.Grad(trial)), ng.Grad(test)) + share * WEIGHT * test[1]).Compile() * ng.dx
        displacement = ng.GridFunction(space)
        residual, step = displacement.vec.CreateVector(), displacement.vec.CreateVector()
        for stage in range(1, steps + 1):
            share.Set(stage / steps)
            for _ in range(40):
                form.Apply(displacement.vec, residual)
                form.AssembleLinearization(displacement.vec)
                step.data = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * residual
                displacement.vec.data -= step
                if step.Norm() < (FINE if stage == steps else ROUGH) * displacement.vec.Norm():
                    break
        answer = {"tip": displacement(mesh(0.75, 0, 0)), "size": f"{mesh.ne:,} tetrahedra"}
    print(json.dumps(answer | {"seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main(*map(json.loads, sys.argv[1:]))
