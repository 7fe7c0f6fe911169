// What is drawn of a figure: its deformed surface, its cells and points, and the face of a section.

/** @import { Cells } from "./types.js" */
/** @typedef {{ axis: number, level: number, side: number }} Plane What lies beyond the level, to that side, is cut away. */
/** @typedef {{ rest: Float32Array, position: Float32Array, triangles: Uint32Array, value?: Float32Array }} Sheet */

/** @param {Float32Array} rest @param {Float32Array | undefined} displacement @param {number} times */
export function deform(rest, displacement, times) {
  if (!displacement || times === 0) return rest;
  const moved = new Float32Array(rest.length);
  for (let index = 0; index < rest.length; index++) moved[index] = rest[index] + times * displacement[index];
  return moved;
}

/** The triangles' normals, summed by area at each vertex. @param {Float32Array} p @param {Uint32Array} triangles */
export function normalsOf(p, triangles) {
  const normals = new Float32Array(p.length);
  for (let first = 0; first < triangles.length; first += 3) {
    const a = 3 * triangles[first],
      b = 3 * triangles[first + 1],
      c = 3 * triangles[first + 2];
    const ux = p[b] - p[a],
      uy = p[b + 1] - p[a + 1],
      uz = p[b + 2] - p[a + 2];
    const vx = p[c] - p[a],
      vy = p[c + 1] - p[a + 1],
      vz = p[c + 2] - p[a + 2];
    for (let corner = first; corner < first + 3; corner++) {
      const own = 3 * triangles[corner];
      normals[own] += uy * vz - uz * vy;
      normals[own + 1] += uz * vx - ux * vz;
      normals[own + 2] += ux * vy - uy * vx;
    }
  }
  // A small part's areas would underflow in the shader.
  for (let own = 0; own < normals.length; own += 3) {
    const size = Math.sqrt(normals[own] ** 2 + normals[own + 1] ** 2 + normals[own + 2] ** 2) || 1;
    for (let axis = 0; axis < 3; axis++) normals[own + axis] /= size;
  }
  return normals;
}

/** Averages normals with their neighbours', which hides the lattice. @param {Float32Array} normals @param {Uint32Array} triangles */
export function soften(normals, triangles) {
  const soft = new Float32Array(normals.length);
  for (let first = 0; first < triangles.length; first += 3) {
    for (let axis = 0; axis < 3; axis++) {
      const a = 3 * triangles[first] + axis,
        b = 3 * triangles[first + 1] + axis,
        c = 3 * triangles[first + 2] + axis;
      const share = (normals[a] + normals[b] + normals[c]) / 18;
      soft[a] += share;
      soft[b] += share;
      soft[c] += share;
    }
  }
  return soft;
}

/** Each edge of the cells once, as two nodes. @param {Cells} cells */
export function edgesOf({ nodes, corners }) {
  const [seen, edges] = [new Uint8Array(nodes.length), /** @type {number[]} */ ([])];
  for (let slot = 0; slot < corners.length; slot++) {
    for (let axis = 0; axis < 3; axis++) {
      const key = 3 * corners[slot] + axis;
      if (slot & (1 << axis) || seen[key]) continue;
      seen[key] = 1;
      edges.push(corners[slot], corners[slot + (1 << axis)]);
    }
  }
  return Uint32Array.from(edges);
}

/** Where the quadrature points are, given where the nodes are. @param {Cells} cells @param {Float32Array} nodes */
export function pointsOf({ corners, points, owners }, nodes) {
  const placed = new Float32Array(3 * owners.length);
  owners.forEach((cell, point) => {
    const x = points[4 * point],
      y = points[4 * point + 1],
      z = points[4 * point + 2];
    for (let corner = 0; corner < 8; corner++) {
      const weight = (corner & 4 ? x : 1 - x) * (corner & 2 ? y : 1 - y) * (corner & 1 ? z : 1 - z);
      for (let axis = 0; axis < 3; axis++)
        placed[3 * point + axis] += weight * nodes[3 * corners[8 * cell + corner] + axis];
    }
  });
  return placed;
}

/**
 * A square through each cell that a plane of the rest shape crosses. They reach past the surface, which masks them.
 * @param {Cells} cells @param {Float32Array} moved @param {Float32Array | undefined} values @param {Plane} plane @returns {Sheet}
 */
export function sectionOf({ nodes, corners }, moved, values, { axis, level }) {
  const [bit, near] = [4 >> axis, [0, 1, 2, 3, 4, 5, 6, 7].filter((corner) => !(corner & (4 >> axis)))];
  /** @type {number[][]} */
  const [rest, position, value, triangles] = [[], [], [], []];
  for (let first = 0; first < corners.length; first += 8) {
    const low = nodes[3 * corners[first] + axis];
    const share = (level - low) / (nodes[3 * corners[first + bit] + axis] - low);
    if (!(share >= 0 && share < 1)) continue;
    triangles.push(...[0, 1, 3, 0, 3, 2].map((corner) => value.length + corner));
    for (const corner of near) {
      const [a, b] = [corners[first + corner], corners[first + corner + bit]];
      for (let own = 0; own < 3; own++) {
        rest.push((1 - share) * nodes[3 * a + own] + share * nodes[3 * b + own]);
        position.push((1 - share) * moved[3 * a + own] + share * moved[3 * b + own]);
      }
      value.push(values ? (1 - share) * values[a] + share * values[b] : 0);
    }
  }
  return {
    rest: Float32Array.from(rest),
    position: Float32Array.from(position),
    triangles: Uint32Array.from(triangles),
    value: values && Float32Array.from(value),
  };
}
