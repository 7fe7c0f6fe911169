// What a ray meets. Trying every triangle takes a few milliseconds at most, and needs nothing kept up as they move.

import { add, at, cross, dot, normalize, subtract, vec } from "./vectors.js";

/** @import { Ray } from "./camera.js" */
/** @import { Plane, Sheet } from "./geometry.js" */
/** @import { Vec } from "./types.js" */
/** @typedef {{ triangle: number, weights: Vec }} Spot */
/** @typedef {Spot & { point: Vec, rest: Vec, normal: Vec, value?: number, isBack: boolean }} Hit */

/** @param {Float32Array} points @param {Uint32Array} triangles @param {number} triangle */
export const cornersOf = (points, triangles, triangle) =>
  [0, 1, 2].map((own) => at(points, triangles[3 * triangle + own]));

/** Twice its area long. @param {Vec[]} corners */
export const normalOf = ([a, b, c]) => cross(subtract(b, a), subtract(c, a));

/** @param {Float32Array} points @param {Uint32Array} triangles @param {Spot} spot */
export const pointAt = (points, triangles, { triangle, weights }) =>
  cornersOf(points, triangles, triangle).reduce((sum, corner, own) => add(sum, corner, weights[own]), [0, 0, 0]);

/** The nearest hit that a section leaves, by Möller and Trumbore's test. @param {Sheet} sheet @param {Ray} ray @param {Plane | null} [plane] @returns {Hit | null} */
export function cast({ position: p, rest, triangles, value }, { origin, direction }, plane) {
  const [[ox, oy, oz], [dx, dy, dz]] = [origin, direction];
  /** @type {Spot | null} */
  let found = null;
  let nearest = Infinity;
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
    const px = dy * vz - dz * vy,
      py = dz * vx - dx * vz,
      pz = dx * vy - dy * vx;
    const sx = ox - p[a],
      sy = oy - p[a + 1],
      sz = oz - p[a + 2];
    const inverse = 1 / (ux * px + uy * py + uz * pz);
    const u = (sx * px + sy * py + sz * pz) * inverse;
    if (!(u >= 0 && u <= 1)) continue;
    const qx = sy * uz - sz * uy,
      qy = sz * ux - sx * uz,
      qz = sx * uy - sy * ux;
    const v = (dx * qx + dy * qy + dz * qz) * inverse,
      range = (vx * qx + vy * qy + vz * qz) * inverse;
    if (v < 0 || u + v > 1 || range <= 0 || range >= nearest) continue;
    /** @type {Spot} */
    const spot = { triangle: first / 3, weights: [1 - u - v, u, v] };
    if (!plane || plane.side * (pointAt(rest, triangles, spot)[plane.axis] - plane.level) <= 0)
      [found, nearest] = [spot, range];
  }
  if (!found) return null;
  const { triangle, weights } = found;
  const normal = normalize(normalOf(cornersOf(p, triangles, triangle)));
  const isBack = dot(normal, direction) > 0;
  return {
    ...found,
    point: add(origin, direction, nearest),
    rest: pointAt(rest, triangles, found),
    normal: vec((axis) => (isBack ? -normal[axis] : normal[axis])),
    value:
      value &&
      dot(
        weights,
        vec((corner) => value[triangles[3 * triangle + corner]]),
      ),
    isBack,
  };
}

/** Where a ray meets a plane, unless it runs away from it. @param {Ray} ray @param {Vec} point @param {Vec} normal */
export function meetPlane({ origin, direction }, point, normal) {
  const range = dot(subtract(point, origin), normal) / dot(direction, normal);
  return range > 0 && Math.abs(dot(direction, normal)) > 0.1 ? add(origin, direction, range) : null;
}
