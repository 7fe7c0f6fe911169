// The report: the verdict, the warnings, the viewer, the tables, the plots and the scene.

import { h } from "../common/dom.js";
import { icon } from "../common/icons.js";
import { verdictCard, warningList } from "../common/verdict.js";
import { readPacket } from "../viewer/packet.js";
import { Results } from "../viewer/results.js";
import { Viewer } from "../viewer/viewer.js";
import { plot } from "./plot.js";
import { tables } from "./tables.js";

/** @import { Child } from "../common/dom.js" */
/** @import { Report } from "../viewer/types.js" */

/** @param {string} text */
function fromBase64(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes.buffer;
}

/** @param {string} title @param {Child[]} children */
const section = (title, ...children) => h("section", {}, h("h2", {}, title), ...children);

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
main.replaceChildren();
/** @type {Report} */
const report = await readPacket(fromBase64(document.getElementById("data")?.textContent ?? "")).catch((error) => {
  main.append(
    h("p", { role: "alert" }, "This report cannot be read: the file is damaged, or the browser is from before 2023."),
  );
  throw error;
});
const stage = h("div");
const hint = "Drag to turn it, drag with the right button to move it, and click and scroll to zoom.";
const coarse = " The surface is drawn with fewer points than were computed; surface.vtu has them all.";

document.title = `${report.title}: nifem report`;
main.append(
  h(
    "header",
    {},
    h("h1", {}, report.title),
    h("div", { class: "brand" }, icon("logo"), "nifem", h("small", {}, report.version)),
  ),
  verdictCard(report.verdict),
  warningList(report.summary.warnings) || "",
  h("section", {}, stage, h("p", { class: "faint" }, hint, report.result.reduced && coarse)),
  ...tables(report).map(([title, table]) => section(title, h("div", { class: "scrolls" }, table))),
  report.charts.length > 0 ? section("Convergence", h("div", { class: "plots" }, report.charts.map(plot))) : "",
  section("Scene", h("pre", { class: "scrolls" }, report.scene)),
);

export const viewer = new Viewer(stage);
new Results(viewer, report).open();
viewer.face();
