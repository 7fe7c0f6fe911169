import json

import pytest
import torch

import nifem
from nifem.torch import Elasticity, Images, Response, Rule, Surface, flexicubes, look_at, quadrature, rasterize

from .scenes import BAR, FILES, MIDDLE_MOVES

pytestmark = pytest.mark.filterwarnings("ignore::nifem.ResultWarning")


def test_the_layer_describes_its_grid():
    layer = Elasticity(scene=BAR, overrides={"grid.subcells": 2})
    assert isinstance(layer, torch.nn.Module) and layer.extra_repr()
    assert layer.subcells == 2 and max(layer.cell_counts) == 16
    nodes = layer.nodes(dtype=torch.float64, device="cpu")
    assert nodes.shape == (*(2 * count + 1 for count in layer.cell_counts), 3)
    assert nodes[0, 0, 0].tolist() == pytest.approx(layer.origin)
    assert (nodes[2, 0, 0, 0] - nodes[0, 0, 0, 0]).item() == pytest.approx(layer.spacing)
    sdf = layer.sdf(dtype=torch.float32, device="cpu")
    assert sdf.shape == nodes.shape[:3] and sdf.dtype == torch.float32
    assert sdf.min() < 0 < sdf[0, 0, 0]


def test_the_layer_solves_and_differentiates():
    layer = Elasticity(BAR)
    sdf = layer.sdf(torch.float64).requires_grad_()
    stiffness = torch.tensor(2.0, dtype=torch.float64, requires_grad=True)
    response = layer(sdf, stiffness=stiffness, loads={"pull": [1600, 0, 0]}, points=[[60, 10, 10], [60, 900, 10]])
    assert isinstance(response, Response) and response.newton_iterations >= 1
    c = len(response.cells)
    assert response.cells.shape == response.displacement.shape == (c, 3)
    assert response.volume.shape == response.von_mises.shape == (c,) and response.stress.shape == (c, 3, 3)
    assert response.volume.sum().item() == pytest.approx(4e4, rel=0.03)
    assert response.reactions["wall"][0].item() == pytest.approx(-1600, rel=0.01)
    assert response.located.tolist() == [True, False]
    assert response.point_displacement[0, 0].item() == pytest.approx(2 * MIDDLE_MOVES, rel=0.05)
    assert isinstance(response.result(), nifem.Result)

    response.loss.backward()
    # Displacement goes inversely with stiffness, and falls as the shape grows.
    assert stiffness.grad.item() == pytest.approx(-response.loss.item() / 2, rel=0.02)
    assert sdf.grad.sum() > 0


def test_every_input_of_the_layer_has_a_gradient():
    layer = Elasticity(BAR, {"grid.subcells": 1})
    cells = layer.cell_counts
    inputs = {
        "offsets": torch.zeros(*(count + 1 for count in cells), 3),
        "alpha": torch.ones(*cells, 8),
        "stiffness": torch.ones(cells),
        "density": torch.ones(cells),
        "gravity": torch.tensor([0.0, -9.8, 0.0]),
    }
    force, shift = torch.tensor([400.0, 0.0, 0.0]), torch.zeros(3)
    for tensor in (*inputs.values(), force, shift):
        tensor.requires_grad_()
    layer.forward(sdf=layer.sdf(), loads={"pull": force}, supports={"wall": shift}, **inputs).loss.backward()
    for tensor in (*inputs.values(), force, shift):
        assert tensor.grad.isfinite().all() and tensor.grad.abs().sum() > 0


def test_a_stored_state_sets_the_scale_of_the_loss():
    layer = Elasticity(BAR)
    sdf = layer.sdf(torch.float64)
    # It holds a typical displacement of 3 mm.
    stored = json.loads((FILES / "layer_state.json").read_text())
    layer.load_state_dict({key: torch.tensor(value, dtype=torch.float64) for key, value in stored.items()})
    loss = layer(sdf).loss.item()
    assert loss == pytest.approx(Elasticity(BAR, {"objective.typical_displacement": 3})(sdf).loss.item(), rel=1e-3)

    other = Elasticity(BAR)
    other.set_extra_state(state=layer.get_extra_state())
    assert other(sdf).loss.item() == pytest.approx(loss, rel=1e-3)
    other.reset()
    assert other(sdf).loss.item() > 10 * loss


def test_a_sphere_is_meshed_and_drawn():
    axis = torch.linspace(-1.5, 1.5, 16, dtype=torch.float64)
    sdf = (torch.stack(torch.meshgrid(axis, axis, axis, indexing="ij")).norm(dim=0) - 1).requires_grad_()
    weights = {"alpha": torch.ones(15, 15, 15, 8), "beta": torch.ones(15, 15, 15, 12), "gamma": torch.ones(15, 15, 15)}
    surface = flexicubes(sdf=sdf, origin=(-1.5, -1.5, -1.5), spacing=0.2, offsets=torch.zeros(16, 16, 16, 3), **weights)
    assert isinstance(surface, Surface)
    assert (surface.vertices.norm(dim=1) - 1).abs().max() < 0.05
    assert len(surface.vertices) - len(surface.triangles) // 2 == 2
    assert all(term.shape == () and term > 0 for term in (surface.deviation, surface.sign_changes, surface.edge_length))

    camera = look_at(eye=(0, 0, 5), target=(0, 0, 0), up=(0, 1, 0))
    assert camera.shape == (4, 4)
    lens = {"focal": 80, "size": (48, 64), "principal_point": (32, 24)}
    images = rasterize(vertices=surface.vertices, triangles=surface.triangles, cameras=camera, **lens)
    assert isinstance(images, Images)
    assert images.mask.shape == images.depth.shape == (48, 64) and images.normals.shape == (48, 64, 3)
    assert images.mask.sum().item() == pytest.approx(torch.pi * 80**2 / 24, rel=0.05)
    assert images.depth[24, 32].item() == pytest.approx(4, rel=0.02) and images.normals[24, 32, 2] > 0.9
    images.mask.sum().backward()
    assert sdf.grad.sum() < 0


@pytest.mark.parametrize(("order", "count"), [(2, 8), (4, 27)])
def test_a_rule_integrates_a_cut_cell(order, count):
    # The material is where x < 0.3.
    rule = quadrature(corners=torch.tensor([[-0.3] * 4 + [0.7] * 4]), order=order, rule="neural")
    assert isinstance(rule, Rule)
    assert rule.points.shape == (1, count, 3) and rule.weights.shape == (1, count)
    assert rule.weights.sum().item() == pytest.approx(0.3, rel=0.02)
    assert (rule.weights * rule.points[..., 0]).sum().item() == pytest.approx(0.045, rel=0.03)
