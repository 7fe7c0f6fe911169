// Joins the separate lumps of clay into one figure.

/** @import { Cells, Figure, Reading } from "../viewer/types.js" */

/** @param {(Float32Array | undefined)[]} parts */
function reals(parts) {
  if (parts.length === 1 && parts[0]) return parts[0];
  const whole = new Float32Array(parts.reduce((sum, part) => sum + (part?.length ?? 0), 0));
  parts.reduce((start, part = new Float32Array()) => (whole.set(part, start), start + part.length), 0);
  return whole;
}

/** Each with the number of things that it indexes. @param {[Uint32Array, number][]} parts */
function indices(parts) {
  const whole = new Uint32Array(parts.reduce((sum, [part]) => sum + part.length, 0));
  let [start, first] = [0, 0];
  for (const [part, count] of parts) {
    for (const index of part) whole[start++] = first + index;
    first += count;
  }
  return whole;
}

/** @param {(Figure & { cells: Cells })[]} lumps @returns {Figure} */
export const mergeFigures = (lumps) => ({
  rest: reals(lumps.map((lump) => lump.rest)),
  triangles: indices(lumps.map((lump) => [lump.triangles, lump.rest.length / 3])),
  readings: [],
  soft: true,
  cells: {
    nodes: reals(lumps.map(({ cells }) => cells.nodes)),
    corners: indices(lumps.map(({ cells }) => [cells.corners, cells.nodes.length / 3])),
    points: reals(lumps.map(({ cells }) => cells.points)),
    owners: indices(lumps.map(({ cells }) => [cells.owners, cells.corners.length / 8])),
  },
});

/** @param {Reading[]} lumps @returns {Reading} */
export const mergeReadings = (lumps) => ({
  displacement: reals(lumps.map((lump) => lump.displacement)),
  stress: lumps[0]?.stress && reals(lumps.map((lump) => lump.stress)),
  nodeDisplacement: reals(lumps.map((lump) => lump.nodeDisplacement)),
  nodeStress: lumps[0]?.stress && reals(lumps.map((lump) => lump.nodeStress)),
});
