// The few controls that both pages are made of.

import { h } from "./dom.js";
import { sentence } from "./format.js";
import { icon } from "./icons.js";

/** @import { Child, Props } from "./dom.js" */
/** @import { Icon } from "./icons.js" */

/** @param {string} label @param {() => unknown} onclick @param {Props & { icon?: Icon }} [options] */
export function button(label, onclick, { icon: name, ...props } = {}) {
  return h("button", { type: "button", onclick, ...props }, name && icon(name), h("span", {}, label));
}

/** A button that shows only its icon. @param {Icon} name @param {string} label @param {() => unknown} onclick @param {Props} [props] */
export const iconButton = (name, label, onclick, props = {}) =>
  h(
    "button",
    { type: "button", class: "quiet square", title: label, "aria-label": label, onclick, ...props },
    icon(name),
  );

/**
 * @template {string | number} T
 * @param {string} label @param {[T, string][]} choices @param {T} chosen @param {(choice: T) => unknown} choose
 */
export const segmented = (label, choices, chosen, choose) =>
  h(
    "div",
    { class: "segmented", role: "group", "aria-label": label },
    choices.map(([choice, name]) => button(name, () => choose(choice), { "aria-pressed": choice === chosen })),
  );

/** @param {string} label @param {string[][]} choices Each as its value and its name. @param {string} chosen @param {(choice: string) => unknown} choose */
export const select = (label, choices, chosen, choose) =>
  h(
    "select",
    { "aria-label": label, value: chosen, onchange: (event) => choose(event.target.value) },
    choices.map(([value, name]) => h("option", { value }, name)),
  );

/**
 * @param {string} label @param {[low: number, high: number, step: number]} range @param {number} value
 * @param {(value: number) => unknown} slide
 */
export const slider = (label, [min, max, step], value, slide) =>
  h("input", {
    type: "range",
    "aria-label": label,
    min,
    max,
    step,
    value,
    "--share": `${(100 * (value - min)) / (max - min || 1)}%`,
    oninput: (event) => slide(event.target.valueAsNumber),
  });

/** @param {string} label @param {boolean} checked @param {(checked: boolean) => unknown} flip */
export const toggle = (label, checked, flip) =>
  row(
    label,
    h("input", { type: "checkbox", role: "switch", checked, onchange: (event) => flip(event.target.checked) }),
  );

/** A field that is left empty gives null. @param {string} label @param {number | null | undefined} value @param {string} unit @param {(value: number | null) => unknown} enter */
export const numberField = (label, value, unit, enter) =>
  h(
    "span",
    { class: "number" },
    h("input", {
      type: "number",
      step: "any",
      "aria-label": label,
      value: value == null ? "" : Number(value.toPrecision(6)),
      onchange: ({ target }) => enter(Number.isFinite(target.valueAsNumber) ? target.valueAsNumber : null),
    }),
    unit && h("span", { class: "unit" }, unit),
  );

/** @param {string} label @param {Child[]} children */
export const row = (label, ...children) => h("label", { class: "row" }, h("span", {}, label), ...children);

/** A message of the solver's, which puts keys in backticks. @param {string} text */
export const prose = (text) =>
  sentence(text)
    .split("`")
    .map((part, index) => (index % 2 ? h("code", {}, part) : part));
