// The pieces that the panels share.

import { button } from "../common/controls.js";
import { h } from "../common/dom.js";
import { download } from "./link.js";
import { complain } from "./notices.js";

/** @import { Child, Props } from "../common/dom.js" */

/** @param {string} title @param {Child[]} children */
export const section = (title, ...children) => h("section", { "aria-label": title }, h("h2", {}, title), ...children);

/** @param {Child[]} children */
export const buttons = (...children) => h("div", { class: "buttons" }, ...children);

/** @param {Child[]} children */
export const hint = (...children) => h("p", { class: "hint" }, ...children);

/** @param {string} label @param {Parameters<typeof download>[0]} what @param {string} name @param {Props} [props] */
export const saveButton = (label, what, name, props = {}) =>
  button(label, () => download(what, name).catch(complain), { ...props, icon: "save" });
