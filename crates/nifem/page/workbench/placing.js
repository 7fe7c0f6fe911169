// Turns a point on the part into a region: the flat face that it lies on, or a ball round it.

import { cornersOf, normalOf } from "../viewer/picking.js";
import { along, boundsOf, length, normalize, vec } from "../viewer/vectors.js";

/** @import { Hit } from "../viewer/picking.js" */
/** @import { Figure, Solid, Vec } from "../viewer/types.js" */
/** @import { Bounds } from "../viewer/vectors.js" */
/** @typedef {{ axis: number, side: number, low: Vec, high: Vec }} Face */

/** In shares of the part's size: how flat a face is, how deep its region, and the side of the least that counts. */
const [FLATNESS, DEPTH, SMALLEST] = [1e-5, 0.01, 0.02];

export class Faces {
  /** The face of each triangle that has been asked about. @type {Map<number, Face | null>} */
  #known = new Map();

  /** @param {Figure} figure */
  constructor(figure) {
    this.figure = figure;
    this.bounds = boundsOf(figure.rest);
  }

  /** Only a face that is square to an axis can be a box. @param {Hit} hit */
  at({ triangle, normal }) {
    const axis = normal.findIndex((own) => Math.abs(own) > 0.99999);
    if (axis >= 0 && !this.#known.has(triangle)) this.#flood(triangle, axis, Math.sign(normal[axis]));
    return this.#known.get(triangle) ?? null;
  }

  /** @param {number} seed @param {number} axis @param {number} side */
  #flood(seed, axis, side) {
    const [{ rest, triangles }, { size }] = [this.figure, this.bounds];
    const level = rest[3 * triangles[3 * seed] + axis];
    /** @param {number} slot */
    const isLevel = (slot) => Math.abs(rest[3 * triangles[slot] + axis] - level) <= FLATNESS * size;
    /** The triangles in the plane, by their vertices. @type {Map<number, number[]>} */
    const around = new Map();
    for (let first = 0; first < triangles.length; first += 3) {
      if (!(isLevel(first) && isLevel(first + 1) && isLevel(first + 2))) continue;
      for (const vertex of triangles.subarray(first, first + 3)) {
        if (!around.get(vertex)?.push(first / 3)) around.set(vertex, [first / 3]);
      }
    }
    const members = new Set([seed]);
    for (const member of members) {
      for (const vertex of triangles.subarray(3 * member, 3 * member + 3)) {
        around.get(vertex)?.forEach((other) => members.add(other));
        around.delete(vertex);
      }
    }
    const corners = [...members].map((member) => cornersOf(rest, triangles, member));
    const area = corners.reduce((sum, own) => sum + length(normalOf(own)) / 2, 0);
    const { low, high } = boundsOf(Float32Array.from(corners.flat(2)));
    const face = area > (SMALLEST * size) ** 2 ? { axis, side, low, high } : null;
    members.forEach((member) => this.#known.set(member, face));
  }
}

/** The numbers of a mesh are single precision. @param {Vec} point */
const exact = (point) => vec((axis) => Number(point[axis].toPrecision(7)));

/**
 * What to draw, and the keys to write in the scene.
 * @param {"support" | "load"} kind @param {Hit} hit @param {Face | null} face @param {number} radius @param {Bounds} bounds
 * @returns {{ solid: Solid, keys: object }}
 */
export function regionAt(kind, hit, face, radius, bounds) {
  /** @param {number} value */
  const round = (value) => Number(value.toFixed(Math.max(0, 3 - Math.floor(Math.log10(bounds.size)))));
  if (!face) {
    const sphere = { center: vec((axis) => round(hit.rest[axis])), radius: round(radius) };
    return {
      solid: { op: "add", kind: "sphere", a: sphere.center, b: sphere.center, radius: sphere.radius },
      keys: { region: { sphere } },
    };
  }
  const [{ axis, side }, depth] = [face, round(DEPTH * bounds.size)];
  // A support only touches its face, as a wall does. Beyond the part's own box, it can be wider and touch nothing else.
  const isOutermost = Math.abs(face.low[axis] - (side > 0 ? bounds.high : bounds.low)[axis]) < FLATNESS * bounds.size;
  /** @param {number} own @param {number} end */
  const slack = (own, end) => end * depth * Number(kind === "load" || (own === axis ? end === side : isOutermost));
  const [min, max] = [
    exact(vec((own) => face.low[own] + slack(own, -1))),
    exact(vec((own) => face.high[own] + slack(own, 1))),
  ];
  const onFace = kind === "load" && { on: "surface", facing: normalize(along(axis, side)), facing_angle: 30 };
  return {
    solid: { op: "add", kind: "box", a: min, b: max, radius: 0 },
    keys: { region: { box: { min, max } }, ...onFace },
  };
}
