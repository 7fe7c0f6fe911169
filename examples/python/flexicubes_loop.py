"""A FlexiCubes loop that fits a mesh to pictures of a slender arm. The lines marked `physics` make it bear a load."""

from math import inf

import torch

from nifem.torch import Elasticity, Images, Surface, flexicubes, look_at, rasterize

CELLS, STEPS, SIZE = 24, 120, 64
ORIGIN, SPACING = (-1.0, -1.0, -1.0), 2 / CELLS
NODES = torch.stack(torch.meshgrid(*[torch.linspace(-1, 1, CELLS + 1)] * 3, indexing="ij"), dim=-1)

SCENE = {  # physics
    "grid": {"resolution": CELLS, "bounds": {"min": [-1, -1, -1], "max": [1, 1, 1]}},  # physics
    "material": {"young": "100 MPa", "poisson": 0.3},  # physics
    "support": [{"region": {"box": {"min": [-inf, -inf, -inf], "max": [-0.6, inf, inf]}}}],  # physics
    "load": [{"region": {"box": {"min": [0.5, -inf, -inf], "max": [inf] * 3}}, "force": [0, -2e3, 0]}],  # physics
}  # physics


def pictures(surface: Surface, eyes: torch.Tensor) -> Images:
    return rasterize(surface.vertices, surface.triangles, look_at(eyes), focal=1.8 * SIZE, size=SIZE)


def arm() -> Surface:
    along = NODES[..., :1].clamp(-0.65, 0.65) * torch.tensor([1.0, 0.0, 0.0])
    return flexicubes((NODES - along).norm(dim=-1) - 0.13, ORIGIN, SPACING)


def fit(physics_weight: float) -> tuple[float, float]:
    """Returns the sag, and the share of the arm's silhouette that the result covers."""
    torch.manual_seed(0)
    target = arm()
    sdf = (0.25 * ((NODES / torch.tensor([0.8, 0.25, 0.25])).norm(dim=-1) - 1)).requires_grad_()
    moves = torch.zeros(*sdf.shape, 3, requires_grad=True)
    weights = torch.zeros(CELLS, CELLS, CELLS, 8 + 12 + 1, requires_grad=True)
    optimizer = torch.optim.Adam([{"params": [sdf], "lr": 0.004}, {"params": [moves, weights], "lr": 0.01}])
    layer = Elasticity(SCENE)  # physics

    for step in range(STEPS):
        optimizer.zero_grad()
        offsets, factors = 0.25 * SPACING * moves.tanh(), 1 + 0.9 * weights.tanh()
        alpha, beta, gamma = factors[..., :8], factors[..., 8:20], factors[..., 20]
        surface = flexicubes(sdf, ORIGIN, SPACING, offsets=offsets, alpha=alpha, beta=beta, gamma=gamma)
        eyes = 4 * torch.nn.functional.normalize(torch.randn(8, 3), dim=1)
        ours, theirs = pictures(surface, eyes), pictures(target, eyes)
        loss = (ours.mask - theirs.mask).abs().mean()
        loss += ((ours.depth - theirs.depth).abs() * (ours.depth > 0) * (theirs.depth > 0)).mean()
        loss += 0.01 * surface.deviation / len(surface.vertices)
        if physics_weight and step >= STEPS // 3:  # physics
            loss += physics_weight * layer(sdf, offsets=offsets, alpha=alpha).loss  # physics
        loss.backward()
        optimizer.step()

    sag = layer(sdf, offsets=offsets, alpha=alpha).displacement.norm(dim=1).max().item()
    return sag, (torch.minimum(ours.mask, theirs.mask).sum() / theirs.mask.sum()).item()


def main() -> list[tuple[float, float]]:
    results = [fit(0.0), fit(0.015)]
    for name, (sag, covered) in zip(("Pictures alone", "With physics"), results, strict=True):
        print(f"{name}: sags {1e3 * sag:.1f} mm, and covers {covered:.1%} of the silhouette")
    return results


if __name__ == "__main__":
    main()
