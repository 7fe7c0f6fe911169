/** @import { Vec } from "./types.js" */
/** @typedef {{ low: Vec, high: Vec, centre: Vec, size: number }} Bounds The size is the diagonal. */

/** @param {(axis: number) => number} entry @returns {Vec} */
export const vec = (entry) => [entry(0), entry(1), entry(2)];
/** @param {number} axis @param {number} [length] */
export const along = (axis, length = 1) => vec((own) => (own === axis ? length : 0));
/** The sum of a and a multiple of b. @param {Vec} a @param {Vec} b @param {number} [times] */
export const add = (a, b, times = 1) => vec((axis) => a[axis] + times * b[axis]);
/** @param {Vec} a @param {Vec} b */
export const subtract = (a, b) => add(a, b, -1);
/** @param {Vec} a @param {number} times */
export const scale = (a, times) => vec((axis) => times * a[axis]);
/** @param {Vec} a @param {Vec} b */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
/** @param {Vec} a @param {Vec} b @returns {Vec} */
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
/** @param {Vec} a */
export const length = (a) => Math.sqrt(dot(a, a));
/** @param {Vec} a @param {Vec} b */
export const distance = (a, b) => length(subtract(a, b));
/** @param {Vec} a */
export const normalize = (a) => scale(a, 1 / (length(a) || 1));
/** @param {Float32Array} array @param {number} index @returns {Vec} */
export const at = (array, index) => [array[3 * index], array[3 * index + 1], array[3 * index + 2]];
/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/** Two directions square to an up: to the right and to the front. With x to the right, the front is +z or −y. @param {Vec} up */
export function across(up) {
  const front = normalize(Math.abs(up[0]) < 0.9 ? cross([1, 0, 0], up) : add([0, 0, 1], up, -up[2]));
  return [cross(up, front), front];
}

/** @param {Float32Array[]} arrays @returns {Bounds} */
export function boundsOf(...arrays) {
  const [low, high] = [vec(() => Infinity), vec(() => -Infinity)];
  for (const points of arrays) {
    for (let index = 0; index < points.length; index++) {
      const axis = index % 3;
      if (points[index] < low[axis]) low[axis] = points[index];
      if (points[index] > high[axis]) high[axis] = points[index];
    }
  }
  if (!(distance(low, high) < Infinity)) return { low: [-1, -1, -1], high: [1, 1, 1], centre: [0, 0, 0], size: 1 };
  return { low, high, centre: scale(add(low, high), 0.5), size: distance(low, high) || 1 };
}
