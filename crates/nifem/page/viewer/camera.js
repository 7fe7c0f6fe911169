// A turntable camera. Screen positions are in CSS pixels from the top left corner.

import { across, add, clamp, cross, distance, dot, normalize, scale, subtract, vec } from "./vectors.js";

/** @import { Vec } from "./types.js" */
/** @import { Bounds } from "./vectors.js" */
/** @typedef {{ origin: Vec, direction: Vec }} Ray */

/** The tangent of half the vertical field of view. */
const LENS = 0.26;

export class Camera {
  /** @type {Vec} */ up = [0, 1, 0];
  /** @type {Vec} */ target = [0, 0, 0];
  range = 1;
  azimuth = 0.5;
  elevation = 0.3;
  width = 1;
  height = 1;
  /** Of what it was last fitted to. */
  size = 1;

  /** The directions to the right, to the top and towards the eye. */
  get axes() {
    const [side, front] = across(this.up);
    const level = add(scale(front, Math.cos(this.azimuth)), side, Math.sin(this.azimuth));
    const back = add(scale(level, Math.cos(this.elevation)), this.up, Math.sin(this.elevation));
    const right = cross(this.up, level);
    return [right, cross(back, right), back];
  }

  get eye() {
    return add(this.target, this.axes[2], this.range);
  }

  /** Takes a three-quarter view with the longer side across. @param {Bounds} bounds @param {Vec} up */
  face({ low, high }, up) {
    const [wide, deep] = across(up).map((direction) => Math.abs(dot(direction, subtract(high, low))));
    Object.assign(this, { up, azimuth: deep > 1.3 * wide ? 1.05 : 0.5, elevation: 0.3 });
  }

  /** @param {Bounds} bounds */
  fit({ low, high, centre, size }) {
    const [right, top, back] = this.axes;
    // The toolbars and the legend lie over the edges.
    const room = [
      clamp(this.width - 260, 0.6 * this.width, Infinity),
      clamp(this.height - 170, 0.6 * this.height, Infinity),
    ];
    const ranges = [0, 1, 2, 3, 4, 5, 6, 7].map((corner) => {
      const offset = subtract(
        vec((axis) => ((corner >> axis) & 1 ? high : low)[axis]),
        centre,
      );
      const needs = [right, top].map(
        (direction, side) => (Math.abs(dot(offset, direction)) * this.height) / room[side],
      );
      return dot(offset, back) + Math.max(...needs) / LENS;
    });
    Object.assign(this, { target: centre, range: Math.max(...ranges), size });
  }

  /** @param {number} dx @param {number} dy */
  orbit(dx, dy) {
    this.azimuth -= 0.008 * dx;
    this.elevation = clamp(this.elevation + 0.008 * dy, -Math.PI / 2, Math.PI / 2);
  }

  /** @param {number} dx @param {number} dy */
  pan(dx, dy) {
    const [[right, top], pixel] = [this.axes, (2 * LENS * this.range) / this.height];
    this.target = add(add(this.target, right, -dx * pixel), top, dy * pixel);
  }

  /** Keeps what is under a point of the screen there. @param {number} factor @param {number} x @param {number} y */
  zoom(factor, x, y) {
    const [dx, dy] = [x - this.width / 2, y - this.height / 2];
    this.pan(-dx, -dy);
    this.range = clamp(this.range * factor, 0.01 * this.size, 40 * this.size);
    this.pan(dx, dy);
  }

  /** @param {number} x @param {number} y @returns {Ray} */
  ray(x, y) {
    const [[right, top, back], pixel] = [this.axes, (2 * LENS) / this.height];
    const direction = add(
      add(scale(back, -1), right, pixel * (x - this.width / 2)),
      top,
      pixel * (this.height / 2 - y),
    );
    return { origin: this.eye, direction: normalize(direction) };
  }

  /** Null behind the eye. @param {Vec} point @returns {[number, number] | null} */
  project(point) {
    const [x, y, z] = this.axes.map((axis) => dot(axis, subtract(point, this.eye)));
    const pixels = this.height / (2 * LENS * -z);
    return z < 0 ? [this.width / 2 + pixels * x, this.height / 2 - pixels * y] : null;
  }

  /** The pixels of a unit of length, one unit away. */
  get focal() {
    return this.height / (2 * LENS);
  }

  /** From the world to clip space, by columns. */
  matrix() {
    const [[right, top, back], eye] = [this.axes, this.eye];
    const [near, far] = [0.02 * this.range, distance(eye, this.target) + 30 * this.size];
    const directions = [
      scale(right, this.height / this.width / LENS),
      scale(top, 1 / LENS),
      scale(back, (far + near) / (near - far)),
      scale(back, -1),
    ];
    const rows = directions.map((row) => [...row, -dot(row, eye)]);
    rows[2][3] += (2 * far * near) / (near - far);
    return Float32Array.from({ length: 16 }, (_, index) => rows[index % 4][index >> 2]);
  }
}
