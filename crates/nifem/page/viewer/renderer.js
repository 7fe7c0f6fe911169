// Draws one picture.

import { Batch, Program } from "./gl.js";
import { MARGIN } from "./regions.js";
import { MOST_SOLIDS, PROGRAMS } from "./shaders.js";
import { across, add, along, dot, scale, subtract } from "./vectors.js";

/** @import { Camera } from "./camera.js" */
/** @import { Plane } from "./geometry.js" */
/** @import { Uniforms } from "./gl.js" */
/** @import { Picture } from "./picture.js" */
/** @import { Marker, Vec } from "./types.js" */

/**
 * @typedef {object} Style
 * @property {number} top The value that gets the last colour; zero for no field.
 * @property {string[]} colours
 * @property {string} plain
 * @property {Marker[]} markers
 * @property {[Vec, Vec] | null} ground
 * @property {Vec} centre Of what the camera was fitted to.
 * @property {{ point: Vec, radius: number, tint: string } | null} cursor
 */

const SHADOW_SIZE = 512;
/** The ground's radius, in sizes of the shape. */
const GROUND = 1.25;
const SQUARE = Float32Array.of(-1, -1, 0, 1, -1, 0, -1, 1, 0, 1, 1, 0);
const NO_PLANE = [0, 0, 0, -1];

/** @param {string} colour */
const channels = (colour) => [1, 3, 5].map((first) => parseInt(colour.slice(first, first + 2), 16) / 255);

/** @param {Plane | null} plane @param {number} [slack] */
const equation = (plane, slack = 0) =>
  plane ? [...along(plane.axis, plane.side), -plane.side * plane.level - slack] : NO_PLANE;

/** As many whole regions as the shader has room for. @param {Marker[]} markers @returns {Uniforms} */
function solidsOf(markers) {
  /** @type {number[][]} */
  const [solidA, solidB] = [[], []];
  for (const marker of markers) {
    if (solidA.length / 4 + marker.solids.length > MOST_SOLIDS) continue;
    marker.solids.forEach(({ kind, op, a, b, radius }, index) => {
      const role = index + 1 < marker.solids.length ? 0 : marker.kind === "support" ? 1 : 2;
      solidA.push(...a, radius);
      solidB.push(
        ...b,
        ["box", "sphere", "cylinder"].indexOf(kind) + 4 * ["add", "subtract", "intersect"].indexOf(op) + 16 * role,
      );
    });
  }
  return { solidA, solidB, solids: solidA.length / 4 };
}

export class Renderer {
  /** @type {Map<string, Program>} */
  #programs = new Map();

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.gl = gl;
    this.surface = new Batch(gl, gl.TRIANGLES);
    this.section = new Batch(gl, gl.TRIANGLES);
    this.edges = new Batch(gl, gl.LINES);
    this.points = new Batch(gl, gl.POINTS);
    this.ground = new Batch(gl, gl.TRIANGLE_STRIP);
    const shadow = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, shadow);
    gl.texStorage2D(gl.TEXTURE_2D, 3, gl.R8, SHADOW_SIZE, SHADOW_SIZE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_NEAREST);
    this.shadow = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.shadow);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, shadow, 0);
  }

  /** @param {keyof typeof PROGRAMS} name @param {Uniforms} uniforms */
  #use(name, uniforms) {
    const program = this.#programs.get(name) ?? new Program(this.gl, PROGRAMS[name]);
    this.#programs.set(name, program);
    program.use(uniforms);
  }

  /** Draws the shadow into its texture, and returns the ground's corners. @param {Picture} picture @param {[Vec, Vec]} ground @param {Vec} middle @param {number} radius */
  #castShadow({ surface }, [point, normal], middle, radius) {
    const { gl } = this;
    const [centre, [side, front]] = [add(middle, normal, dot(subtract(point, middle), normal)), across(normal)];
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.shadow);
    gl.viewport(0, 0, SHADOW_SIZE, SHADOW_SIZE);
    gl.clear(gl.COLOR_BUFFER_BIT);
    gl.blendEquation(gl.MAX);
    gl.enable(gl.CULL_FACE);
    this.#use("shadow", {
      centre,
      side: scale(side, 1 / radius),
      front: scale(front, 1 / radius),
      up: scale(normal, 1 / radius),
    });
    this.surface.draw(surface, surface.triangles);
    gl.disable(gl.CULL_FACE);
    gl.blendEquation(gl.FUNC_ADD);
    gl.generateMipmap(gl.TEXTURE_2D);
    /** @param {number} first */
    const corner = (first) => add(add(centre, side, radius * SQUARE[first]), front, radius * SQUARE[first + 1]);
    return Float32Array.from([0, 3, 6, 9].flatMap(corner));
  }

  /** The section shows where a ray crosses the open surface an odd number of times. @param {Picture} picture @param {Uniforms} uniforms */
  #drawSection({ surface, section }, uniforms) {
    const { gl } = this;
    if (!section) return;
    gl.enable(gl.STENCIL_TEST);
    gl.stencilFunc(gl.ALWAYS, 0, 1);
    gl.stencilOp(gl.KEEP, gl.INVERT, gl.INVERT);
    gl.depthMask(false);
    this.#use("flat", { ...uniforms, tint: [0, 0, 0, 0] });
    this.surface.draw(surface, surface.triangles);
    gl.depthMask(true);
    gl.stencilFunc(gl.EQUAL, 1, 1);
    gl.stencilOp(gl.KEEP, gl.KEEP, gl.KEEP);
    this.#use("surface", {
      ...uniforms,
      plane: NO_PLANE,
      faceted: 1,
      hollow: 0,
      range: section.value ? uniforms.range : 0,
    });
    this.section.draw(section, section.triangles);
    gl.disable(gl.STENCIL_TEST);
  }

  /** @param {Camera} camera @param {Picture} picture @param {Style} style */
  draw(camera, picture, { top: range, colours, plain, markers, ground, centre, cursor }) {
    const [{ gl }, { surface, plane, cells, points, spacing }, [right, top]] = [this, picture, camera.axes];
    /** @type {Uniforms} */
    const uniforms = {
      ...solidsOf(markers),
      view: camera.matrix(),
      eye: camera.eye,
      right,
      top,
      range,
      size: picture.bounds.size,
      margin: MARGIN * picture.bounds.size,
      palette: colours.flatMap(channels),
      plain: channels(plain),
      plane: equation(plane),
      faceted: Number(picture.isFaceted),
      hollow: Number(plane && !points),
      opacity: 1,
      cursor: cursor ? [...cursor.point, cursor.radius] : [0, 0, 0, 0],
      cursorTint: channels(cursor?.tint ?? plain),
    };
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.disable(gl.DEPTH_TEST);
    const corners = ground && this.#castShadow(picture, ground, centre, GROUND * camera.size);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT | gl.STENCIL_BUFFER_BIT);
    if (corners) {
      this.#use("ground", uniforms);
      this.ground.draw({ position: corners, rest: SQUARE });
    }
    gl.enable(gl.DEPTH_TEST);
    if (points) {
      // The points lie within the material, so that is made a veil.
      this.#use("point", {
        ...uniforms,
        diameter: (0.5 * spacing * camera.focal * gl.drawingBufferHeight) / camera.height,
      });
      this.points.draw(points);
      gl.depthMask(false);
      gl.enable(gl.CULL_FACE);
    }
    this.#use("surface", { ...uniforms, opacity: points ? 0.3 : 1 });
    this.surface.draw(surface, surface.triangles);
    gl.disable(gl.CULL_FACE);
    if (!points) this.#drawSection(picture, uniforms);
    if (cells) {
      this.#use("flat", { ...uniforms, plane: equation(plane, 0.02 * spacing), tint: [0.42, 0.47, 0.56, 0.6] });
      this.edges.draw(cells, cells.edges);
    }
    gl.depthMask(true);
  }
}
