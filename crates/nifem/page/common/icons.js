import { svg } from "./dom.js";

/** @param {number} x @param {number} y @param {number} r */
const circle = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

/** Strokes on a square of 20. */
const PATHS = {
  logo: "M3 3v14M3 6c6 0 10 1.5 14.5 5.5l-2 3C12 11.5 8 10.5 3 10.5M8.3 6.5l-.8 4.4M13.3 8.4l-1.6 3.7",
  add: circle(10, 10, 7) + "M10 7v6M7 10h6",
  carve: "M16.8 11.5A7 7 0 1 1 8.5 3.2a6 6 0 0 0 8.3 8.3z",
  smooth: "M2.5 7l3-3 3 4 3-4 3 4 3-3M2.5 14.5c2.5-2.5 5-2 7.5-.5s5 1.5 7.5-.5",
  pull: circle(6, 14, 3) + "M8.2 11.8L16.5 3.5M11 3.5h5.5V9",
  undo: "M7 4L3 8l4 4M3 8h9.5a4.25 4.25 0 0 1 0 8.5H9",
  redo: "M13 4l4 4-4 4M17 8H7.5a4.25 4.25 0 0 0 0 8.5H11",
  reset: "M3.5 10a6.5 6.5 0 1 0 2-4.7L3.5 7.2M3.5 3.2v4h4",
  pause: "M7 4.5v11M13 4.5v11",
  play: "M6.5 4l9 6-9 6z",
  fit: "M3 7V3h4M13 3h4v4M17 13v4h-4M7 17H3v-4" + circle(10, 10, 2),
  section: "M10 2v16M7 5H3.5v10H7M13 5h.5M16.5 5v.5M16.5 9.7v.6M16.5 14.5v.5M13 15h.5",
  flip: "M6 4L3 7l3 3M3 7h13M14 10l3 3-3 3M17 13H4",
  cells: "M3.5 3.5h13v13h-13zM3.5 10h13M10 3.5v13",
  points: [circle(6, 6, 1.2), circle(14, 6.5, 0.6), circle(6.5, 14, 1.8), circle(13.5, 13.5, 1.2)].join(""),
  support: "M10 3.5l5 8.5H5zM3 12h14M6 14.5l-1.5 2M10.5 14.5l-1.5 2M15 14.5l-1.5 2",
  load: "M10 2.5V13M6 9l4 4 4-4M4 17h12",
  open: "M10 13V3.5M6.5 7L10 3.5 13.5 7M3.5 13v3.5h13V13",
  save: "M10 3.5V13M6.5 9.5L10 13l3.5-3.5M3.5 13v3.5h13V13",
  plus: "M10 4.5v11M4.5 10h11",
  close: "M5.5 5.5l9 9M14.5 5.5l-9 9",
  good: circle(10, 10, 7.5) + "M6.7 10.2l2.3 2.3 4.3-4.7",
  warn: "M10 3l7.8 13.5H2.2zM10 8.2v3.8M10 14.2v.1",
  bad: circle(10, 10, 7.5) + "M7.3 7.3l5.4 5.4M12.7 7.3l-5.4 5.4",
  plain: circle(10, 10, 7.5) + "M10 9.3v4.2M10 6.6v.1",
};

/** @typedef {keyof typeof PATHS} Icon */

/** @param {Icon} name */
export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 20 20", "aria-hidden": true }, svg("path", { d: PATHS[name] }));
