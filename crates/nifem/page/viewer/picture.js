// A figure at one time, as the settings want it seen.

import { onNodes, onSurface } from "./fields.js";
import { deform, edgesOf, normalsOf, pointsOf, sectionOf, soften } from "./geometry.js";
import { cast } from "./picking.js";
import { at, boundsOf, distance, normalize, subtract } from "./vectors.js";

/** @import { Ray } from "./camera.js" */
/** @import { FieldName } from "./fields.js" */
/** @import { Figure, Reading, Vec } from "./types.js" */

/**
 * @typedef {object} Settings
 * @property {FieldName} field
 * @property {number} deformation
 * @property {{ axis: number, share: number, side: number } | null} section
 * @property {boolean} cells
 * @property {boolean} points
 * @property {boolean} markers
 */

export class Picture {
  /** @param {Figure} figure @param {Reading} reading @param {Settings} settings @param {number} metres */
  constructor(figure, reading, settings, metres) {
    const [{ rest, triangles, cells }, { field, deformation, section }] = [figure, settings];
    const position = deform(rest, reading.displacement, deformation);
    const plain = figure.faceted ? undefined : normalsOf(position, triangles);
    const normal = plain && figure.soft ? soften(plain, triangles) : plain;
    this.surface = { rest, position, normal, triangles, value: onSurface(field, figure, reading, metres) };
    this.isFaceted = Boolean(figure.faceted);
    this.bounds = boundsOf(rest);

    const { low, high } = this.bounds;
    const level = section ? low[section.axis] + section.share * (high[section.axis] - low[section.axis]) : 0;
    this.plane = section && { ...section, level };
    this.spacing = cells?.corners.length
      ? distance(at(cells.nodes, cells.corners[0]), at(cells.nodes, cells.corners[1]))
      : 0;
    if (!cells || !(section || settings.cells || settings.points)) return;

    const nodes = deform(cells.nodes, reading.nodeDisplacement, deformation);
    if (this.plane) this.section = sectionOf(cells, nodes, onNodes(field, reading, metres), this.plane);
    if (settings.cells) this.cells = { rest: cells.nodes, position: nodes, edges: edgesOf(cells) };
    if (settings.points) {
      const value = cells.points.filter((_, index) => index % 4 === 3);
      this.points = { rest: pointsOf(cells, cells.nodes), position: pointsOf(cells, nodes), value };
    }
  }

  /** @param {Vec} point @param {Vec} eye */
  hides(point, eye) {
    const hit = cast(this.surface, { origin: eye, direction: normalize(subtract(point, eye)) }, this.plane);
    return hit !== null && distance(hit.point, eye) < distance(point, eye) - 0.01 * this.bounds.size;
  }

  /** A ray that meets the surface from within has passed through the section. @param {Ray} ray */
  pick(ray) {
    const hit = cast(this.surface, ray, this.plane);
    return hit?.isBack && this.plane ? ((this.section && cast(this.section, ray)) ?? null) : hit;
  }
}
