// The controls of the clay.

import { button, iconButton, row, slider, toggle } from "../common/controls.js";
import { h } from "../common/dom.js";
import { quantity } from "../common/format.js";
import { TOOLS } from "./brush.js";
import { buttons, hint, saveButton, section } from "./layout.js";

/** @import { ToolName } from "./brush.js" */
/** @import { Clay, Motion, Shape } from "./clay.js" */

const KEYS = [
  ["Drag beside it", "Turn"],
  ["Right-drag", "Move"],
  ["Scroll", "Zoom"],
  ["1 – 4", "Tools"],
  ["[ and ]", "Brush size"],
  ["Space", "Pause"],
];

/** A slider over decades. @param {string} label @param {[number, number]} range @param {number} value @param {string} text @param {(value: number) => void} slide */
function logarithmic(label, [low, high], value, text, slide) {
  const share = Math.log(value / low) / Math.log(high / low);
  return h(
    "div",
    {},
    row(label, h("output", {}, text)),
    slider(label, [0, 1, 0.01], share, (share) => slide(low * (high / low) ** share)),
  );
}

/** @param {Clay} clay @param {Shape} shape */
export function clayPanel(clay, { name, stage, radii, moduli, controls }) {
  const { brush, ask } = clay;
  /** @param {Partial<Shape["controls"]>} change */
  const configure = (change) => ask({ configure: Object.assign(controls, change) });
  const tools = /** @type {ToolName[]} */ (Object.keys(TOOLS)).map((tool) =>
    button(TOOLS[tool].name, () => clay.adjust({ tool }), { icon: tool, "aria-pressed": tool === brush.tool }),
  );
  return [
    section(
      "Tool",
      h("div", { class: "tools" }, tools),
      h("p", { class: "hint tall" }, TOOLS[brush.tool].hint),
      logarithmic("Brush size", radii, brush.radius, quantity(2 * brush.radius * stage.metres, "m"), (radius) =>
        clay.adjust({ radius }),
      ),
    ),
    section(
      "Physics",
      logarithmic("Stiffness", moduli, controls.young, quantity(controls.young, "Pa"), (young) => configure({ young })),
      toggle("Gravity", controls.gravity, (gravity) => configure({ gravity })),
      toggle("Ground", controls.ground, (ground) => configure({ ground })),
    ),
    section(
      "Start from",
      buttons(["Beam", "Arch", "Ball"].map((starter) => button(starter, () => ask({ start: starter.toLowerCase() })))),
    ),
    section(
      "Keep",
      buttons(saveButton("Save sculpt", "sculpt", `${name}.sculpt`), saveButton("STL", "clay", `${name}-sculpted.stl`)),
      hint("Drop a saved sculpt on the page to go on with it."),
    ),
    h(
      "dl",
      { class: "keys" },
      KEYS.map(([key, action]) => [h("dt", {}, key), h("dd", {}, action)]),
    ),
  ];
}

/** @param {Clay} clay @param {Shape} shape @param {Motion} motion */
export const clayHeader = ({ ask }, { figures }, { paused, canUndo, canRedo }) => [
  h(
    "div",
    { class: "bar" },
    h(
      "div",
      { class: "group" },
      iconButton("undo", "Undo", () => ask("undo"), { disabled: !canUndo }),
      iconButton("redo", "Redo", () => ask("redo"), { disabled: !canRedo }),
    ),
    h(
      "div",
      { class: "group" },
      iconButton(paused ? "play" : "pause", paused ? "Resume" : "Pause", () => ask({ pause: !paused })),
      iconButton("reset", "Reset", () => ask("reset")),
    ),
  ),
  figures.length === 0 &&
    h("p", { class: "gone", role: "alert" }, "There is no clay left. Undo, reset, or start from another shape."),
];
