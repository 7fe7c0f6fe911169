// Starts nifem and a browser, and acts as a person does. NIFEM names the binary, and CHROMIUM the browser if it is not
// on the path. With SCREENSHOTS set to a folder, the tests leave pictures there.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

const NIFEM = resolve(process.env.NIFEM ?? "target/release/nifem");
/** Only a failure waits this long. */
const PATIENCE = 120_000;

export function launch(...flags) {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const places = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const executablePath = process.env.CHROMIUM ?? places.find(existsSync);
  assert(executablePath, "no Chromium was found; install it, or name it in CHROMIUM");
  return chromium.launch({ executablePath, args: ["--enable-unsafe-swiftshader", "--disable-quic", ...flags] });
}

/** A folder that lasts as long as the test. */
export function scratch(test) {
  const folder = mkdtempSync(join(tmpdir(), "nifem-test-"));
  test.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Runs a command to its end, and returns its summary. */
export function run(folder, ...words) {
  return JSON.parse(execFileSync(NIFEM, [...words, "--json"], { cwd: folder, stdio: ["ignore", "pipe", "pipe"] }));
}

/** Starts a workbench, and returns its address. It must end well when it is interrupted. */
export async function serve(test, ...words) {
  const child = spawn(NIFEM, ["sculpt", "--no-open", "--quiet", ...words], { stdio: ["ignore", "pipe", "inherit"] });
  const exit = once(child, "exit");
  test.after(async () => {
    child.kill("SIGINT");
    assert.deepEqual(await exit, [0, null]);
  });
  for await (const url of createInterface(child.stdout)) return url;
  assert.fail("nifem printed no address");
}

/** A page, on which any uncaught error or blocked resource fails the test. */
export async function visit(test, browser, url, viewport = { width: 1100, height: 700 }) {
  const page = await browser.newPage({ viewport });
  const errors = [];
  page.setDefaultTimeout(PATIENCE);
  page.on("pageerror", (error) => errors.push(error.stack));
  page.on(
    "console",
    (message) => /Security Policy|WebGL: |GL_INVALID/.test(message.text()) && errors.push(message.text()),
  );
  test.after(async () => {
    await page.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(url);
  return page;
}

/** Calls a function in the page with the exports of its main module. */
export async function inside(page, work, argument) {
  const path = page.url().startsWith("file:") ? "report/main.js" : "/page/workbench/main.js";
  return (await page.evaluateHandle((path) => import(path), path)).evaluate(work, argument);
}

export const drawn = (page) =>
  page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));

/** Leaves out the draw calls, or puts them back. A software renderer would take the solver's own cores. */
export function setDrawing(page, isOn) {
  const set = ({ clay: { viewer } }, isOn) => {
    const gl = viewer.canvas.getContext("webgl2");
    for (const call of ["drawElements", "drawArrays", "clear", "generateMipmap"]) {
      if (isOn) delete gl[call];
      else gl[call] = () => {};
    }
    viewer.redraw();
  };
  return inside(page, set, isOn);
}

/** Where a point of the rest shape is on the screen, if it moves as the surface nearest to it does. */
export async function pixelOf(page, room, point) {
  await drawn(page);
  const find = (main, [room, point]) => {
    const { camera, canvas, picture } = (main[room] ?? main).viewer;
    const [{ rest, position }, { left, top }] = [picture.surface, canvas.getBoundingClientRect()];
    const gap = (first) => Math.hypot(...point.map((own, axis) => own - rest[first + axis]));
    let nearest = 0;
    for (let first = 0; first < rest.length; first += 3) if (gap(first) < gap(nearest)) nearest = first;
    const [x, y] = camera.project(point.map((own, axis) => own + position[nearest + axis] - rest[nearest + axis]));
    return [left + x, top + y];
  };
  return inside(page, find, [room, point]);
}

export async function drag(page, from, to, { steps = 8, button = "left", hold } = {}) {
  await page.mouse.move(...from);
  await page.mouse.down({ button });
  await page.mouse.move(...to, { steps });
  await hold?.();
  await page.mouse.up({ button });
}

export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

export async function enter(page, label, value) {
  const field = page.getByLabel(label, { exact: true }).last();
  await field.fill(String(value));
  await field.blur();
}

/** Drops a file on the page. Its contents are bytes, or a number of zeros. */
export function drop(page, name, contents) {
  const dispatch = ([name, contents]) => {
    const bytes =
      typeof contents === "number"
        ? new Uint8Array(contents)
        : Uint8Array.from(atob(contents), (own) => own.charCodeAt(0));
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([bytes], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
  };
  return page.evaluate(dispatch, [
    name,
    typeof contents === "number" ? contents : Buffer.from(contents).toString("base64"),
  ]);
}

/** Presses a button, and keeps what it downloads in a folder. */
export async function save(page, name, folder) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, name)]);
  const path = join(folder, download.suggestedFilename());
  await download.saveAs(path);
  return path;
}

export const alerted = (page, hasText) => page.getByRole("alert").filter({ hasText }).first().waitFor();

/** A length or a stress as the page writes it, in SI. */
export function si(text) {
  const [, number, prefix] = text.replace("−", "-").match(/(-?[\d.e+-]+) ([nµmkMG]?)(m|Pa|N)\b/);
  return number * { n: 1e-9, µ: 1e-6, m: 1e-3, "": 1, k: 1e3, M: 1e6, G: 1e9 }[prefix];
}

export function assertNear(actual, expected, within) {
  assert(Math.abs(actual / expected - 1) <= within, `${actual} is not within ${within} of ${expected}`);
}

export async function screenshot(page, name, options) {
  if (process.env.SCREENSHOTS)
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), ...options });
}
