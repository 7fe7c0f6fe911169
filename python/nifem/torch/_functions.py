"""FlexiCubes, the rasteriser and the quadrature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from .. import _native
from .._arguments import count, floats, indices, wrong_type
from ._autograd import Value, call, leading


@dataclass(frozen=True, eq=False)
class Surface:
    """A closed, oriented, manifold mesh, and FlexiCubes' regularisers. Those are sums, with lengths in cells."""

    vertices: Tensor
    """(n, 3)."""
    triangles: Tensor
    """(m, 3): counter-clockwise seen from outside, four to each edge of the grid that the surface crosses."""
    deviation: Tensor
    """(): how unevenly each vertex lies among its cell's crossings."""
    sign_changes: Tensor
    """(): the cross-entropy of the values across those edges, which discourages stray pieces."""
    edge_length: Tensor
    """(): the length of all edges of the mesh."""


@dataclass(frozen=True, eq=False)
class Images:
    """Pictures of a mesh, with the cameras' leading axes and then rows from the top."""

    mask: Tensor
    """(..., height, width): the antialiased coverage, from 0 to 1."""
    depth: Tensor
    """(..., height, width): along the optical axis; zero where nothing is seen."""
    normals: Tensor
    """(..., height, width, 3): of the faces, in the world's frame; zero where nothing is seen."""


@dataclass(frozen=True, eq=False)
class Rule:
    """Points and weights that integrate over the material of unit cells."""

    points: Tensor
    """(..., n, 3)."""
    weights: Tensor
    """(..., n)."""


def flexicubes(
    sdf: Tensor,
    origin: Value = (0.0, 0.0, 0.0),
    spacing: float = 1.0,
    *,
    offsets: Value | None = None,
    alpha: Value | None = None,
    beta: Value | None = None,
    gamma: Value | None = None,
) -> Surface:
    """The zero set of a grid, by FlexiCubes (Shen et al. 2023). It is differentiable by `sdf`, the offsets and weights.

    Args:
        sdf: (nx + 1, ny + 1, nz + 1): negative inside, and nowhere negative on the border.
        origin: Where the first node lies.
        spacing: The length of a cell's edge.
        offsets: (nx + 1, ny + 1, nz + 1, 3): how far each node has moved, at most half of `spacing` along each axis.
        alpha: (nx, ny, nz, 8): positive; scales the value at corner 4x + 2y + z.
        beta: (nx, ny, nz, 12): positive; the pull of each edge's crossing. Edges 4a to 4a + 3 run along axis a.
        gamma: (nx, ny, nz): positive; draws the middles of quads to this cell's vertices.
    """
    inputs = {"sdf": sdf, "offsets": offsets, "alpha": alpha, "beta": beta, "gamma": gamma}
    results, _ = call(
        lambda arrays: _native.flexicubes(arrays, torch.get_num_threads()),
        leading("sdf", sdf),
        inputs,
        {"origin": origin, "spacing": spacing},
    )
    return Surface(**results)


def look_at(eye: Value, target: Value = (0.0, 0.0, 0.0), up: Value = (0.0, 1.0, 0.0)) -> Tensor:
    """(..., 4, 4): the cameras for `rasterize` that stand at `eye` (..., 3) and look at `target`."""
    given = {name: floats(name, value) for name, value in {"eye": eye, "target": target, "up": up}.items()}
    for name, value in given.items():
        if value.shape[-1:] != (3,) or not np.isfinite(value).all():
            raise ValueError(f"`{name}` must be finite, and have the shape (..., 3)")
    back = given["eye"] - given["target"]
    right = np.cross(given["up"], back)
    if not np.linalg.norm(right, axis=-1).all():
        raise ValueError("`eye` must not lie at `target`, or along `up` from it")
    axes = [axis / np.linalg.norm(axis, axis=-1, keepdims=True) for axis in (right, np.cross(back, right), back)]
    matrices = np.broadcast_to(np.eye(4), (*right.shape[:-1], 4, 4)).copy()
    matrices[..., :3, :] = np.stack(np.broadcast_arrays(*axes, given["eye"]), axis=-1)
    return torch.from_numpy(matrices)


def rasterize(
    vertices: Tensor,
    triangles: Value,
    cameras: Value,
    focal: Value,
    size: int | Sequence[int],
    *,
    principal_point: Value | None = None,
) -> Images:
    """Draws the front faces of a mesh. It is differentiable by `vertices`, also through the outline.

    Args:
        vertices: (n, 3).
        triangles: (m, 3): counter-clockwise seen from outside.
        cameras: (..., 4, 4): camera to world. As in NeRF and OpenGL, x is right, y is up, and it looks along -z.
        focal: () or (...): the focal length, in pixels.
        size: The height and the width, or one number for both.
        principal_point: (2,) or (..., 2): x and y in pixels from the top left corner; the middle by default.
    """
    sides = [count("size", side, 1 << 20) for side in (size if isinstance(size, Sequence) else (size, size))]
    poses, corners = floats("cameras", cameras), indices("triangles", triangles)
    if len(sides) != 2:
        raise ValueError(f"`size` must be a height and a width, not {size}")
    if poses.shape[-2:] != (4, 4):
        raise ValueError(f"`cameras` must have the shape (..., 4, 4), not {poses.shape}")
    batch, constants = poses.shape[:-2], {"cameras": poses.reshape(-1, 4, 4)}
    for name, value, last in (("focal", focal, ()), ("principal_point", principal_point, (2,))):
        if value is not None:
            own = floats(name, value)
            if own.shape not in (last, batch + last):
                raise ValueError(f"`{name}` must have the shape {last} or {batch + last}, not {own.shape}")
            constants[name] = np.broadcast_to(own, batch + last).reshape(-1, *last)
    results, _ = call(
        lambda arrays: _native.rasterize(arrays, corners, sides, torch.get_num_threads()),
        leading("vertices", vertices),
        {"vertices": vertices},
        constants,
    )
    return Images(**{name: own.reshape(batch + own.shape[1:]) for name, own in results.items()})


def quadrature(corners: Tensor, order: int = 2, rule: str = "neural") -> Rule:
    """A rule for the part of each unit cell in which the trilinear interpolant of `corners` is negative.

    Args:
        corners: (..., 8): the value at corner 4x + 2y + z. The rule is differentiable by them.
        order: 2 for 8 points, or 4 for 27.
        rule: One of the scene's `solver.quadrature`.
    """
    if leading("corners", corners).shape[-1:] != (8,):
        raise ValueError(f"`corners` must have the shape (..., 8), not {tuple(corners.shape)}")
    if not isinstance(rule, str):
        raise wrong_type("rule", "a string", rule)
    settings = rule, str(count("order", order)), corners.dtype == torch.float64, torch.get_num_threads()
    results, _ = call(
        lambda arrays: _native.quadrature(arrays, *settings), corners, {"corners": corners.reshape(-1, 8)}
    )
    return Rule(**{name: own.reshape(corners.shape[:-1] + own.shape[1:]) for name, own in results.items()})
