"""The problem of wall_hook.toml in NGSolve, from the STL file: a mesh from Netgen, and one linear solve."""

import json
import sys
import time

import ngsolve as ng
from netgen.meshing import MeshingParameters
from netgen.stl import STLGeometry

YOUNG, POISSON = 70e3, 0.33  # In N and mm.


def main(path: str, size: float = 12, curvature: float = 1, order: int = 2) -> None:
    started = time.perf_counter()
    ng.SetNumThreads(2)
    with ng.TaskManager():
        settings = MeshingParameters(maxh=size, curvaturesafety=curvature, grading=0.9, optsteps2d=1, optsteps3d=1)
        tetrahedra = STLGeometry(path).GenerateMesh(mp=settings)
        away = {face.index for face in tetrahedra.Elements2D() if any(tetrahedra[at][0] > 0.01 for at in face.vertices)}
        for index in range(tetrahedra.GetNFaceDescriptors()):
            tetrahedra.SetBCName(index, "free" if index + 1 in away else "wall")
        mesh = ng.Mesh(tetrahedra)
        space = ng.VectorH1(mesh, order=order, dirichlet="wall")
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
        displacement.vec.data = stiffness.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * load.vec
        deviator = ng.Deviator(stress(displacement))
        answer = {
            "tip": [1e-3 * value for value in displacement(mesh(87, 90, 10))],
            "arm": 1e6 * ng.sqrt(1.5 * ng.InnerProduct(deviator, deviator))(mesh(45, 48, 10)),
            "volume": 1e-9 * ng.Integrate(1, mesh),
        }
    print(json.dumps(answer | {"size": f"{mesh.ne:,} tetrahedra", "seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main(sys.argv[1], *map(json.loads, sys.argv[2:]))
