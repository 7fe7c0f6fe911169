// Solving and reinforcing, and what came of them.

import { button, numberField, prose, row, select } from "../common/controls.js";
import { h } from "../common/dom.js";
import { unitName } from "../common/format.js";
import { verdictCard, warningList } from "../common/verdict.js";
import { buttons, hint, saveButton, section } from "./layout.js";

/** @import { Kind, Part, Setup } from "./part.js" */

/** What a scene has unless it says otherwise. */
const [VOLUME, ITERATIONS] = [1.5, 300];
/** @type {[string, string][]} */
const GOALS = [
  ["max_volume", "Strongest for its material"],
  ["min_safety_factor", "Reach a safety factor"],
  ["max_displacement", "Limit the displacement"],
];

/** @param {Part} part @param {NonNullable<Setup["task"]>} task */
function underWay({ progress, ask }, { design, stopping }) {
  const seconds = progress?.secondsLeft ? Math.ceil(progress.secondsLeft) : 0;
  const left = seconds > 0 && !stopping && `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")} left`;
  return section(
    design ? "Reinforcing" : "Solving",
    h(
      "p",
      { class: "row", role: "status" },
      h("span", {}, stopping ? "Finishing this shape" : (progress?.task ?? "Starting")),
      h("span", { class: "faint" }, left),
    ),
    h("div", {
      class: "progress",
      role: "progressbar",
      "aria-valuenow": Math.round(100 * (progress?.share ?? 0)),
      "--share": `${100 * (progress?.share ?? 0)}%`,
    }),
    design && button("Stop and keep this shape", () => ask("stop"), { class: "primary", disabled: stopping }),
    button("Cancel", () => ask("cancel")),
  );
}

/** @param {Part} part @param {Setup} setup @param {boolean} isReady */
function reinforcing(part, { document, stage, size, maxDisplacement, current }, isReady) {
  const given = document.optimize ?? {};
  const goal = GOALS.findLast(([key]) => key in given)?.[0] ?? "max_volume";
  const first = {
    max_volume: VOLUME,
    min_safety_factor: 3,
    max_displacement: Number((Math.max(...size) / 200).toPrecision(1)),
  };
  /** @param {string} goal */
  const choose = (goal) =>
    part.set({
      "optimize.physics_weight": null,
      ...Object.fromEntries(
        Object.entries(first).map(([key, value]) => [`optimize.${key}`, key === goal ? value : null]),
      ),
    });
  /** @param {string} label @param {string} key @param {unknown} value @param {string} unit */
  const field = (label, key, value, unit) =>
    row(
      label,
      numberField(label, Number(value) || null, unit, (value) => part.set({ [`optimize.${key}`]: value })),
    );
  return section(
    "Reinforce",
    select("Goal", GOALS, goal, choose),
    (goal === "max_volume" || "max_volume" in given) &&
      field("Volume, at most", "max_volume", given.max_volume ?? VOLUME, "×"),
    "min_safety_factor" in given && field("Safety factor, at least", "min_safety_factor", given.min_safety_factor, ""),
    maxDisplacement !== null &&
      field("Displacement, at most", "max_displacement", maxDisplacement, unitName(stage.metres)),
    field("Steps", "iterations", given.iterations ?? ITERATIONS, ""),
    button("Reinforce", () => part.ask("reinforce"), {
      class: current && !part.report?.before ? "primary" : null,
      disabled: !isReady,
    }),
    hint("Material grows where it helps most. You can stop whenever you like the shape."),
  );
}

/** @param {Part} part @param {Setup} setup */
export function outcomePanel(part, setup) {
  const { name, document, task, current, designed, failure } = setup;
  if (task) return underWay(part, task);
  const report = current && !failure ? part.report : null;
  /** @type {[boolean, string, Kind][]} */
  const needs = [
    [Boolean(document.support.length || document.ground || document.time), "Say where it is held", "support"],
    [
      Boolean(document.load.length || document.gravity || JSON.stringify(document.support).includes('"displacement":')),
      "Say where it is loaded",
      "load",
    ],
  ];
  const isReady = needs.every(([isMet]) => isMet);
  const stl =
    designed &&
    saveButton("Download STL", "design", `${name}-reinforced.stl`, { class: report?.before ? "primary" : null });
  const check = report
    ? section(
        report.before ? "Reinforced" : "Result",
        verdictCard(report.verdict),
        warningList(report.summary.warnings),
        stl,
        buttons(
          saveButton("Report", "report", `${name}-report.html`),
          report.before && button("Solve the original", () => part.ask("solve")),
        ),
      )
    : section(
        "Check",
        needs.map(([isMet, text, placing]) =>
          button(text, () => part.adjust({ placing }), {
            class: isMet ? "quiet need met" : "quiet need",
            icon: isMet ? "good" : "plus",
          }),
        ),
        failure && h("p", { class: "failure", role: "alert" }, prose(failure)),
        button("Solve", () => part.ask("solve"), { class: "primary", disabled: !isReady }),
        stl,
        stl && hint("That is the last design, from before these changes."),
      );
  return [check, reinforcing(part, setup, isReady)];
}
