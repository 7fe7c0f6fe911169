import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { alerted, assertNear, drag, drop, enter, inside, launch, pixelOf, press, run, save } from "./harness.js";
import { scratch, screenshot, serve, si, visit } from "./harness.js";
import { bracket, volumeOf } from "./shapes.js";

const browser = await launch();
after(() => browser.close());

const WINDOW = { width: 1280, height: 760 };
const figure = (page, label) =>
  page.locator(".figures > div").filter({ hasText: label }).locator("dd").first().textContent();
const summaryOf = (page) => inside(page, ({ part }) => part.report.summary);

test(
  "a dropped STL is set up by pointing, solved as the command solves it, reinforced and downloaded",
  { timeout: 400_000 },
  async (test) => {
    const [page, folder, name] = [
      await visit(test, browser, await serve(test), WINDOW),
      scratch(test),
      "<b>weight</b>",
    ];
    await press(page, "Pause");
    await press(page, "Check a part");
    await screenshot(page, "part-empty");
    await drop(page, "shelf bracket.stl", bracket());
    await page.getByText("80 × 24 × 50 mm").waitFor();
    assert(await page.getByRole("button", { name: "Solve" }).isDisabled());
    await page.getByLabel("Units").selectOption("Centimetres");
    await page.getByText("80 × 24 × 50 cm").waitFor();
    await page.getByLabel("Units").selectOption("Millimetres");
    await page.getByRole("combobox", { name: "Material" }).selectOption("PETG");
    await page.getByRole("combobox", { name: "Resolution" }).selectOption("32");

    // The back faces away at first.
    await drag(page, [400, 560], [540, 560]);
    await press(page, "Add a support");
    await page.mouse.move(...(await pixelOf(page, "part", [0, 12, 25])));
    await screenshot(page, "part-placing");
    await page.mouse.click(...(await pixelOf(page, "part", [0, 12, 25])));
    await drag(page, [540, 560], [400, 560]);
    await press(page, "Add a load");
    await press(page, "Spot");
    await page.mouse.click(...(await pixelOf(page, "part", [70, 12, 50])));
    await enter(page, "Force along z", -80);
    await enter(page, "Name", name);
    await page
      .locator(".label.load")
      .filter({ hasText: `${name}80.0 N` })
      .waitFor();
    await enter(page, "Radius", -1);
    await alerted(page, "radius");
    await press(page, "Dismiss");
    await screenshot(page, "part-set-up");

    await press(page, "Solve");
    await page.getByRole("region", { name: "Verdict" }).waitFor();
    await screenshot(page, "part-solved");
    const [solved, scene] = [await summaryOf(page), await save(page, "Save scene", folder)];
    writeFileSync(join(folder, "shelf bracket.stl"), bracket());
    const command = run(folder, "simulate", scene);
    for (const key of ["cells", "max_displacement_m", "max_von_mises_pa", "safety_factor", "reactions"]) {
      assert.deepEqual(solved[key], command[key], key);
    }
    assertNear(command.reactions["support 1"].force_n[2], 80, 1e-3);
    // Beam theory for the tip of a shelf that is loaded 63 mm out; the back gives a little too.
    assertNear(
      command.max_displacement_m,
      (80 * 0.063 ** 2 * (3 * 0.073 - 0.063)) / ((6 * 2e9 * 0.024 * 0.007 ** 3) / 12),
      0.25,
    );
    assertNear(si(await figure(page, "Max displacement")), command.max_displacement_m, 0.005);
    assertNear(Number(await figure(page, "Safety factor")), command.safety_factor, 0.005);

    await enter(page, "Steps", 600);
    await press(page, "Reinforce");
    const grownTo = (step) =>
      inside(
        page,
        async ({ part: { viewer } }, step) => {
          while (!(viewer.figure.step >= step)) await new Promise(requestAnimationFrame);
          return viewer.figure.triangles.length;
        },
        step,
      );
    const first = await grownTo(1);
    await page.reload();
    await page.getByRole("progressbar").waitFor();
    assert.notEqual(await grownTo(80), first);
    await screenshot(page, "part-growing");
    await press(page, "Stop and keep this shape");

    const stl = readFileSync(await save(page, "Download STL", folder));
    const { design, max_displacement_m: sag, volume_m3: volume } = await summaryOf(page);
    assert(
      design.iterations < 600 && sag < 0.8 * command.max_displacement_m,
      `${design.iterations} steps leave ${sag} m`,
    );
    assert(volumeOf(stl) > 1.02 * volumeOf(bracket()));
    assertNear(1e-9 * volumeOf(stl), volume, 0.02);
    await screenshot(page, "part-reinforced");

    const report = await visit(test, browser, `file://${await save(page, "Report", folder)}`);
    const triangles = () => inside(report, ({ viewer }) => viewer.figure.triangles.length);
    const grown = await triangles();
    await press(report, "Before");
    assert((await triangles()) < grown);
    await press(report, "Steps");
    await report.getByRole("slider", { name: "Time" }).fill("0");
    await report.getByText("Step 1", { exact: true }).waitFor();
    await press(report, "After");
    await screenshot(report, "report-design", { fullPage: true });
  },
);

test("a scene opens with its own set-up, and the page cannot name a file", { timeout: 240_000 }, async (test) => {
  const page = await visit(
    test,
    browser,
    await serve(test, "examples/hook.toml", "--set", "grid.resolution=24"),
    WINDOW,
  );
  await page.locator(".label.load").filter({ hasText: "coat78.5 N" }).waitFor();
  for (const key of ["shape.mesh", "material.stiffness_field", "solver.weights", "material", "views.path"]) {
    await inside(page, ({ part }, key) => part.set({ [key]: "other.stl" }), key);
    await alerted(page, `${key} cannot be set`);
  }
  await inside(page, ({ part }) =>
    part.set({ "support.0": { region: { sphere: { center: [900, 0, 0], radius: 1 } } } }),
  );
  await press(page, "Solve");
  await alerted(page, "touches no material");
  await press(page, "Sculpt it");
  await page.locator(".gauges").waitFor();
});
