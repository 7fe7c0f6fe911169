// Times the live clay from inside its page: steps a second while it is pulled about, and the time from a brush's press
// to the frame that shows it, over random edits. NIFEM names the binary.

import { drawn, inside, launch, serve, setDrawing, visit } from "../tests/browser/harness.js";

const SECONDS = 8;
const EDITS = Number(process.argv[2] ?? 500);

/** Swings the end of the arm round in a circle, and counts the steps. */
async function stepsPerSecond({ clay }, seconds) {
  const frame = () => new Promise(requestAnimationFrame);
  clay.ask("reset");
  for (const first = clay.motion.steps; clay.motion.steps === first || clay.motion.awake;) await frame();
  const { position } = clay.viewer.picture.surface;
  const tip = position.indexOf(position.reduce((most, own, at) => (at % 3 ? most : Math.max(most, own)), 0));
  const [x, y, z] = position.subarray(tip, tip + 3);
  clay.ask({ grab: { at: [x, y, z], radius: 16 } });
  const [started, first] = [performance.now(), clay.motion.steps];
  for (let time = 0; time < seconds; time = (performance.now() - started) / 1000) {
    clay.ask({ pull: [x, y + 50 * Math.sin(4 * time), z + 50 * (1 - Math.cos(4 * time))] });
    await frame();
  }
  const rate = (1000 * (clay.motion.steps - first)) / (performance.now() - started);
  clay.ask({ pull: null });
  return { rate, cells: clay.shape.cells };
}

/** Dabs the moving clay at seeded places, and times each until the frame after its new shape has come. */
async function latencies({ clay }, edits) {
  const frame = () => new Promise(requestAnimationFrame);
  let seed = 1;
  const random = (count) => (seed = (seed * 48271) % 2147483647) % count;
  const [times, cells] = [[], []];
  for (let edit = 0; edit < edits; edit++) {
    const { rest } = clay.viewer.figure;
    const first = 3 * random(rest.length / 3);
    const at = [0, 1, 2].map((axis) => rest[first + axis] + clay.viewer.reading.displacement[first + axis]);
    const tool = random(5) ? (clay.shape.cells < 3000 ? "add" : "carve") : "smooth";
    const [stroke, started] = [++clay.brush.stroke, performance.now()];
    clay.ask({ dab: { tool, at, radius: 10 + random(10), stroke } });
    while (clay.motion.stroke !== stroke) await frame();
    await new Promise((done) => setTimeout(done));
    times.push(performance.now() - started);
    cells.push(clay.shape.cells);
    await new Promise((done) => setTimeout(done, random(60)));
  }
  const isFinite = clay.viewer.reading.displacement.every(Number.isFinite);
  return { times: times.sort((a, b) => a - b), cells: [Math.min(...cells), Math.max(...cells)], isFinite };
}

const cleanups = [];
const scope = { after: (cleanup) => cleanups.unshift(cleanup) };
try {
  const browser = await launch();
  scope.after(() => browser.close());
  const page = await visit(scope, browser, await serve(scope, "--threads", "2"), { width: 1000, height: 640 });
  await page.locator(".gauges dd").first().waitFor();
  const renderer = await page.evaluate(() => {
    const gl = document.createElement("canvas").getContext("webgl2");
    return gl.getParameter(gl.getExtension("WEBGL_debug_renderer_info").UNMASKED_RENDERER_WEBGL);
  });
  for (const isDrawing of [false, true]) {
    await setDrawing(page, isDrawing);
    await drawn(page);
    const { rate, cells } = await inside(page, stepsPerSecond, SECONDS);
    const edited = await inside(page, latencies, isDrawing ? Math.ceil(EDITS / 5) : EDITS);
    const at = (share) => edited.times[Math.floor(share * (edited.times.length - 1))].toFixed(0);
    console.log(isDrawing ? `Drawn by ${renderer}` : "Without the draw calls, which a graphics card would take");
    console.log(`  ${rate.toFixed(1)} steps a second on ${cells} cells`);
    console.log(`  ${edited.times.length} dabs on ${edited.cells.join(" to ")} cells, visible after:`);
    console.log(`  ${at(0.5)} ms (median), ${at(0.95)} ms (95%), ${at(1)} ms (slowest)`);
    if (!edited.isFinite) throw new Error("the clay is no longer finite");
  }
} finally {
  for (const cleanup of cleanups) await cleanup();
}
