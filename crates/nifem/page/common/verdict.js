// What a run comes to, and the reasons to doubt it.

import { prose } from "./controls.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";

/** @import { Report } from "../viewer/types.js" */

/** @param {Report["verdict"]} verdict */
export const verdictCard = ({ tone, headline, reason, figures }) =>
  h(
    "section",
    { class: `verdict ${tone}`, "aria-label": "Verdict" },
    h("div", { class: "finding" }, icon(tone), h("div", {}, h("h2", {}, headline), h("p", {}, prose(reason)))),
    h(
      "dl",
      { class: "figures" },
      figures.map(({ label, value, before }) =>
        h("div", {}, h("dt", {}, label), h("dd", {}, value), before && h("dd", { class: "before" }, `was ${before}`)),
      ),
    ),
  );

/** @param {string[]} warnings */
export const warningList = (warnings) =>
  warnings.length > 0 &&
  h(
    "ul",
    { class: "warnings", "aria-label": "Warnings" },
    warnings.map((warning) => h("li", {}, icon("warn"), h("span", {}, prose(warning)))),
  );
