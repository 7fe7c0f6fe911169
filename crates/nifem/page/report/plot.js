// A line plot of one series.

import { h, svg } from "../common/dom.js";
import { prefixed, quantity, short, ticks } from "../common/format.js";

/** @import { Chart } from "../viewer/types.js" */

const [WIDTH, HEIGHT] = [480, 220];
const FRAME = { left: 46, right: WIDTH - 14, top: 10, bottom: HEIGHT - 40 };
/** With more points than this, they are not marked one by one. */
const FEW = 40;

/** The ends of the vertical axis, where a value lies on it, and its labels. @param {Chart} chart */
function verticalAxis({ points, limit, logarithmic, unit }) {
  const values = [...points.map(([, y]) => y), ...(limit ? [limit[0]] : [])];
  const [least, most] = [Math.min(...values), Math.max(...values)];
  if (logarithmic) {
    const low = Math.floor(Math.log10(least));
    const high = Math.max(low + 1, Math.ceil(Math.log10(most)));
    const labels = ticks(low, high, 6)
      .filter(Number.isInteger)
      .map((at) => ({ at, text: at ? `1e${short(at)}` : "1" }));
    return { low, high, measure: Math.log10, labels, name: unit };
  }
  const [high, { factor, name }] = [1.06 * most || 1, prefixed(most, unit)];
  return {
    low: 0,
    high,
    measure: Number,
    labels: ticks(0, high, 5).map((at) => ({ at, text: short(at / factor) })),
    name,
  };
}

/** @param {Chart} chart */
export function plot(chart) {
  const { title, along, unit, limit, points } = chart;
  const [{ low, high, measure, labels, name }, { left, right, top, bottom }] = [verticalAxis(chart), FRAME];
  const last = points[points.length - 1][0];
  /** @param {number} value */
  const x = (value) => left + ((right - left) * value) / last;
  /** @param {number} value */
  const y = (value) => bottom + ((top - bottom) * (value - low)) / (high - low);
  const steps = ticks(0, last, 7).filter((tick) => Number.isInteger(tick) || along.includes(","));
  /** @param {[number, number]} point */
  const dot = ([at, value]) =>
    svg("circle", { cx: x(at), cy: y(measure(value)), r: 3 }, svg("title", {}, quantity(value, unit)));

  return h(
    "figure",
    { class: "plot" },
    h("figcaption", {}, name ? `${title}, ${name}` : title),
    svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${title} by ${along}` },
      labels.map(({ at, text }) => [
        svg("path", { class: "rule", d: `M${left} ${y(at)}H${right}` }),
        svg("text", { x: left - 8, y: y(at) + 4, "text-anchor": "end" }, text),
      ]),
      steps.map((tick) => svg("text", { x: x(tick), y: bottom + 17, "text-anchor": "middle" }, short(tick, 6))),
      svg("text", { x: (left + right) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, along),
      limit && [
        svg("path", { class: "limit", d: `M${left} ${y(measure(limit[0]))}H${right}` }),
        svg("text", { x: left + 6, y: y(measure(limit[0])) - 5 }, limit[1]),
      ],
      svg("polyline", { points: points.map(([at, value]) => `${x(at)},${y(measure(value))}`).join(" ") }),
      points.length <= FEW && points.map(dot),
    ),
  );
}
