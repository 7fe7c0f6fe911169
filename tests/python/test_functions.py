import math

import pytest
import torch
from torch.autograd import gradcheck

from nifem.torch import flexicubes, look_at, quadrature, rasterize

RULES = ["neural", "neural-paper", "moments", "moment-fit", "clip", "full"]


def noise(*shape):
    return 2 * torch.rand(shape, generator=torch.Generator().manual_seed(2), dtype=torch.float64) - 1


def ball(cells, radius=0.71):
    axis = torch.linspace(-1, 1, cells + 1, dtype=torch.float64)
    sdf = torch.stack(torch.meshgrid(axis, axis, axis, indexing="ij")).norm(dim=0) - radius
    return {"sdf": sdf, "origin": (-1, -1, -1), "spacing": 2 / cells}


CUBES = ball(4) | {
    "offsets": 0.1 * noise(5, 5, 5, 3),
    "alpha": 1 + 0.4 * noise(4, 4, 4, 8),
    "beta": 1 + 0.4 * noise(4, 4, 4, 12),
    "gamma": 1 + 0.4 * noise(4, 4, 4),
}
MESH = flexicubes(**CUBES)
CAMERAS = look_at([[0.3, 0.5, 3.0], [-2.5, 1.0, 1.1]])


def test_flexicubes_encloses_a_ball():
    surface = flexicubes(**ball(32))
    volume = surface.vertices[surface.triangles].det().sum() / 6
    assert volume.item() == pytest.approx(4 / 3 * math.pi * 0.71**3, rel=0.02)
    assert len(surface.vertices) - len(surface.triangles) // 2 == 2


@pytest.mark.parametrize("name", ["sdf", "offsets", "alpha", "beta", "gamma"])
def test_flexicubes_gradcheck(name):
    def function(value):
        own = flexicubes(**CUBES | {name: value})
        return own.vertices, own.deviation, own.sign_changes, own.edge_length

    torch.manual_seed(0)
    assert gradcheck(function, CUBES[name].clone().requires_grad_(), atol=1e-7, rtol=1e-4, fast_mode=True)


def test_the_pictures_have_their_stated_axes():
    surface = flexicubes(**ball(32, radius=0.3))
    moved = surface.vertices + torch.tensor([0.5, 0.25, 0.0])
    images = rasterize(moved, surface.triangles, look_at([0, 0, 5]), focal=200, size=(60, 100))
    assert images.mask.shape == (60, 100)
    assert images.mask.sum().item() == pytest.approx(math.pi * 12**2, rel=0.06)
    rows, columns = (torch.arange(count) + 0.5 for count in (60, 100))
    centre = [(images.mask * own).sum().item() / images.mask.sum().item() for own in (rows[:, None], columns)]
    assert centre == pytest.approx([30 - 10, 50 + 20], abs=0.2)
    assert images.depth[20, 70].item() == pytest.approx(4.7, abs=0.02)
    assert images.normals[20, 70, 2] > 0.95


def test_rasterize_gradcheck():
    def function(vertices):
        own = rasterize(vertices, MESH.triangles, CAMERAS, focal=30, size=24)
        return own.mask, own.depth, own.normals

    torch.manual_seed(0)
    assert gradcheck(function, MESH.vertices.clone().requires_grad_(), atol=1e-6, rtol=1e-4, fast_mode=True)


@pytest.mark.parametrize("order", [2, 4])
def test_quadrature_integrates_over_a_half_space(order):
    own = quadrature(torch.tensor([-0.3] * 4 + [0.7] * 4).expand(2, 5, 8), order)
    assert own.points.shape == (2, 5, (order // 2 + 1) ** 3, 3)
    assert own.weights[1, 3].sum().item() == pytest.approx(0.3, rel=1e-3)
    assert (own.weights * own.points[..., 0])[1, 3].sum().item() == pytest.approx(0.3**2 / 2, rel=1e-2)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("order", [2, 4])
def test_quadrature_gradcheck(order, rule):
    def function(corners):
        own = quadrature(corners, order, rule)
        return own.points, own.weights

    torch.manual_seed(0)
    corners = (0.4 * noise(6, 8) + torch.linspace(-1, 1, 8)).requires_grad_()
    assert gradcheck(function, corners, atol=1e-6, rtol=1e-4, fast_mode=True)


def test_nothing_in_gives_nothing_out():
    sdf = (ball(4)["sdf"] + 5).requires_grad_()
    surface = flexicubes(sdf)
    mask = rasterize(surface.vertices, surface.triangles, CAMERAS, focal=30, size=8).mask
    mask.sum().backward()
    assert not mask.any()
    assert not sdf.grad.any()
    assert quadrature(torch.zeros(0, 8)).weights.shape == (0, 8)


def draw(**changes):
    given = {"vertices": MESH.vertices, "triangles": MESH.triangles, "cameras": CAMERAS, "focal": 30, "size": 8}
    return rasterize(**given | changes)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: flexicubes(-CUBES["sdf"]), ValueError, "`sdf`"),
        (lambda: flexicubes(torch.ones(3, 3)), ValueError, "`sdf`"),
        (lambda: flexicubes(torch.ones(3, 0, 3)), ValueError, "`sdf`"),
        (lambda: flexicubes(**CUBES | {"spacing": 0}), ValueError, "`spacing`"),
        (lambda: flexicubes(**CUBES | {"offsets": 9 * CUBES["offsets"]}), ValueError, "`offsets`"),
        (lambda: flexicubes(**CUBES | {"beta": CUBES["alpha"]}), ValueError, "`beta`"),
        (lambda: flexicubes(**CUBES | {"gamma": -CUBES["gamma"]}), ValueError, "`gamma`"),
        (lambda: draw(vertices=MESH.vertices * torch.nan), ValueError, "`vertices`"),
        (lambda: draw(triangles=MESH.triangles + 1), ValueError, "`triangles`"),
        (lambda: draw(cameras=2 * CAMERAS), ValueError, "`cameras`"),
        (lambda: draw(cameras=CAMERAS.clone().requires_grad_()), TypeError, "`cameras`"),
        (lambda: draw(focal=-1), ValueError, "`focal`"),
        (lambda: draw(size=1 << 19), ValueError, "`size`"),
        (lambda: look_at([0, 2, 0]), ValueError, "`eye`"),
        (lambda: quadrature(torch.ones(7)), ValueError, "`corners`"),
        (lambda: quadrature(torch.ones(8), order=3), ValueError, "`order`"),
        (lambda: quadrature(torch.ones(8), rule="gauss"), ValueError, "`rule`"),
    ],
)
def test_bad_input_names_its_argument(call, error, words):
    with pytest.raises(error, match=words):
        call()
