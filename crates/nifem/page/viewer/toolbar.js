// The controls under the picture.

import { iconButton, segmented, select, slider } from "../common/controls.js";
import { h } from "../common/dom.js";
import { FIELDS } from "./fields.js";

/** @import { FieldName } from "./fields.js" */
/** @import { Viewer } from "./viewer.js" */

/** @param {Viewer} viewer */
function sectionControls(viewer) {
  const { section } = viewer.settings;
  if (!section) return null;
  /** @param {Partial<typeof section>} change */
  const change = (change) => viewer.set({ section: { ...section, ...change } });
  return h(
    "div",
    { class: "bar" },
    segmented(
      "Section axis",
      [
        [0, "x"],
        [1, "y"],
        [2, "z"],
      ],
      section.axis,
      (axis) => change({ axis, side: facing(viewer, axis) }),
    ),
    slider("Section position", [0, 1, 0.002], section.share, (share) => change({ share })),
    iconButton("flip", "Keep the other side", () => change({ side: -section.side })),
  );
}

/** The side that is cut away is the one that the camera is on. @param {Viewer} viewer @param {number} axis */
const facing = (viewer, axis) => Math.sign(viewer.camera.axes[2][axis]) || 1;

/** @param {Viewer} viewer */
function toggleSection(viewer) {
  const back = viewer.camera.axes[2].map(Math.abs);
  const axis = back.indexOf(Math.max(...back));
  viewer.set({ section: viewer.settings.section ? null : { axis, share: 0.5, side: facing(viewer, axis) } });
}

/** @param {Viewer} viewer */
export function toolbar(viewer) {
  const { settings, offer, figure } = viewer;
  /** @type {[string, string][]} */
  const fields = offer.fields.map((name) => [name, FIELDS[name].choice]);
  /** @param {"cells" | "points" | "markers"} name @param {import("../common/icons.js").Icon} icon @param {string} label */
  const flag = (name, icon, label) =>
    iconButton(icon, label, () => viewer.set({ [name]: !settings[name] }), {
      "aria-pressed": settings[name],
      disabled: name !== "markers" && !figure?.cells,
    });
  const stops = offer.deformations;
  return [
    h(
      "div",
      { class: "bar" },
      fields.length > 0 &&
        select("Field", [...fields, ["none", offer.plainName]], settings.field, (field) =>
          viewer.set({ field: /** @type {FieldName} */ (field) }),
        ),
      stops.length > 1 &&
        h(
          "label",
          { class: "deformation" },
          h("span", {}, "Deformation"),
          slider("Deformation scale", [0, stops.length - 1, 1], stops.indexOf(settings.deformation), (stop) =>
            viewer.set({ deformation: stops[stop] }),
          ),
          h("output", {}, `×${settings.deformation.toLocaleString("en")}`),
        ),
      h(
        "div",
        { class: "group" },
        iconButton("section", "Section", () => toggleSection(viewer), { "aria-pressed": Boolean(settings.section) }),
        flag("cells", "cells", "Cells"),
        flag("points", "points", "Quadrature points"),
        flag("markers", "load", "Supports and loads"),
        iconButton("fit", "Fit the view", () => viewer.fit()),
      ),
    ),
    sectionControls(viewer),
  ];
}
