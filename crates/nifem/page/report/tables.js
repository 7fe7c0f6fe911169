// The report's numbers.

import { h } from "../common/dom.js";
import { components, quantity } from "../common/format.js";

/** @import { Report } from "../viewer/types.js" */

/** A table with headings is one of figures. @param {string[]} headings @param {string[][]} rows */
const table = (headings, rows) =>
  h(
    "table",
    { class: headings.length ? "numbers" : null },
    headings.length > 0 &&
      h(
        "thead",
        {},
        h(
          "tr",
          {},
          headings.map((heading) => h("th", { scope: "col" }, heading)),
        ),
      ),
    h(
      "tbody",
      {},
      rows.map(([name, ...cells]) =>
        h(
          "tr",
          {},
          h("th", { scope: "row" }, name),
          cells.map((cell) => h("td", {}, cell)),
        ),
      ),
    ),
  );

/** @param {string} name */
const axes = (name) => ["x", "y", "z"].map((axis) => `${name} ${axis}`);

/** Each with its title. @param {Report} report @returns {[string, HTMLElement][]} */
export function tables({ rows, summary }) {
  const { cells, dofs, newton_iterations: newton, linear_iterations: linear } = summary;
  const count = new Intl.NumberFormat("en").format;
  const solve = [
    ["Grid", `${count(cells)} cells of ${quantity(summary.cell_size_m, "m")}, ${count(dofs)} unknowns`],
    ["Solver", `${count(newton)} Newton and ${count(linear)} linear iterations`],
  ];
  // Only these rows say how far a second grid moved each probe and reaction.
  const general = rows.filter(([label, text]) => !/^(Probe|Reaction) /.test(label) || text.includes("[moved"));
  const probes = Object.entries(summary.probes).map(([name, probe]) => [
    name,
    ...components(probe.displacement_m, "m"),
    quantity(probe.von_mises_pa, "Pa"),
  ]);
  const reactions = Object.entries(summary.reactions).map(([name, own]) => [
    name,
    ...components(own.force_n, "N"),
    ...components(own.moment_nm, "N·m"),
  ]);

  /** @type {[string, string[], string[][]][]} */
  const all = [
    ["Results", [], [...general, ...(cells > 0 ? solve : []), ["Time taken", quantity(summary.seconds.total, "s")]]],
    ["Probes", ["Name", ...axes("Displacement"), "von Mises stress"], probes],
    ["Reactions, with moments about the origin", ["Name", ...axes("Force"), ...axes("Moment")], reactions],
  ];
  return all.filter(([, , rows]) => rows.length > 0).map(([title, headings, rows]) => [title, table(headings, rows)]);
}
