// Numbers as people read them.

/** @type {[number, string][]} */
const PREFIXES = [
  [1e9, "G"],
  [1e6, "M"],
  [1e3, "k"],
  [1, ""],
  [1e-3, "m"],
  [1e-6, "µ"],
  [1e-9, "n"],
];

/** Three significant digits, with an exponent only far from one. @param {number} value */
export function number(value) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  const decimals = Math.max(0, 2 - Math.floor(Math.log10(size * 1.0005)));
  return (size < 1e-3 || size >= 1e6 ? value.toExponential(2) : value.toFixed(decimals)).replace("-", "−");
}

/** Without the zeros that only pad it. @param {number} value @param {number} [digits] */
export const short = (value, digits = 3) => String(Number(value.toPrecision(digits))).replace("-", "−");

/** The factor and the name of the unit that suits a size. @param {number} size @param {string} unit */
export function prefixed(size, unit) {
  const [factor, prefix] = (unit && PREFIXES.find(([factor]) => Math.abs(size) >= 0.9995 * factor)) || [1, ""];
  return { factor, name: prefix + unit };
}

/** @param {number} value In SI. @param {string} unit */
export function quantity(value, unit) {
  const { factor, name } = prefixed(value, unit);
  return `${number(value / factor)} ${name}`.trim();
}

/** Components to the precision of the largest, so that round-off shows as zero. @param {number[]} values @param {string} unit */
export function components(values, unit) {
  const largest = Math.max(...values.map(Math.abs));
  const step = largest > 0 ? 10 ** (Math.floor(Math.log10(largest)) - 3) : 1;
  const { factor, name } = prefixed(largest, unit);
  return values.map((value) => `${number((Math.round(value / step) * step) / factor)} ${name}`);
}

/** The step of 1, 2 or 5 times a power of ten that divides a span into at most so many. @param {number} span @param {number} most */
export function roundStep(span, most) {
  const power = 10 ** Math.floor(Math.log10(span / most));
  return power * ([1, 2, 5].find((step) => step * power * most >= span * 0.999999) ?? 10);
}

/** The round values from one to another. @param {number} low @param {number} high @param {number} most */
export function ticks(low, high, most) {
  const step = roundStep(high - low, most);
  const first = Math.ceil(low / step - 1e-6);
  return Array.from({ length: Math.floor(high / step + 1e-6) - first + 1 }, (_, index) => (first + index) * step);
}

/** @param {number} metres */
export const unitName = (metres) => ({ 0.001: "mm", 0.01: "cm", 0.0254: "in" })[metres] ?? "m";

/** A message of the solver's, as a sentence. @param {string} text */
export const sentence = (text) =>
  text.replace(/^[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1)).replace(/(?<=[^.?])$/, ".");
