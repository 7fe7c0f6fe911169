"""Recovers Young's modulus from the observed positions of markers on a sagging rubber beam."""

from math import inf

import numpy as np
import torch

import nifem
from nifem.torch import Elasticity

TRUE_YOUNG, FIRST_GUESS = 2.4e6, 10e6
SCENE = {
    "units": "mm",
    "gravity": [0, -9.81, 0],
    "shape": {"solids": [{"cylinder": {"from": [0, 0, 0], "to": [120, 0, 0], "radius": 8}}]},
    "grid": {"resolution": 20, "degree": 2, "subcells": 4},
    "material": {"young": FIRST_GUESS, "poisson": 0.35, "density": 1100},
    "support": [{"region": {"box": {"min": [-inf, -inf, -inf], "max": [0, inf, inf]}}}],
}


def observe() -> tuple[torch.Tensor, torch.Tensor]:
    """Stands in for a measurement: another grid, the true modulus, and 0.1 mm of noise."""
    truth = nifem.simulate(SCENE, {"material.young": TRUE_YOUNG, "grid.resolution": 36})
    random = np.random.default_rng(0)
    markers = random.choice(len(truth.vertices), 200)
    seen = truth.displacement[markers] + random.normal(scale=0.1, size=(200, 3))
    return torch.tensor(truth.vertices[markers]), torch.tensor(seen)


def main() -> float:
    markers, seen = observe()
    layer = Elasticity(SCENE)
    sdf = layer.sdf(torch.float64)
    log_factor = torch.zeros((), dtype=torch.float64, requires_grad=True)
    optimizer = torch.optim.LBFGS([log_factor], line_search_fn="strong_wolfe", tolerance_change=1e-4)

    def misfit() -> torch.Tensor:
        optimizer.zero_grad()
        response = layer(sdf, stiffness=log_factor.exp(), points=markers)
        loss: torch.Tensor = (response.point_displacement - seen).square().mean() / seen.square().mean()
        loss.backward()
        return loss

    optimizer.step(misfit)
    young = FIRST_GUESS * log_factor.exp().item()
    print(f"Young's modulus: {young / 1e6:.3f} MPa recovered, {TRUE_YOUNG / 1e6:.3f} MPa true")
    return young


if __name__ == "__main__":
    main()
