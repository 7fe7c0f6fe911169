"""The problem of wall_hook.toml in NGSolve, from the STL file: a mesh from Netgen, and one linear solve."""

import json
import sys
import time

import ngsolve as ng
from netgen.meshing import MeshingParameters
from netgen.stl import STLGeometry

YOUNG, POISSON = 70e3, 0.33  # In N and mm.


def main(path: str, size: float = 7.5, order: int = 2) -> None:
    """The defaults are the fastest that were found to meet the limits."""
    started = time.perf_counter()
    ng.SetNumThreads(2)
    with ng.TaskManager():
        settings = MeshingParameters(maxh=size, curvaturesafety=1, grading=0.9, optsteps2d=1, optsteps3d=1)
        mesh = ng.Mesh(STLGeometry(path).GenerateMesh(mp=settings))
        space = ng.VectorH1(mesh, order=order)
        free = ng.BitArray(space.FreeDofs())
        for face in space.Elements(ng.BND):
            if all(mesh[vertex].point[0] < 0.01 for vertex in face.vertices):
                for unknown in face.dofs:
                    free[unknown] = False
        trial, test = space.TnT()

        def stress(displacement: ng.CF) -> ng.CF:
            strain = ng.Sym(ng.Grad(displacement))
            return YOUNG / (1 + POISSON) * (strain + POISSON / (1 - 2 * POISSON) * ng.Trace(strain) * ng.Id(3))

        work = ng.InnerProduct(stress(trial), ng.Grad(test)).Compile() * ng.dx
        stiffness = ng.BilinearForm(work, symmetric=True).Assemble()
        region = ng.IfPos(ng.x - 70, 1, 0) * ng.IfPos(ng.y - 85, 1, 0)
        density = -200 / ng.Integrate(region, mesh, order=2 * order + 2) * region
        load = ng.LinearForm(density * test[1] * ng.dx(bonus_intorder=2)).Assemble()
        displacement = ng.GridFunction(space)
        displacement.vec.data = stiffness.mat.Inverse(free, inverse="sparsecholesky") * load.vec
        deviator = ng.Deviator(stress(displacement))
        answer = {
            "tip": [1e-3 * value for value in displacement(mesh(87, 90, 10))],
            "arm": 1e6 * ng.sqrt(1.5 * ng.InnerProduct(deviator, deviator))(mesh(45, 48, 10)),
            "volume": 1e-9 * ng.Integrate(1, mesh),
        }
    print(json.dumps(answer | {"size": f"{mesh.ne:,} tetrahedra", "seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main(sys.argv[1], *map(json.loads, sys.argv[2:]))
