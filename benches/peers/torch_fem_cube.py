"""The problem of cube.toml in torch-fem: one solve, and one adjoint for the gradient by the nodal forces."""

import json
import time

import torch
from torchfem import Solid
from torchfem.materials import IsotropicElasticity3D
from torchfem.mesh import cube_hexa


def main() -> None:
    torch.set_default_dtype(torch.float64)
    torch.set_num_threads(2)
    started = time.perf_counter()
    nodes, elements = cube_hexa(41, 41, 41)
    cube = Solid(nodes, elements, IsotropicElasticity3D(E=1000.0, nu=0.3))
    grip = nodes[:, 0] == 1.0
    cube.constraints[nodes[:, 0] == 0.0, :] = True
    cube.constraints[grip, 0] = True
    cube.displacements[grip, 0] = 0.001
    cube.forces = torch.zeros_like(nodes, requires_grad=True)

    displacement, force, *_ = cube.solve(differentiable_parameters=cube.forces)
    (1e3 * displacement).square().sum().backward()
    seconds = time.perf_counter() - started
    if cube.forces.grad is None or not cube.forces.grad.any():
        raise SystemExit("torch-fem gave no gradient")
    print(json.dumps({"seconds": seconds, "reaction": force[grip, 0].sum().item()}))


if __name__ == "__main__":
    main()
