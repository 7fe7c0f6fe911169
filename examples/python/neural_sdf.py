"""Fits a neural SDF to a cantilever, then trains it on with a physics loss until it sags less."""

from math import inf

import torch

from nifem.torch import Elasticity, Response

SCENE = {
    "shape": {"solids": [{"cylinder": {"from": [-1.2, 0, 0], "to": [0.8, 0, 0], "radius": 0.17}}]},
    "grid": {"resolution": 24, "bounds": {"min": [-1, -0.5, -0.5], "max": [1, 0.5, 0.5]}},
    "material": {"young": "100 MPa", "poisson": 0.3},
    "support": [{"region": {"box": {"min": [-inf, -inf, -inf], "max": [-0.9, inf, inf]}}}],
    "load": [{"region": {"box": {"min": [0.6, -inf, -inf], "max": [inf, inf, inf]}}, "force": [0, -3000, 0]}],
}


def network() -> torch.nn.Module:
    width, smooth = 48, torch.nn.Softplus(beta=10)
    linear = torch.nn.Linear
    return torch.nn.Sequential(linear(3, width), smooth, linear(width, width), smooth, linear(width, 1))


def main() -> tuple[Response, Response]:
    torch.manual_seed(0)
    layer, field = Elasticity(SCENE), network()
    nodes, target = layer.nodes(), layer.sdf()

    optimizer = torch.optim.Adam(field.parameters(), lr=1e-2)
    for _ in range(300):
        optimizer.zero_grad()
        (field(nodes)[..., 0] - target).square().mean().backward()
        optimizer.step()
    before = layer(field(nodes)[..., 0].detach())

    optimizer = torch.optim.Adam(field.parameters(), lr=3e-4)
    for _ in range(80):
        optimizer.zero_grad()
        sdf = field(nodes)[..., 0]
        after = layer(sdf)
        # The physics would have all the material that it can get, so the volume is held.
        growth = after.volume.sum() / before.volume.sum() - 1
        loss = after.loss / before.loss + 10 * growth.square() + 100 * (sdf - target).square().mean()
        loss.backward()
        optimizer.step()

    for name, response in (("Fitted", before), ("With physics", after)):
        sag = response.displacement.norm(dim=1).max()
        print(f"{name}: sags {1e3 * sag:.0f} mm, with {response.volume.sum():.3f} m3 of material")
    return before, after


if __name__ == "__main__":
    main()
