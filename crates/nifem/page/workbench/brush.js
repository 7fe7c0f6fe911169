// What the pointer does to the clay.

import { meetPlane } from "../viewer/picking.js";
import { add, distance, dot, normalize } from "../viewer/vectors.js";

/** @import { Ray } from "../viewer/camera.js" */
/** @import { Tool } from "../viewer/gestures.js" */
/** @import { Hit } from "../viewer/picking.js" */
/** @import { Vec } from "../viewer/types.js" */
/** @import { Viewer } from "../viewer/viewer.js" */
/** @typedef {keyof typeof TOOLS} ToolName */

export const TOOLS = {
  pull: { name: "Pull", tint: "#ffffff", hint: "Drag the clay to pull on it." },
  add: { name: "Add", tint: "#a6ffcb", hint: "Start on the clay and drag out a limb, or a prop down to the ground." },
  carve: { name: "Carve", tint: "#5c1010", hint: "Drag to scoop, and hold to dig deeper. What you cut off falls." },
  smooth: { name: "Smooth", tint: "#c4dcff", hint: "Rub over bumps and edges to soften them." },
};

/** Dabs are this share of the radius apart, and a brush that is held still dabs again after so long. */
const SPACING = 0.3;
const REPEAT_MILLISECONDS = 160;

/** @implements {Tool} */
export class Brush {
  /** @type {ToolName} */ tool = "pull";
  radius = 1;
  /** Numbers go on rising after a reload, so that no stroke is taken for an earlier one. */
  stroke = Date.now() % 2 ** 30;
  /** The plane that the pointer moves in, where it last acted, and the timer that repeats that. @type {{ point: Vec, normal: Vec, last: Vec, ray?: Ray, timer?: number } | null} */
  #drag = null;

  /** @param {Viewer} viewer @param {(request: unknown) => void} ask */
  constructor(viewer, ask) {
    this.viewer = viewer;
    this.ask = ask;
  }

  get #isInTheAir() {
    return this.tool === "pull" || this.tool === "add";
  }

  /** @param {Hit | null} hit */
  hover(hit) {
    const point = this.#drag && this.#isInTheAir ? this.#drag.last : hit?.point;
    this.viewer.cursor = point ? { point, radius: this.radius, tint: TOOLS[this.tool].tint } : null;
  }

  /** @param {Vec} at */
  #dab(at) {
    if (this.#drag) this.#drag.last = at;
    this.ask({ dab: { tool: this.tool, at, radius: this.radius, stroke: this.stroke } });
  }

  /** Dabs the surface under the pointer, if that is far enough from the last dab. @param {number} gap */
  #rub(gap) {
    const hit = this.#drag?.ray && this.viewer.pick(this.#drag.ray);
    if (this.#drag && hit && distance(hit.point, this.#drag.last) >= gap) this.#dab(hit.point);
  }

  /** @param {Hit} hit */
  press(hit) {
    const { camera } = this.viewer;
    const [back, steepness] = [camera.axes[2], dot(camera.axes[2], camera.up)];
    // Seen from the side the plane is upright, so that a prop that is drawn downwards stands straight.
    const normal = Math.abs(steepness) < 0.75 ? normalize(add(back, camera.up, -steepness)) : back;
    const point = this.tool === "add" ? add(hit.point, hit.normal, -0.6 * this.radius) : hit.point;
    const ray = { origin: camera.eye, direction: normalize(add(hit.point, camera.eye, -1)) };
    const timer = this.#isInTheAir ? undefined : setInterval(() => this.#rub(0), REPEAT_MILLISECONDS);
    [this.#drag, this.stroke] = [{ point, normal, last: point, ray, timer }, this.stroke + 1];
    if (this.tool === "pull") this.ask({ grab: { at: point, radius: this.radius } });
    else this.#dab(point);
  }

  /** @param {Ray} ray */
  drag(ray) {
    const drag = this.#drag;
    if (!drag) return;
    drag.ray = ray;
    if (!this.#isInTheAir) return this.#rub(SPACING * this.radius);
    const at = meetPlane(ray, drag.point, drag.normal);
    if (at && this.tool === "pull") this.ask({ pull: (drag.last = at) });
    else if (at && distance(at, drag.last) >= SPACING * this.radius) this.#dab(at);
  }

  release() {
    clearInterval(this.#drag?.timer);
    this.#drag = null;
    this.ask({ pull: null });
  }
}
