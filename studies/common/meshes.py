"""Finds the public test meshes, and measures one surface against another."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

Array = NDArray[np.float64]


def public_mesh(name: str) -> Path:
    """These cannot be redistributed, so NIFEM_MESHES names the folder that has them."""
    path = Path(os.environ.get("NIFEM_MESHES", "")) / name
    if not path.is_file():
        raise SystemExit(f"this study needs {name}; set NIFEM_MESHES to the folder that has it")
    return path.resolve()


def read_triangles(path: Path) -> Array:
    """The corners of each triangle of a plain OBJ or OFF file; polygons become fans."""
    rows = [words for line in path.read_text("latin-1").splitlines() if (words := line.split())]
    if path.suffix == ".off":
        count = int(rows[1][0])
        points = [row[:3] for row in rows[2 : 2 + count]]
        faces = [[int(word) for word in row[1 : 1 + int(row[0])]] for row in rows[2 + count :]]
    else:
        points = [row[1:4] for row in rows if row[0] == "v"]
        faces = [[int(word.split("/")[0]) - 1 for word in row[1:]] for row in rows if row[0] == "f"]
    fans = [[face[0], face[k], face[k + 1]] for face in faces for k in range(1, len(face) - 1)]
    return np.array(points, dtype=np.float64)[fans]


def normals_of(triangles: Array) -> tuple[Array, Array]:
    """Each triangle's unit normal, and twice its area."""
    product = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(product, axis=1)
    return product / np.maximum(areas, 1e-300)[:, None], areas


def sample(triangles: Array, count: int) -> tuple[Array, Array]:
    """Points spread evenly over a surface, with their normals."""
    rng, (normals, areas) = np.random.default_rng(0), normals_of(triangles)
    chosen = rng.choice(len(triangles), count, p=areas / areas.sum())
    return np.einsum("ij,ijk->ik", rng.dirichlet([1, 1, 1], count), triangles[chosen]), normals[chosen]


def distances(points: Array, triangles: Array) -> Array:
    """The exact distance to the nearest of the triangles whose centres are closest to each point."""
    near = triangles[KDTree(triangles.mean(axis=1)).query(points, k=24)[1]] - points[:, None, None]
    edges = np.roll(near, -1, axis=2) - near
    along = np.clip(-(near * edges).sum(-1) / np.maximum((edges**2).sum(-1), 1e-300), 0, 1)
    to_edges = np.linalg.norm(near + along[..., None] * edges, axis=-1).min(axis=2)
    normals = normals_of(near.reshape(-1, 3, 3))[0].reshape(*near.shape[:2], 1, 3)
    is_over = ((np.cross(near, edges) * normals).sum(-1) > 0).all(axis=2)
    to_faces = np.where(is_over, np.abs((near[:, :, 0] * normals[:, :, 0]).sum(-1)), np.inf)
    return np.asarray(np.minimum(to_edges, to_faces).min(axis=1))


def edge_pairs(triangles: Array) -> tuple[Array, Array]:
    """For each edge of a closed surface, its two ends, and the angle in degrees by which its faces differ."""
    points, indices = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    corners = indices.reshape(-1, 3)
    edges = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    order = np.lexsort(edges.T)
    normals = normals_of(triangles)[0][order // 3]
    cosines = np.clip((normals[0::2] * normals[1::2]).sum(axis=1), -1, 1)
    return points[edges[order[0::2]]], np.degrees(np.arccos(cosines))


def roughness(triangles: Array) -> float:
    """The mean angle in degrees between neighbouring faces, weighted by the length of their edge."""
    ends, angles = edge_pairs(triangles)
    return float(np.average(angles, weights=np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)))
