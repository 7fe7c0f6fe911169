// The textured mesh of a reconstruction, through Khronos' own validator. It needs no browser.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import validator from "gltf-validator";
import { scratch } from "./harness.js";

test("the example's textured mesh is valid glTF", async (t) => {
  const folder = scratch(t);
  const settings = ["optimize.iterations=8", "views.resolution=32"];
  execFileSync(resolve("target/release/examples/photographs"), settings, { cwd: folder, stdio: "pipe" });
  const { issues, info } = await validator.validateBytes(readFileSync(join(folder, "results/shape.glb")));
  assert.deepEqual(issues.messages, []);
  assert(info.hasTextures && info.materialCount === 1 && info.totalTriangleCount > 1000);
});
